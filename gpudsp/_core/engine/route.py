"""The one route of every call: public function, Operation, Program, launches.

A warm call makes a key from its options and one from its arrays' layout, finds the program, and runs it.
Checks and planning happen only when a key is new, and an error is never kept.
"""

import sys
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays.contexts import HOST, ArrayContext, context_of
from ..arrays.device_memory import free_idle_memory, is_out_of_memory
from ..arrays.kinds import (
    Array,
    ArrayLike,
    NoGradientError,
    Shape,
    check_numbers,
    is_labelled,
    is_lazy,
    is_tensor,
    is_tracked,
)
from ..cache import footprint, keep_warm, on_forget, reserve_warm, warm_calls
from ..callers import warn_user
from ..resources import using_workers, workers_override
from ..tracing import active_traces
from .bound_call import COPY, BoundCall, backend_for, bind
from .bound_call import Request as Request
from .dask_arrays import Graph
from .direct import DirectCall, direct_call, direct_key
from .dispatch import GPU_FROM_SAMPLES, backend_override, backend_setting, use_backend
from .keys import PLAIN_TYPES, checked_value, exact_key
from .operation import Operation
from .outputs import run_into
from .program import Arrays, Program

Result = TypeVar("Result")
Options = tuple[Any, ...]  # They are as the user gave them, not yet checked.

_SHAPE, _SIGNATURE = attrgetter("shape"), attrgetter("dtype", "ndim")
_ONLY_NUMPY = frozenset([np.ndarray])
_PROGRAM_BYTES = 4096  # This is generous for a program's own Python objects.


def any_shape(*shapes: Shape) -> bool:
    return True


class _Planned(NamedTuple):
    request: Request
    # These programs need only to be resized for another length or batch.
    by_kernels: dict[Hashable, tuple[Program, BoundCall]]


class Known:
    """All that has been worked out for one function with one set of options."""

    __slots__ = ("by_layout", "by_signature", "direct", "tracked")

    def __init__(self) -> None:
        # A signature is the arrays' dtypes and counts of axes. Each has its latest request.
        self.by_signature: dict[Hashable, _Planned] = {}
        self.by_layout: dict[Hashable, BoundCall] = {}
        self.direct: dict[Hashable, DirectCall] = {}
        # This is what PyTorch's side has worked out for calls with gradients.
        self.tracked: dict[Hashable, Any] = {}


def _known_if_plain(*options: object) -> Known | None:
    """Return a new `Known`, or None for tuples, whose items' types would not be in the key.

    Raising keeps any other options out of the cache.
    """
    kinds = set(map(type, options))
    if not kinds <= PLAIN_TYPES | {tuple} or not reserve_warm(_PROGRAM_BYTES + footprint(options)):
        raise TypeError
    return None if tuple in kinds else Known()


class Example(NamedTuple):
    """Stands for an array in a call that `prepare` makes, which then returns an `Intercepted`."""

    array: ArrayLike


class Intercepted(NamedTuple):
    entry: "Entry"
    arrays: tuple[ArrayLike, ...]
    options: Options
    workers: int | None
    # If it is given, ``around(prepared, x, out=out)`` makes each call.
    around: Callable[..., Any] | None = None


class Weights(NamedTuple):
    """The tensors among a call's options that its plain form can read, and so differentiate or export."""

    window: Any = None  # It is centred in the frame.
    bank: Any = None  # Its shape is (bins, bands).


def window_and_filters(options: Options) -> Weights:
    """Return the weights of a function whose only array options are a window and filters (bands, bins)."""
    by_axes = {option.ndim: option for option in options if is_tensor(option)}
    return Weights(by_axes.get(1), by_axes[2].T if 2 in by_axes else None)


ENTRIES: dict[str, "Entry"] = {}  # These are the entries that have a name.


class Entry:
    """The place where a public function enters the route. It is called with its arrays, then its options.

    ``check(*arrays, *options)`` returns a `Request`. It may read only the arrays' shapes and dtypes.

    PyTorch can track an entry only if its operation can tell its one result from those. Such an entry has a
    `call_name`, which begins with the name of a public function. Exported graphs hold that name and the
    options, so a change to either needs a migration.
    """

    key_of = staticmethod(exact_key)  # This makes the key of options that are not all plain values.
    takes_lazy_others = False  # If it is True, the arrays that follow a Dask array may be Dask's too.

    def __init__(
        self,
        check: Callable[..., Request],
        names: tuple[str, ...],
        call_name: str | None = None,
        needs_numbers: bool = True,
        weights: Callable[[Options], Weights] | None = None,
    ) -> None:
        self.weights = weights
        self.check, self.names, self._needs_numbers = check, names, needs_numbers
        self._others = len(names) - 1
        self.call_name = call_name
        if call_name:
            ENTRIES[call_name] = self
        # This makes a key of values and their types in a third of the time that Python code would take.
        self._by_plain_options = lru_cache(maxsize=None, typed=True)(_known_if_plain)
        on_forget.append(self._by_plain_options.cache_clear)

    # The public function's signature says what kind of result its arrays give.
    def __call__(self, x: ArrayLike, *rest: Any, out: ArrayLike = None) -> Result:  # type: ignore[type-var]
        result: Result
        if type(x) is np.ndarray and not self._others:
            result = self.run(HOST, (x,), rest, out)
            return result
        arrays, options = (x, *rest[: self._others]), rest[self._others :]
        if type(x) is np.ndarray and _ONLY_NUMPY.issuperset(map(type, arrays)):
            result = self.run(HOST, arrays, options, out)
            return result
        if type(x) is Example or not is_tracked(*arrays):
            try:
                result = self.untracked(arrays, options, out)
                return result
            except NoGradientError:  # One of the options is being learned.
                if not (self.weights and is_tensor(x)):
                    raise
        # This imports PyTorch. A relative import would be slower.
        import gpudsp._core.pytorch.calls as calls

        result = calls.tracked(self, arrays, options, out)
        return result

    def untracked(self, arrays: tuple[ArrayLike, ...], options: Options, out: ArrayLike = None) -> Any:
        known = call = None
        if key := direct_key(arrays):
            known = self.known(options)
            call = known.direct.get((key, backend_override.get()))
            if call and (result := call.run(arrays, out)) is not None:
                return result
        # This is `is_jax_tracer` without its calls, which would slow every program that has imported JAX.
        tracer = getattr(sys.modules.get("jax.core"), "Tracer", None)
        if tracer and self.call_name and any(map(isinstance, arrays + options, repeat(tracer))):
            import gpudsp._core.jax.calls as calls

            return calls.traced(self, arrays, options, out)
        x = arrays[0]
        if (
            self.takes_lazy_others
            and type(x) is np.ndarray
            and (lazy := next(filter(is_lazy, arrays), None)) is not None
        ):
            x = sys.modules["dask.array"].from_array(x, lazy.chunks if lazy.shape == x.shape else "auto")
            arrays = x, *arrays[1:]
        context = HOST if type(x) is np.ndarray else context_of(x)
        if context.owner:
            return self._on_a_device(
                context, known or self.known(options), arrays, options, out, call is None
            )
        if context is HOST and type(x) is not np.ndarray:
            if type(x) is Example or is_lazy(x):
                return self._defer(arrays, options, out)
            if is_labelled(x):
                import gpudsp._core.xarray.calls as on_labels

                return on_labels.labelled(self, arrays, options, out)
        return self.run(context, tuple(map(context.take, arrays, self.names)), options, out)

    def _on_a_device(
        self,
        context: ArrayContext,
        known: Known,
        arrays: tuple[ArrayLike, ...],
        options: Options,
        out: ArrayLike,
        may_be_direct: bool,
    ) -> Any:
        """Run the call the general way. Only a layout that comes again gets a direct call made for it."""

        def make_direct(bound: BoundCall) -> None:
            if not bound.warning and (call := direct_call(context, bound, arrays, sources)):
                keep_warm(known.direct, (direct_key(arrays), backend_override.get()), call, _PROGRAM_BYTES)

        with context:
            sources = tuple(map(context.take, arrays, self.names))
            run = partial(
                self.run, context, sources, options, out, known, make_direct if may_be_direct else None
            )
            try:
                return run()
            except Exception as error:
                if context.is_capturing or not is_out_of_memory(error):
                    raise
            free_idle_memory(context.xp)
            return run()

    def known(self, options: Options) -> Known:
        try:
            return self._by_plain_options(*options) or self._by_contents(options)
        except TypeError:  # There is an array or a list among them.
            return self._by_contents(options)

    def run(
        self,
        context: ArrayContext,
        sources: Arrays,
        options: Options,
        out: ArrayLike = None,
        known: Known | None = None,
        when_warm: Callable[[BoundCall], None] | None = None,
    ) -> Any:
        """Run the call, inside ``with context:``, on arrays that the context has taken."""
        known = known or self.known(options)
        x = sources[0]
        # Only the host has arrays that are not aligned, and only a device has a name to tell it from others.
        place = context.device or x.flags.aligned
        setting: tuple[Hashable, ...] = (x.dtype, place, backend_override.get(), workers_override.get())
        if self._others:
            for other in sources[1:]:
                setting += (other.shape, other.strides, other.dtype, context.device or other.flags.aligned)
        layout = (x.shape, x.strides, setting)
        bound = known.by_layout.get(layout)
        if bound is None:
            bound = self._bind(known, context, sources, options, setting)
            keep_warm(known.by_layout, layout, bound, _PROGRAM_BYTES)
        elif when_warm:
            when_warm(bound)

        if bound.warning:
            warn_user(bound.warning)
        if traces := active_traces.get():
            for trace in traces:
                trace.backends.append(bound.backend)
        if context.is_capturing:
            context.keep(bound)
        if out is not None:
            run_into(context.take_out(out), bound.program, sources)
            return out
        result = bound.program.run(sources)
        if bound.coordinates:
            result = (*map(COPY, bound.coordinates), result)
        if context is HOST:
            return result
        return tuple(map(context.give, result)) if type(result) is tuple else context.give(result)

    def _by_contents(self, options: Options) -> Known:
        contents = self.key_of(options)
        known: Known | None = warm_calls.get((self, contents))
        if known is None:
            known = Known()
            if contents is not None:
                keep_warm(warm_calls, (self, contents), known, _PROGRAM_BYTES + footprint(contents))
        return known

    def request(self, sources: Arrays, options: Options) -> Request:
        """Only the sources' shapes and dtypes are read."""
        return self._planned(self.known(options), sources, options).request

    def _planned(self, known: Known, sources: Arrays, options: Options) -> _Planned:
        signature = tuple(map(_SIGNATURE, sources))
        planned = known.by_signature.get(signature)
        if not (planned and planned.request.suits and planned.request.suits(*map(_SHAPE, sources))):
            planned = _Planned(self.checked(sources, options), {})
            keep_warm(
                known.by_signature, signature, planned, _PROGRAM_BYTES + footprint(planned.request.operation)
            )
        return planned

    def _bind(
        self, known: Known, context: ArrayContext, sources: Arrays, options: Options, setting: Hashable
    ) -> BoundCall:
        """Bind the call for a new layout. Its operation may be known, and its kernels too."""
        x, shapes = sources[0], tuple(map(_SHAPE, sources))
        request, by_kernels = self._planned(known, sources, options)
        operation = request.operation

        spec = sizes = choice = None
        # Under `auto`, a large host array may go to another backend than a smaller one did.
        if operation.is_resizable and (context.device or x.size < GPU_FROM_SAMPLES):
            spec = operation.result(*shapes)
            sizes = operation.sizes(x, spec.shape) if x.size and 0 not in spec.shape else None
            choice = sizes and operation.kernel_choice(sizes, *shapes[1:])
        if spec and sizes and (similar := by_kernels.get((choice, setting))):
            program, bound = similar
            return BoundCall(program.resized(spec, sizes), bound.backend, bound.warning, bound.coordinates)
        bound = bind(request, backend_for(operation, context, sources), context, sources)
        if choice is not None and isinstance(bound.program, Program) and bound.program.can_resize:
            by_kernels[choice, setting] = bound.program, bound
        return bound

    def checked(self, sources: Arrays, options: Options) -> Request:
        if self._needs_numbers:
            for x, name in zip(sources, self.names, strict=True):
                check_numbers(x.dtype, name)
        return self.check(*sources, *options)

    def _defer(self, arrays: tuple[ArrayLike, ...], options: Options, out: ArrayLike) -> Any:
        x = arrays[0]
        if type(x) is Example:
            return Intercepted(self, arrays, options, workers_override.get())
        if out is not None:
            raise TypeError("out must be None for a Dask array, whose result is lazy")
        others = tuple(
            other if self.takes_lazy_others and is_lazy(other) else HOST.take(other, name)
            for other, name in zip(arrays[1:], self.names[1:], strict=True)
        )
        request = self.checked((x, *others), options)
        if request.warning:
            warn_user(request.warning)
        on_chunk = partial(_run_on_worker, backend_setting(), workers_override.get())
        result = Graph(on_chunk, self.names[0]).run(request.operation, x, *others)
        if request.coordinates is None:
            return result
        return (*(each.values().copy() for each in request.coordinates(x.shape)), result)


def variant(plain: Entry, suffix: str, check: Callable[..., Request], names: tuple[str, ...]) -> Entry:
    """Return another entry to the same function, which is named after the `plain` one."""
    return type(plain)(check, names, f"{plain.call_name} {suffix}", weights=plain.weights)


def entry(
    *names: str, call_name: str | None = None, weights: Callable[[Options], Weights] | None = None
) -> Callable[[Callable[..., Request]], Entry]:
    """Make an `Entry` of a function that checks options. `names` are those of its arrays, for errors."""
    return lambda check: Entry(check, names, call_name, weights=weights)


@checked_value
class Prebuilt(NamedTuple):
    operation: Operation


def _prebuilt_request(*arguments: Any) -> Request:
    return Request(arguments[-1].operation, any_shape)


# These entries run an operation that is already made, by its number of sources. Their one option is a
# `Prebuilt`.
PREBUILT = {
    count: Entry(_prebuilt_request, ("x", *["an operand"] * (count - 1)), needs_numbers=False)
    for count in range(1, 17)
}


def _run_on_worker(
    backend: str, workers: int | None, operation: Operation, chunk: ArrayLike, *others: Array
) -> Array:
    with use_backend(backend), using_workers(workers):
        return PREBUILT[1 + len(others)](chunk, *others, Prebuilt(operation))

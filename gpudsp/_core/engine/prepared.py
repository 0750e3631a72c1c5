"""A call that is checked, compiled and bound ahead of time."""

import functools
import sys
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays.contexts import HOST, ArrayContext, context_of
from ..arrays.frozen import frozen
from ..arrays.kinds import ArrayLike, Shape, is_on_device, is_tensor, refuse_to_be_recorded
from ..callers import warn_user
from ..resources import using_workers
from ..tracing import active_traces, untraced
from .bound_call import COPY, BoundCall, backend_for, bind
from .direct import CUPY_LAYOUT, direct_call, direct_key
from .outputs import run_into
from .prepared_again import Around, PreparedAgain, zeros_like
from .program import Arrays, Program
from .route import Example, Intercepted
from .shortcuts import HOST_LAYOUT, shortcut_for
from .workspace import DeviceWorkspace, HostWorkspace

Result = TypeVar("Result")
_Function = TypeVar("_Function", bound=Callable[..., object])

_MOST_LAYOUTS = 16  # Strides other than the examples' get programs of their own.

_preparable: set[object] = set()


def preparable(function: _Function) -> _Function:
    """Marks a public function that passes its arrays straight to an `Entry`, and returns what that does."""
    _preparable.add(function)
    return function


class _Description(NamedTuple):
    """The properties that an array must share with its example."""

    kind: str
    shape: Shape
    dtype: str
    place: str

    def __str__(self) -> str:
        return f"a {self.kind} of shape {self.shape} and dtype {self.dtype} on {self.place}"


def _describe(x: ArrayLike) -> _Description | str:
    if not _is_array(x):
        return f"a {type(x).__name__}"
    context = context_of(x)
    with context:
        array = context.take(x, "x")
    kind = "tensor" if is_tensor(x) else "device array" if context.owner else "NumPy array"
    place = f"device {array.data.device_id} of {context.owner}" if context.owner else "the host"
    return _Description(kind, array.shape, str(x.dtype if is_tensor(x) else array.dtype), place)


def _is_array(x: object) -> bool:
    return isinstance(x, np.ndarray) or is_tensor(x) or is_on_device(x)


class Prepared(PreparedAgain):
    """The function that `prepare` returns. It owns its kernels, tables and scratch memory."""

    def __init__(self, name: str, call: Intercepted) -> None:
        self._name, self._workers, self._names = name, call.workers, call.entry.names
        examples = [each.array for each in call.arrays if type(each) is Example]
        self._torch = sys.modules["torch"] if any(map(is_tensor, examples)) else None
        self._expected = [_describe(example) for example in examples]
        options = tuple(each.array if type(each) is Example else each for each in call.options)
        with context_of(examples[0]) as context:
            given = tuple(map(context.take, examples, self._names))
            fixed = map(HOST.take, call.arrays[len(examples) :], self._names[len(examples) :])
            self._fixed = tuple(context.constant(frozen(values)) for values in fixed)
            self._request = call.entry.checked(given + self._fixed, options)
            self._backend = backend_for(self._request.operation, context, given + self._fixed)
            self._by_layout: dict[Hashable, BoundCall] = {}
            self._bound_call = self._bound_for(context, given)
            self._coordinates = tuple(context.give(each.copy()) for each in self._bound_call.coordinates)
            self._direct = direct_call(context, self._bound_call, tuple(examples), given, self._fixed)
            self._direct_key = direct_key(tuple(examples))
        if self._request.warning:
            warn_user(self._request.warning)
        self._shortcut = shortcut_for(context, examples, given, self._bound_call.program.spec)

    def __repr__(self) -> str:
        return (
            f"<{self._name}, prepared on {self._backend.name} for {' and '.join(map(str, self._expected))}>"
        )

    def _bound_for(self, context: ArrayContext, given: Arrays) -> BoundCall:
        layout = tuple(map(CUPY_LAYOUT if context.owner else HOST_LAYOUT, given))
        if layout in self._by_layout:
            return self._by_layout[layout]
        with using_workers(self._workers):
            bound = bind(self._request, self._backend, context, given + self._fixed)
        program = bound.program
        is_fused = isinstance(program, Program) and program.is_fused
        if isinstance(program, Program) and (program.scratch or not is_fused):
            bound.program = DeviceWorkspace(program, context.xp) if context.owner else HostWorkspace(program)
        if not is_fused:  # Its inner programs are bound, and its temporaries allocated, as it first runs.
            with untraced(), using_workers(self._workers):
                bound.program.run(given + self._fixed)
        if len(self._by_layout) < _MOST_LAYOUTS:
            self._by_layout[layout] = bound
        elif context.is_capturing:
            context.keep(bound)
        return bound

    def __call__(self, *arrays: ArrayLike, out: ArrayLike = None) -> Any:
        if self._torch and (self._torch._C._is_tracing() or self._torch._C._len_torch_function_stack()):
            refuse_to_be_recorded(self._torch)
        if type(out) is tuple:  # This is an earlier result, with its frequencies in front.
            out = out[-1]
        if self._direct:
            result = self._direct.run(arrays, out) if direct_key(arrays) == self._direct_key else None
            if result is None:
                return self._in_general(arrays, out)
            if out is None or not self._coordinates:
                return result
            if self._torch:
                return self._beside_coordinates(out)
            for given, values in zip(self._coordinates, self._bound_call.coordinates, strict=True):
                given[...] = values
            return *self._coordinates, out
        accepted = self._shortcut.accept(arrays, out)
        if accepted is None:
            return self._in_general(arrays, out)
        for trace in active_traces.get():
            trace.backends.append(self._bound_call.backend)
        sources, target = accepted
        result = self._bound_call.program.run(sources + self._fixed, target)
        wrap = self._shortcut.wrap
        result = out if out is not None else wrap(result) if wrap else result
        if not self._coordinates:
            return result
        coordinates = map(COPY, self._bound_call.coordinates)
        return *(map(wrap, coordinates) if wrap else coordinates), result

    def _in_general(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Any:
        if len(arrays) != len(self._expected):
            raise ValueError(
                f"{self._name} was prepared for {len(self._expected)} array(s), got {len(arrays)}"
            )
        for name, x, expected in zip(self._names, arrays, self._expected, strict=False):
            if (described := _describe(x)) != expected:
                raise ValueError(
                    f"{name} must be {expected}, as {self._name} was prepared for, got {described}"
                )
        with context_of(arrays[0]) as context:
            given = tuple(map(context.take, arrays, self._names))
            bound = self._bound_for(context, given)
            for trace in active_traces.get():
                trace.backends.append(bound.backend)
            if out is None:
                result = context.give(bound.program.run(given + self._fixed))
                coordinates = tuple(context.give(each.copy()) for each in bound.coordinates)
                return (*coordinates, result) if coordinates else result
            run_into(context.take_out(out), bound.program, given + self._fixed)
        return self._beside_coordinates(out) if self._coordinates else out

    def _beside_coordinates(self, out: ArrayLike) -> tuple[ArrayLike, ...]:
        """Return `out` after its coordinates.

        A call with `out` allocates nothing, so it fills the same ones again.
        """
        with context_of(self._coordinates[0]) as context:
            if not context.owner:
                return *(context.give(each.copy()) for each in self._bound_call.coordinates), out
            for given, values in zip(self._coordinates, self._bound_call.coordinates, strict=True):
                context.take_out(given)[...] = values
        return *self._coordinates, out


def _name_of(function: object) -> str:
    return str(getattr(function, "__qualname__", None) or repr(function))


def prepare(
    function: Callable[..., Result], /, *examples: ArrayLike, **options: object
) -> Callable[..., Result]:
    """Check, compile and upload now, so that each later call only launches.

    Parameters
    ----------
    function : callable
        A transform of `gpudsp.fft`; `stft`, `istft`, a spectrogram or `mfcc`; a spectral estimate or a
        convolution of `gpudsp.signal`; a filter of `gpudsp.image`; or the method `forward`, `inverse`,
        `map`, `mean` or `filter` of an `STFT`, or `FIR.apply`. It will run on the backend in force now.
    *examples
        Its positional arguments. The arrays among its signals, images and filters stand for those of later
        calls; only their kind, shape, dtype and place count.
    **options
        Its other arguments, which are fixed from now on. So is an array that is given here by name.

    Returns
    -------
    callable
        ``run(*arrays, out=None)`` gives what `function` would. An array that is unlike its example is a
        ValueError. With `out` laid out like a result, a call on a device allocates nothing and waits for
        nothing, so a CUDA graph can capture it; keep `run` for as long as the graph. It survives
        `clear_cache`, and threads and streams may share it.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> clips = np.ones((4, 16000), np.float32)
    >>> run = gpudsp.prepare(gpudsp.melspectrogram, clips, sr=16000, n_fft=400, hop_length=160, n_mels=80)
    >>> mels = run(clips)
    >>> run(2 * clips, out=mels).shape
    (4, 80, 101)
    """
    inner = function.func if isinstance(function, functools.partial) else function
    name = _name_of(inner)
    if getattr(inner, "__func__", inner) not in _preparable:
        raise TypeError(
            f"prepare cannot take {name}: it takes gpudsp's transforms, short-time functions, spectral "
            "estimates, and 1D and 2D filters"
        )
    if "out" in options:
        raise TypeError("out belongs to each call of the prepared function, not to prepare")
    arrays = examples[1:] if examples and callable(examples[0]) else examples  # A frame function comes first.
    if not arrays or not _is_array(arrays[0]):
        got = type(arrays[0]).__name__ if arrays else "none"
        raise TypeError(
            f"prepare needs a NumPy array, a device array or a tensor as its first example, got {got}"
        )
    call = function(*(Example(each) if _is_array(each) else each for each in examples), **options)
    if not isinstance(call, Intercepted):
        raise TypeError(f"prepare cannot take {name} with its first array already given")
    prepared = Prepared(name, call)
    result = Around(call.around, prepared) if call.around else prepared
    # An array that the function takes as an option keeps its values.
    are_options = {id(each.array) for each in call.options if type(each) is Example}
    kept = [
        zeros_like(each) if _is_array(each) and id(each) not in are_options else each for each in examples
    ]
    result.remember(function, kept, options)
    return result

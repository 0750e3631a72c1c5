"""A program: the launches of one operation, on one backend, for one layout of its arrays.

A `Builder` collects the steps, and numbers their buffers: the sources, the result, then scratch memory.
Tables count back from the end. Running the program allocates, and goes through the steps. It decides nothing.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from operator import call, itemgetter, methodcaller
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..resources import workers_override
from ..tracing import Launch, active_traces
from .backend import Backend
from .layout import ArraySpec, Sizes, View, inverse_order

Arrays = tuple[Array, ...]
Bind = Callable[..., None]  # ``bind(builder, *views, *options)`` adds steps to the builder.
Options = tuple[Hashable, ...]
Viewer = Callable[[Array], Array]

_MOST_INNER_PROGRAMS = 256  # A runner keeps so many. Only taps that change from call to call come near it.


# The function, the arguments that follow its arrays, and for a CUDA kernel a way to describe its launch.
# A CUDA kernel takes all its arguments as one tuple.
Action = tuple[Callable[..., object], tuple[object, ...], Callable[[], Launch] | None]
# The first function selects the step's arrays from all the buffers.
Step = tuple[Callable[[Arrays], Arrays], Action]

Resize = Callable[[Sizes], Action]  # It gives the same kernel's launch for other sizes.


class Program:
    """`spec` is that of the result. It is None if the result is one of the arrays that `run` is given."""

    __slots__ = ("_allocate", "_axes", "_built", "_lone_kernel", "_steps", "spec")

    def __init__(self, built: "Builder", steps: list[Step], spec: ArraySpec | None) -> None:
        self._built, self._steps, self.spec = built, steps, spec
        self._lone_kernel = steps[0][1][0] if built.is_one_host_kernel else None
        if spec is not None:
            shape, dtype, order = spec
            self._axes = order and inverse_order(order)
            self._allocate = built.backend.allocator(spec.stored_shape if order else shape, dtype)

    @property
    def scratch(self) -> list[Callable[[], Array]]:
        return self._built.allocators

    @property
    def scratch_bytes(self) -> list[int]:
        return self._built.scratch_bytes

    @property
    def is_fused(self) -> bool:
        """Whether every step is a kernel of ours."""
        return self._built.is_fused

    @property
    def can_resize(self) -> bool:
        return self._built.resize is not None

    def resized(self, spec: ArraySpec, sizes: Sizes) -> "Program":
        """Return the program for other sizes that get the same kernels.

        Only the last step depends on them.
        """
        built, steps = self._built, self._steps
        assert built.resize is not None
        return Program(built, [*steps[:-1], (steps[-1][0], built.resize(sizes))], spec)

    def new_result(self) -> Array:
        return self._allocate().transpose(self._axes) if self._axes else self._allocate()

    def run(self, sources: Arrays, target: Array = None, scratch: Sequence[Array] = ()) -> Array:
        """`target` must have the layout of `spec`. It and the `scratch` are allocated unless given.

        A program on a GPU that `is_fused` takes any of its arrays as an address, too.
        """
        if target is None:
            target = self.new_result() if self._axes else self._allocate()
        # For the commonest program, the loop below would be a tenth of a small call.
        if self._lone_kernel:
            self._lone_kernel(sources[0], target)
            return target
        built = self._built
        if built.allocators and not scratch:
            scratch = tuple(map(call, built.allocators))
        arrays = (*sources, target, *scratch, *built.tables)
        for pick, (function, constants, record) in self._steps:
            if record is None:
                function(*pick(arrays), *constants)
                continue
            function(pick(arrays) + constants)
            for trace in active_traces.get():
                trace.launches.append(record())
        return target


def view_of(buffer: int, array: Array) -> View:
    itemsize = array.itemsize
    return View(buffer, array.shape, tuple([stride // itemsize for stride in array.strides]), array.dtype)


class Builder:
    def __init__(self, backend: Backend, given: list[View]) -> None:
        """`given` are the sources, then the target."""
        self.backend, self._buffers, self._target_buffer = backend, given, len(given) - 1
        self.steps: list[Step] = []
        self.allocators: list[Callable[[], Array]] = []
        self.scratch_bytes: list[int] = []
        self.tables: Arrays = ()
        self.kept: list[object] = []  # The steps' packed arguments point to this memory.
        self.is_fused, self.is_one_host_kernel = True, False
        # This resizes the last step, if that goes from the first source to the target.
        self.resize: Resize | None = None
        self._runner: Runner | None = None

    def program(self, spec: ArraySpec | None) -> Program:
        return Program(self, self.steps, spec)

    def scratch(self, shape: Shape, dtype: DType, order: Shape | None = None) -> View:
        """An uninitialised array, for as long as the program runs."""
        spec = ArraySpec(shape, dtype, order)
        stored = ArraySpec(spec.stored_shape, dtype).view(len(self._buffers))
        self._buffers.append(stored)
        self.allocators.append(self.backend.allocator(stored.shape, dtype))
        self.scratch_bytes.append(spec.size_in_bytes)
        return spec.view(stored.buffer)

    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> View:
        """``build(*arguments)``, in the backend's memory."""
        return self.holding(self.backend.table(build, dtype, *arguments))

    def holding(self, table: Array) -> View:
        """Give a buffer to a table that is already in the backend's memory."""
        self.tables = (table, *self.tables)
        return view_of(-len(self.tables), table)

    def buffer_of(self, view: View | None) -> int:
        """Return a view's buffer. For None it is a null pointer, which a CUDA kernel does not read."""
        if view is None:
            self.tables = (None, *self.tables)
        return -len(self.tables) if view is None else view.buffer

    def launch(self, buffers: tuple[int, ...], action: Action, resize: Resize | None = None) -> None:
        """Add a kernel, which needs only the address of each of its two or more arrays."""
        is_end_to_end = buffers[0] == 0 and buffers[-1] == self._target_buffer
        self.is_one_host_kernel = not self.steps and is_end_to_end and len(buffers) == 2 and action[2] is None
        self.resize = resize if is_end_to_end else None
        self.steps.append((itemgetter(*buffers), action))

    def add(self, function: Callable[..., object], views: Sequence[View], *constants: object) -> None:
        """Add ``function(*arrays, *constants)``, where the arrays are laid out as the views say."""
        self.is_fused = self.is_one_host_kernel = False
        self.resize = None
        buffers = [view.buffer for view in views]
        pick = (
            itemgetter(*buffers)
            if len(buffers) > 1
            else itemgetter(slice(buffers[0], buffers[0] + 1 or None))
        )
        viewers = [
            (index, _viewer(self.backend.xp, given, view))
            for index, view in enumerate(views)
            if view != (given := self._as_given(view.buffer))
        ]
        if viewers:
            function = partial(_on_views, viewers, function)
        self.steps.append((pick, (function, constants, None)))

    def _as_given(self, buffer: int) -> View:
        return self._buffers[buffer] if buffer >= 0 else view_of(buffer, self.tables[buffer])

    def copy(self, source: View, target: View) -> None:
        self.add(self.backend.xp.copyto, (target, source), "unsafe")

    def converted(self, view: View, dtype: DType, order: Shape | None = None) -> View:
        """Return a contiguous copy."""
        copy = self.scratch(view.shape, dtype, order)
        self.copy(view, copy)
        return copy

    def compute(self, function: Callable[..., object], views: Sequence[View], *constants: object) -> None:
        """Add a step as `add` does, for a function that takes a `Runner` first."""
        self._runner = self._runner or Runner(self.backend)
        self.add(partial(function, self._runner), views, *constants)


def _viewer(xp: ModuleType, given: View, view: View) -> Viewer:
    """Return a function that makes `view` of an array laid out as `given`.

    `as_strided` is slow, so it is last.
    """
    is_whole = view.dtype == given.dtype and math.prod(view.shape) == math.prod(given.shape)
    if is_whole and view.is_contiguous and given.is_contiguous:
        return methodcaller("reshape", view.shape)
    if is_whole and (order := given.order_for(view)):
        return methodcaller("transpose", order)
    return partial(_strided, xp.lib.stride_tricks.as_strided, view)


def _strided(as_strided: Callable[..., Array], view: View, array: Array) -> Array:
    array = array if array.dtype == view.dtype else array.real
    return as_strided(array, view.shape, tuple(map(array.itemsize.__mul__, view.strides)))


def _on_views(viewers: list[tuple[int, Viewer]], function: Callable[..., object], *arguments: Array) -> None:
    arrays = list(arguments)
    for index, viewer in viewers:
        arrays[index] = viewer(arrays[index])
    function(*arrays)


class _Maker(NamedTuple):
    program: Program
    buffer: int  # This buffer holds the result.


class Runner:
    """Lets a step work on real arrays, in chunks or by array operations.

    It keeps the programs and the tables that it has used, so the program around it owns all that it needs.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend, self.xp = backend, backend.xp
        self._programs: dict[Hashable, Program] = {}
        self._makers: dict[Hashable, _Maker] = {}
        self._tables: dict[Hashable, Array] = {}
        self._kept: dict[Hashable, FrozenArray] = {}

    def run(self, bind: Bind, arrays: Arrays, *options: Hashable) -> Array:
        """Run the steps of ``bind(builder, *views, *options)``. Returns the last array, the target."""
        target = arrays[-1]
        key: tuple[Hashable, ...] = (bind, options, arrays[0] is target, workers_override.get())
        for array in arrays:
            key += (array.shape, array.strides, array.dtype)
        program = self._programs.get(key) or self._bound(key, bind, arrays, options)
        return program.run(arrays[:-1], target)

    def _bound(self, key: Hashable, bind: Bind, arrays: Arrays, options: Options) -> Program:
        views = [view_of(buffer, array) for buffer, array in enumerate(arrays)]
        builder = Builder(self.backend, views.copy())
        if arrays[0] is arrays[-1]:  # A transform needs to know that it is in place.
            views[0] = views[-1]
        if arrays[-1].size:
            bind(builder, *views, *options)
        if len(self._programs) >= _MOST_INNER_PROGRAMS:
            self._programs = {}
        program = self._programs[key] = builder.program(None)
        return program

    def new(self, bind: Callable[..., View], x: Array, *options: Hashable) -> Array:
        """Return the whole scratch array that ``bind(builder, view, *options)`` returns.

        It plans only once.
        """
        key = (bind, options, workers_override.get(), x.shape, x.strides, x.dtype)
        program, buffer = self._makers.get(key) or self._maker(key, bind, x, options)
        scratch = tuple(map(call, program.scratch))
        program.run((), x, scratch)
        return scratch[buffer - 1]

    def _maker(self, key: Hashable, bind: Callable[..., View], x: Array, options: Options) -> _Maker:
        source = view_of(0, x)
        builder = Builder(self.backend, [source])
        result = bind(builder, source, *options)
        if len(self._makers) >= _MOST_INNER_PROGRAMS:
            self._makers = {}
        maker = self._makers[key] = _Maker(builder.program(None), result.buffer)
        return maker

    def empty(self, shape: Shape, dtype: DType) -> Array:
        return self.backend.allocator(shape, dtype)()

    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        key = (build, dtype, arguments)
        if key not in self._tables:
            self._tables[key] = self.backend.table(build, dtype, *arguments)
        return self._tables[key]

    def kept(self, find: Callable[..., FrozenArray], *arguments: Hashable) -> FrozenArray:
        """``find(*arguments)``, which the runner holds even after the cache has dropped it."""
        key = (find, arguments)
        if key not in self._kept:
            self._kept[key] = find(*arguments)
        return self._kept[key]

    def table_on_a_device(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        """Return a table that grows with the signal. A device keeps it, and the host makes it anew."""
        if self.xp is np:
            return np.asarray(build(*arguments), dtype)
        return self.table(build, dtype, *arguments)

    def constant(self, values: Array, dtype: DType) -> Array:
        """Host `values` that follow from the options and the shapes alone. Not to be written to."""
        values = np.asarray(values, dtype)
        return values if self.xp is np else self.table(FrozenArray.values, dtype, frozen(values))

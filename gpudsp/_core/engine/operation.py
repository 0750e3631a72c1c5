"""What every operation is, and how one can be done in pieces: by Dask, or on a small card."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import along
from .backend import Backend
from .layout import ArraySpec, Sizes, View, inverse_order
from .program import Arrays, Builder, Runner, view_of


class Chunk(NamedTuple):
    source: slice  # The chunk reads this part of the input.
    kept: slice  # Of the result on that input, this part is kept.
    others: tuple[
        slice, ...
    ] = ()  # It reads these parts of the other sources, if not the same as of the first.
    # Only `lazy_splits` may give one. The piece then goes through it, and not through `on_pieces`.
    operation: "Operation | None" = None


class SplitAxis(NamedTuple):
    """An axis along which any range of the outputs can be computed from a stretch of the first source."""

    source_axis: int
    target_axis: int | None  # It is None if the result is the mean of these outputs.
    outputs: int
    # It is None for a batch axis, whose items stand alone.
    with_halo: Callable[[int, int], Chunk] | None = None
    # If they are given, each other source is split along its own axis, or stays whole if that is None.
    other_axes: tuple[int | None, ...] = ()
    takes_largest: bool = (
        False  # With no target axis, the result is the largest of outputs that are not negative.
    )

    def chunk(self, start: int, stop: int) -> Chunk:
        return self.with_halo(start, stop) if self.with_halo else Chunk(slice(start, stop), slice(None))

    def parts_of(self, others: Arrays, chunk: Chunk) -> Arrays:
        """Return what the `chunk` reads of the other sources."""
        if not self.other_axes:
            return others
        parts = zip(others, self.other_axes, chunk.others or (chunk.source,) * len(others), strict=True)
        return tuple(other if axis is None else other[along(axis, part)] for other, axis, part in parts)


class Runnable(Protocol):
    """A program, or something that moves arrays to one."""

    @property
    def spec(self) -> ArraySpec | None:
        """The result's shape, dtype and order, if `run` can write to a given target."""

    def run(self, sources: Arrays, target: Array = None) -> Array: ...


# It takes a way to run operations, a chunk, and the state before it, which is None at first. It gives the
# chunk's result, of the same shape, and the state after it.
Carry = Callable[[Callable[..., Array], Array, Array], tuple[Array, Array]]


class LazyGraph(Protocol):
    """Adds steps to the graph of a Dask array."""

    def run(self, operation: "Operation", x: Array, *others: Array) -> Array: ...

    def carried(self, carry: Carry, x: Array, axis: int, dtype: DType) -> Array:
        """Go through the chunks along an axis in turn."""


class Operation(ABC):
    """An immutable, hashable value that says what to compute. It holds no signal and no device."""

    needs_kernels = True  # It is False if it only moves elements, and so runs wherever they lie.
    is_resizable = False  # It is True if it overrides `sizes` and `kernel_choice`.
    reads_any_order = False  # It is True if a source that is converted need not be put in C's order too.
    is_lazy_when_whole = True  # It is False if a Dask array that it cannot split is refused.
    # It is True if the other sources have the first few axes of the first, and are split alike.
    has_batched_others = False

    @property
    @abstractmethod
    def source_dtypes(self) -> tuple[DType, ...]:
        """The dtype to which each source is converted."""

    @property
    def work_per_byte(self) -> float:
        """About how many floating operations it does for each byte of its source and result.

        Only an operation that may do enough to repay a trip to the GPU needs to say.
        """
        return 0

    @abstractmethod
    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        """Describe the result for sources of these shapes, or raise if they do not suit."""

    @abstractmethod
    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        """Add the steps from the sources to `out`, which is not empty and is laid out as `result` says."""

    def source_order(self, ndim: int) -> Shape | None:
        """Return the best order in memory for a copy of the first source, if not C's."""
        return None

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        """Outermost first. Other sources stay whole, unless a split or `has_batched_others` says so."""
        return []

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        """Return the splits for Dask, whose pieces may each have an operation of their own."""
        return self.splits(shape, *others)

    def in_stages(self, graph: "LazyGraph", x: Array, *others: Array) -> Array:
        """Return a Dask array, if this is best built from other operations. Otherwise return None."""
        return None

    def on_pieces(self) -> "Operation":
        """Return the operation that each chunk goes through. A convolution's is "full", whatever its mode."""
        return self

    def sizes(self, x: Array, result: Shape) -> Sizes | None:
        """Return the sizes of a first source and its result, or None if only binding can tell them.

        Neither array is empty.
        """
        return None

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        """If two sets of sizes give the same value, `bind` chooses the same kernels and tables for both.

        A program for one then needs only to be resized for the other. None if it cannot say.
        """
        return None

    def adjoint(self, shape: Shape) -> "Operation | None":
        """Return the conjugate transpose, for a source of `shape`. None if it is not linear, or states none.

        Stating one gives the operation its gradients. Its result need only reduce to the source's gradient,
        by summing over broadcast axes and, for a real source, by taking the real part.
        """
        return None

    @property
    def is_linear(self) -> bool:
        """Whether it is linear in each source while the others stay. Its pullbacks then have gradients."""
        return type(self).adjoint is not Operation.adjoint

    @property
    def is_differentiable(self) -> bool:
        return self.is_linear

    def has_gradient(self, index: int) -> bool:
        """Return whether the source of this number has a gradient."""
        return self.is_differentiable

    def pullback(self, index: int, *shapes: Shape) -> "Operation":
        """Return the operation that gives one source's gradient, or something that reduces to it.

        It takes the result's gradient and then the sources. If this operation `is_linear`, the source in
        question is left out.
        """
        adjoint = self.adjoint(*shapes)
        assert adjoint is not None
        return adjoint

    def with_batch_axis(self) -> "Operation | None":
        """Return the operation for arrays with one more axis in front, or None if it cannot say."""
        return None

    def program(self, backend: Backend, sources: Sequence[Array]) -> Runnable:
        """Bind a program for sources laid out like these, in the backend's memory."""
        views = list(map(view_of, range(len(sources)), sources))
        spec = self.result(*[source.shape for source in sources])
        # This refuses a result that cannot fit, before any planning.
        backend.allocator(spec.shape, spec.dtype)
        target = spec.view(len(sources))
        builder = Builder(backend, [*views, target])
        if 0 in spec.shape:
            return builder.program(spec)
        for buffer, dtype in enumerate(self.source_dtypes):
            if not is_readable(sources[buffer], dtype):
                order = None if buffer else self.source_order(views[buffer].ndim)
                order = views[buffer].memory_order if self.reads_any_order else order
                views[buffer] = builder.converted(views[buffer], dtype, order)
        self.bind(builder, views[0], target, *views[1:])
        return builder.program(spec)


class OnRows(Operation):
    """An operation whose items are the rows along the last axis."""

    is_resizable = True

    def sizes(self, x: Array, result: Shape) -> Sizes | None:
        shape, strides, itemsize = x.shape, x.strides, x.itemsize
        if not shape or strides[-1] != itemsize:
            return None
        length = shape[-1]
        if len(shape) == 2 and strides[0] % itemsize == 0:
            return Sizes(shape[0], strides[0] // itemsize, length, result[-1])
        return Sizes(x.size // length, length, length, result[-1]) if x.flags.c_contiguous else None


@dataclass(frozen=True)
class Nothing(Operation):
    """An empty result, which some of SciPy's functions give for an empty input."""

    spec: ArraySpec
    dtypes: tuple[DType, ...]

    needs_kernels = False

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return self.spec

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        raise AssertionError("an empty result needs no steps")


def is_readable(array: Array, dtype: DType) -> bool:
    """Return whether kernels can read it as `dtype` where it lies: aligned, with whole strides."""
    flags = array.flags
    if array.dtype != dtype or not getattr(flags, "aligned", True):
        return False
    return bool(flags.c_contiguous or math.gcd(*array.strides) % dtype.itemsize == 0)


def batch_splits(shape: Shape, axes: Iterable[int], shift: int = 0) -> list[SplitAxis]:
    """Each axis lies `shift` further on in the result."""
    return [SplitAxis(axis, axis + shift, shape[axis]) for axis in axes]


def halo_split(source_axis: int, target_axis: int, outputs: int, reach: int, step: int = 1) -> SplitAxis:
    """Split outputs that lie a `step` of samples apart, and each need so many samples to either side.

    A piece begins at a multiple of the step. Its own ends must change nothing further in than the `reach`.
    """

    def with_halo(start: int, stop: int) -> Chunk:
        first = max(0, start + -reach // step)
        return Chunk(slice(first * step, (stop - 1) * step + reach + 1), slice(start - first, stop - first))

    return SplitAxis(source_axis, target_axis, outputs, with_halo)


def other_axes(ndim: int, *axes: int) -> list[int]:
    return [axis for axis in range(ndim) if axis not in axes]


def evaluate(runner: Runner, operation: Operation, *sources: Array, out: Array = None) -> Array:
    """Run one operation as a step of another. Any `out` must be laid out like a new result."""
    if out is None:
        spec = operation.result(*[source.shape for source in sources])
        out = runner.empty(spec.stored_shape, spec.dtype)
        out = out.transpose(inverse_order(spec.order)) if spec.order else out
    return runner.run(_bind_given, (*sources, out), operation)


def _bind_given(builder: Builder, *arguments: Any) -> None:
    *sources, out, operation = arguments
    x, *others = (
        view if view.dtype == dtype else builder.converted(view, dtype)
        for view, dtype in zip(sources, operation.source_dtypes, strict=True)
    )
    operation.bind(builder, x, out, *others)

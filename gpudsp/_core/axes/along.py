"""Linear operations along one axis, for which every other axis is a batch."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import resized
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Chunk, LazyGraph, OnRows, Operation, SplitAxis, batch_splits, other_axes
from ..engine.program import Builder, Runner


@dataclass(frozen=True)
class AlongAxis(OnRows):
    """Its abstract methods see the axis as the last."""

    axis: int  # It is negative, so that a new batch axis changes nothing.
    dtype: DType  # The result has this dtype.

    def outputs(self, length: int) -> int:
        return length

    @abstractmethod
    def compute(self, runner: Runner, x: Array, out: Array) -> None: ...

    @abstractmethod
    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        """Apply the adjoint, for `length` samples."""

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(resized(shape, len(shape) + self.axis, self.outputs(shape[self.axis])), self.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, other_axes(len(shape), len(shape) + self.axis))

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, length = len(shape) + self.axis, shape[self.axis]
        if not self.is_local:
            return self.splits(shape)
        return [
            *self.splits(shape),
            SplitAxis(time, time, self.outputs(length), partial(self.chunk_for, length)),
        ]

    @property
    def is_local(self) -> bool:
        """Whether it overrides `chunk_for`."""
        return False

    def chunk_for(self, length: int, start: int, stop: int) -> Chunk:
        """Return the piece of a signal of `length` samples that gives the outputs from `start` to `stop`."""
        raise NotImplementedError

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        axis = x.ndim + self.axis
        self.bind_rows(builder, x.moved_last(axis), out.moved_last(axis))

    def bind_rows(self, builder: Builder, x: View, out: View) -> None:
        builder.compute(self.compute, (x, out))

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_transposed, (self, shape[self.axis]), (self.dtype,))

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        """Return the adjoint.

        An operation that is not linear only adds a constant, so its source goes unused.
        """
        if self.is_linear:
            return self.adjoint(*shapes)
        return Composite(_of_affine, (self, shapes[0][self.axis]), (self.dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return self

    def applied(self, runner: Runner, x: Array) -> Array:
        """Apply it along the last axis, as a step of another operation."""
        out = runner.empty((*x.shape[:-1], self.outputs(x.shape[-1])), self.dtype)
        if out.size:
            self.compute(runner, x, out)
        return out


def _transposed(runner: Runner, gradient: Array, operation: AlongAxis, length: int) -> Array:
    rows = runner.xp.moveaxis(gradient, operation.axis, -1)
    return runner.xp.moveaxis(operation.transposed(runner, rows, length), -1, operation.axis)


def _of_affine(runner: Runner, gradient: Array, x: Array, operation: AlongAxis, length: int) -> Array:
    return _transposed(runner, gradient, operation, length)


@dataclass(frozen=True)
class Chain(AlongAxis):
    steps: tuple[AlongAxis, ...]

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.steps[0].source_dtypes

    @property
    def is_linear(self) -> bool:
        return all(step.is_linear for step in self.steps)

    @property
    def is_differentiable(self) -> bool:
        return all(step.is_differentiable for step in self.steps)

    def in_stages(self, graph: LazyGraph, x: Array, *others: Array) -> Array:
        if x.numblocks[self.axis] == 1:
            return None
        for step in self.steps:
            x = graph.run(step, x)
        return x

    def _lengths(self, length: int) -> list[int]:
        """Return the length before each step, and after the last."""
        lengths = [length]
        for step in self.steps:
            lengths.append(step.outputs(lengths[-1]))
        return lengths

    def outputs(self, length: int) -> int:
        return self._lengths(length)[-1]

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        for step in self.steps[:-1]:
            x = step.applied(runner, x)
        self.steps[-1].compute(runner, x, out)

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        for step, its_length in zip(self.steps[::-1], self._lengths(length)[-2::-1], strict=True):
            gradient = step.transposed(runner, gradient, its_length)
        return gradient


def chained(*steps: AlongAxis) -> AlongAxis:
    return steps[0] if len(steps) == 1 else Chain(steps[0].axis, steps[-1].dtype, steps)


@dataclass(frozen=True)
class Subsample(AlongAxis):
    """Every `step`-th sample, without a `margin` at each end."""

    margin: int = 0
    step: int = 1

    def outputs(self, length: int) -> int:
        return (length - 2 * self.margin + self.step - 1) // self.step

    @property
    def is_local(self) -> bool:
        return True

    def chunk_for(self, length: int, start: int, stop: int) -> Chunk:
        samples = slice(self.margin + start * self.step, self.margin + (stop - 1) * self.step + 1)
        return Chunk(samples, slice(None), operation=replace(self, margin=0))

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        out[...] = x[..., self.margin : x.shape[-1] - self.margin : self.step]

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        result = runner.xp.zeros((*gradient.shape[:-1], length), gradient.dtype)
        result[..., self.margin : length - self.margin : self.step] = gradient
        return result

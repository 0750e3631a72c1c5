"""Resamples a batch whose signals each have a length of their own."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..axes.along import AlongAxis
from ..axes.lengths import (
    LENGTHS_DTYPE,
    RaggedLinear,
    check_lengths,
    for_each_signal,
    store_own_samples,
)
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits
from ..engine.program import Builder, Runner


@dataclass(frozen=True)
class RaggedRate(RaggedLinear):
    """Each signal is resampled as it would be alone, and zeros follow it."""

    change: AlongAxis  # It resamples rows along the last axis, which have the margins.
    ratio: Fraction
    margin: int = 0  # So many samples are mirrored at each of a signal's own ends.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.change.dtype, LENGTHS_DTYPE

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((*shape[:-1], self.change.outputs(shape[-1] + 2 * self.margin)), self.change.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, range(len(shape) - 1))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._resample, (out, x, *others))

    def has_gradient(self, index: int) -> bool:
        return index == 0 and not self.margin

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_resample_back, (self, shapes[0][-1]), self.source_dtypes)

    def with_batch_axis(self) -> Operation:
        return self

    def _resample(self, runner: Runner, out: Array, x: Array, lengths: Array) -> None:
        xp, row = runner.xp, x.shape[-1]
        if xp is np:
            check_lengths(lengths, row)
        lengths = for_each_signal(runner, lengths, x)
        rows = (
            xp.take_along_axis(x, self._places(runner, lengths, row), -1)
            if self.margin
            else store_own_samples(runner, x, lengths, runner.empty(x.shape, x.dtype))
        )
        store_own_samples(runner, self.change.applied(runner, rows), lengths, out, self.ratio, row)

    def _places(self, runner: Runner, lengths: Array, row: int) -> Array:
        """Return which sample stands at each place of a row with margins."""
        xp = runner.xp
        period = xp.maximum(2 * xp.minimum(lengths, row) - 2, 1)[..., None]
        phases = xp.arange(-self.margin, row + self.margin) % period
        return xp.minimum(phases, period - phases)


def _resample_back(runner: Runner, gradient: Array, lengths: Array, operation: RaggedRate, row: int) -> Array:
    lengths = for_each_signal(runner, lengths, gradient)
    own = store_own_samples(
        runner, gradient, lengths, runner.empty(gradient.shape, gradient.dtype), operation.ratio
    )
    of_rows = operation.change.transposed(runner, own, row)
    return store_own_samples(runner, of_rows, lengths, runner.empty(of_rows.shape, of_rows.dtype))

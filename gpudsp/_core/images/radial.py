"""An image's power, averaged over rings of spatial frequency."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis
from ..engine.program import Builder, Runner
from ..fft.transform import weigh_inner_bins
from ..maths.precision import precision_of
from ..maths.twiddles import Table
from .spectra import frequencies_of, spectra_of


def ring_frequencies(size: Shape) -> Table:
    """The rings lie as far apart as the bins of the shortest axis, so that none is empty."""
    return np.fft.rfftfreq(min(size))


class _Rings(NamedTuple):
    """Each table has a row for each ring, as long as the longest. Past a ring's end the weights are zero."""

    bins: Table
    weights: Table


def _rings(size: Shape, is_half: bool) -> _Rings:
    frequencies, count = np.ix_(*frequencies_of(size, is_half)), len(ring_frequencies(size))
    ring_of_bin = np.floor(functools.reduce(np.hypot, frequencies) * min(size) + 0.5).astype(np.intp)
    shares = np.ones(ring_of_bin.shape)
    if is_half:
        weigh_inner_bins(shares, -1, size[-1], 2)
    lengths = np.bincount(ring_of_bin.ravel())[:count, None]
    places = np.arange(lengths.max())
    starts = np.cumsum(lengths, axis=0) - lengths
    bins = np.argsort(ring_of_bin, axis=None, kind="stable")[starts + np.minimum(places, lengths - 1)]
    weights = shares.ravel()[bins] * (places < lengths)
    return _Rings(bins, weights / (weights.sum(axis=1, keepdims=True) * math.prod(size)))


def _ring_bins(size: Shape, is_half: bool) -> Table:
    return _rings(size, is_half).bins


def _ring_weights(size: Shape, is_half: bool) -> Table:
    return _rings(size, is_half).weights


@dataclass(frozen=True)
class RadialSpectrum(Operation):
    order: Shape  # This lists the image's axes, with its own last.
    axes: int
    sample_dtype: DType
    work_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        ordered = tuple(shape[axis] for axis in self.order)
        rings = len(ring_frequencies(ordered[-self.axes :]))
        return ArraySpec((*ordered[: -self.axes], rings), precision_of(self.work_dtype).real)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return [SplitAxis(axis, place, shape[axis]) for place, axis in enumerate(self.order[: -self.axes])]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._average, (x.transposed(self.order), out))

    def _average(self, runner: Runner, x: Array, out: Array) -> None:
        batch, size, is_half = x.shape[: -self.axes], x.shape[-self.axes :], self.work_dtype.kind == "f"
        bins = runner.table(_ring_bins, np.dtype(np.intp), size, is_half)
        weights = runner.table(_ring_weights, out.dtype, size, is_half)
        for group in groups_of_items(
            batch, cells_per_chunk(runner.backend, 2 * math.prod(size) * out.itemsize)
        ):
            power = abs(spectra_of(runner, x[group].astype(self.work_dtype, copy=False), self.axes))
            power *= power
            terms = runner.xp.take(power.reshape(*power.shape[: -self.axes], -1), bins, -1)
            terms *= weights
            out[group] = terms.sum(axis=-1)

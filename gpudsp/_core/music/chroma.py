"""The energy of each pitch class, from a spectrogram or from a constant-Q transform."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..axes.matrices import sums_of_rows
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, evaluate
from ..engine.pieces import in_pieces
from ..engine.program import Builder, Runner
from ..maths.factors import ceil_div
from ..maths.twiddles import Table
from .tuning import CONCERT_PITCH

_A0 = CONCERT_PITCH / 16  # Octaves count from this pitch.


class ChromaBank(NamedTuple):
    """Each bin is shared among the nearest classes by a bell that is a class wide, or the bin's own width."""

    sr: float
    n_fft: int
    classes: int
    middle_octave: float = 5.0
    octave_width: float | None = 2.0  # If it is given, a bell of this deviation favours the middle octaves.
    begins_at_c: bool = True

    def weights(self, tuning: float = 0.0) -> Table:
        """Return the filters, in the shape (classes, bins)."""
        bins, classes = self.n_fft // 2 + 1, self.classes
        # One bin more gives the last its width. Zero has no pitch, and stands an octave and a half lower than
        # the first.
        hertz = np.r_[2**-1.5, np.arange(1, bins + 1)] * (self.sr / self.n_fft)
        pitches = classes * np.log2(hertz / _A0) - tuning
        pitches, widths = pitches[:-1], np.maximum(np.diff(pitches), 1)
        half = round(classes / 2)
        distances = (pitches - np.arange(classes)[:, None] + half) % classes - half
        weights = np.exp(-2 * (distances / widths) ** 2)
        weights /= np.linalg.norm(weights, axis=0)
        if self.octave_width is not None:
            weights *= np.exp(-(((pitches / classes - self.middle_octave) / self.octave_width) ** 2) / 2)
        return np.asarray(np.roll(weights, -3 * (classes // 12) * self.begins_at_c, axis=0))


def classes_of_bins(
    bins: int, octave_bins: int, classes: int, fmin: float, window: Table | None
) -> FrozenArray:
    """Return the matrix (classes, bins) that gives each constant-Q bin to its class, from C on."""
    merged, semitones = octave_bins // classes, (12 * math.log2(fmin / _A0) - 3) % 12
    own = (np.arange(bins) + merged // 2) // merged + round(semitones * classes / 12)
    matrix = (own % classes == np.arange(classes)[:, None]).astype(float)
    if window is not None:
        first = (len(window) - 1) // 2
        matrix = np.stack([np.convolve(row, window)[first : first + bins] for row in matrix])
    return frozen(matrix)


@dataclass(frozen=True)
class Chroma(Operation):
    """Takes signals (..., samples) to (..., classes, frames)."""

    levels: Operation  # It gives (..., rows, frames).
    norm: float | None  # Each frame is divided by its norm of this order.
    matrix: FrozenArray | None = None  # It sums the rows into classes, unless they are classes already.
    threshold: float = -math.inf  # Smaller sums become zero.
    reach: int = 0  # A frame depends on so many samples to each side.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.levels.source_dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        (*batch, rows, frames), dtype, _ = self.levels.result(shape)
        return ArraySpec((*batch, self.matrix.shape[0] if self.matrix else rows, frames), dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return self.levels.splits(shape)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        rows, frames = self.levels.result(x.shape).shape[-2:]
        sample_bytes = ceil_div(rows * frames * out.dtype.itemsize, x.shape[-1])
        builder.compute(in_pieces, (x, out), self, self._compute, sample_bytes, self.reach)

    def _compute(self, runner: Runner, x: Array, out: Array) -> None:
        xp, values = runner.xp, evaluate(runner, self.levels, x)
        if self.matrix:
            values = sums_of_rows(runner, values, self.matrix)
        if self.threshold > -math.inf:
            values = xp.where(values < self.threshold, 0, values)
        if self.norm is None:
            out[...] = values
            return
        # Dividing by the largest first keeps the powers within range.
        tiny, largest = np.finfo(out.dtype).tiny, abs(values).max(axis=-2, keepdims=True)
        sizes = xp.where(largest < tiny, 1, largest)
        if self.norm < math.inf:
            sums = (abs(values / sizes) ** self.norm).sum(axis=-2, keepdims=True)
            sizes = xp.where(largest < tiny, 1, sizes * sums ** (1 / self.norm))
        out[...] = values / sizes

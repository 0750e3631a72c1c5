"""Puts signals together from their constant-Q transform, each octave at its own rate."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..axes.matrices import product
from ..axes.padding import embedded
from ..cache import cached
from ..engine.layout import ArraySpec, View
from ..engine.operation import Chunk, Operation, SplitAxis, batch_splits
from ..engine.pieces import in_pieces
from ..engine.program import Builder, Runner
from ..maths.factors import ceil_div
from ..maths.precision import Precision
from ..resample.polyphase import bind_polyphase
from ..synthesis.istft import bind_istft
from ..synthesis.plan import Istft
from .design import RESAMPLER_REACH, Design, resampler
from .plan import Bands


class InverseOctave(NamedTuple):
    first_row: int
    bands: Bands  # Each is over its own energy, so that their adjoint nearly undoes the analysis.
    rise: int  # Its rate is so many times lower than the result's.


@dataclass(frozen=True)
class InverseConstantQ(Operation):
    """Takes (..., bins, frames) to real signals (..., samples)."""

    octaves: tuple[InverseOctave, ...]
    hop: int
    precision: Precision
    length: int | None = None
    most_frames: int | None = None  # Later ones lie too far beyond that length to count.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.precision.complex,)

    @property
    def _reach(self) -> int:
        """How many frames to each side a sample depends on."""
        return 1 + ceil_div(
            max((each.bands.n_fft // 2 + RESAMPLER_REACH) * each.rise for each in self.octaves), self.hop
        )

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((*shape[:-2], self.length or self.hop * (shape[-1] - 1)), self.precision.real)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, hop, frames = len(shape) - 1, self.hop, min(shape[-1], self.most_frames or shape[-1])

        def with_halo(start: int, stop: int) -> Chunk:
            first, end = (
                max(0, min(start // hop, frames) - self._reach),
                min(frames, stop // hop + 1 + self._reach),
            )
            return Chunk(slice(first, end), slice(start - first * hop, stop - first * hop))

        splits, length = batch_splits(shape, range(time - 1)), self.result(shape).shape[-1]
        # A piece has room for a hop beyond its last frame, and a longer result is not cut.
        return (
            [*splits, SplitAxis(time, time - 1, length, with_halo)] if 0 < length <= hop * frames else splits
        )

    def on_pieces(self) -> Operation:
        return _OfAPiece(self.octaves, self.hop, self.precision) if self.length else self

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        sample_bytes = ceil_div(self.hop * out.dtype.itemsize, x.shape[-2])
        builder.compute(in_pieces, (x, out), self, self._synthesise, sample_bytes, self._reach * x.shape[-2])

    def _synthesise(self, runner: Runner, values: Array, out: Array) -> None:
        values, real = values[..., : self.most_frames], self.precision.real
        batch, hops = values.shape[:-2], values.shape[-1] - 1
        out[...] = 0
        covered = out[..., : hops * self.hop]
        for first_row, bands, rise in self.octaves if hops else ():
            rows = values[..., first_row : first_row + bands.filters, :].swapaxes(-1, -2)
            of_bins = product(runner, rows, runner.kept(Bands.adjoint, bands))
            starts = (0,) * (of_bins.ndim - 1) + (bands.first_bin,)
            spectra = embedded(runner.xp, of_bins, starts, (*of_bins.shape[:-1], bands.n_fft // 2 + 1))
            ones, hop = np.ones(bands.n_fft).tobytes(), self.hop // rise
            plan = Istft(bands.n_fft, hop, ones, ones, self.precision, is_complex=False)
            signals = runner.run(
                bind_istft, (spectra, runner.empty((*batch, hops * hop), real)), plan, bands.n_fft // 2
            )
            if rise > 1:
                rising = resampler(rise, 1, self.precision, real)
                signals = runner.run(
                    bind_polyphase, (signals, runner.empty(covered.shape, real)), rising, rising.ticks // 2
                )
            covered += signals[..., : covered.shape[-1]]


class _OfAPiece(InverseConstantQ):
    """Its result goes on for a hop past the last frame, with zeros."""

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((*shape[:-2], self.hop * shape[-1]), self.precision.real)

    def on_pieces(self) -> Operation:
        return self


@cached
def inverse_of(design: Design, precision: Precision, length: int | None) -> InverseConstantQ:
    lengths, firsts, octaves = design.lengths(), range(0, design.n_bins, design.octave_bins), []
    for number, first in enumerate(reversed(firsts)):
        rows, rise = slice(first, first + design.octave_bins), 1 << min(number, design.hop_halvings)
        bands = design.bands(rows, rise)
        energies = (abs(bands.matrix.values()) ** 2).sum(axis=1)
        gains = bands.n_fft / energies / (np.sqrt(lengths[rows]) if design.is_scaled else lengths[rows])
        octaves.append(InverseOctave(first, bands.scaled(gains), rise))
    most_frames = length and math.ceil((length + lengths.max()) / design.hop)
    return InverseConstantQ(tuple(octaves), design.hop, precision, length, most_frames)

"""Estimates a signal's tuning as librosa does, and runs an operation that is tuned to it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.host import to_host
from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import padded_span
from ..engine.batches import cells_per_chunk, chunks, runs_of_equals
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate
from ..engine.program import Builder, Runner
from ..frames.backward import flattened
from ..frames.plan import Stft
from ..frames.stft import stft
from ..maths.twiddles import Table

CONCERT_PITCH = 440.0
_LOWEST_PEAK, _HIGHEST_PEAK = 150.0, 4000.0
_LEAST_SHARE = 0.1  # A peak must reach this share of its frame's loudest bin.
_EDGES = np.linspace(-0.5, 0.5, 101)  # A tuning is one of these.


class Estimator(NamedTuple):
    levels: Stft
    sr: float
    octave_bins: int  # A tuning is a share of one of them.

    def tunings(self, runner: Runner, signals: Array) -> Table:
        """Return one for each of the signals (signals, samples), on the host."""
        framing, real = self.levels.framing, self.levels.precision.real
        unpadded = self.levels._replace(framing=framing._replace(pad=0), sample_dtype=real)
        hertz = np.fft.rfftfreq(self.levels.n_fft, 1 / self.sr)
        low, high = np.searchsorted(hertz[:-1], [_LOWEST_PEAK, _HIGHEST_PEAK])
        found: list[list[Table]] = [[] for _ in range(len(signals))]
        at_once = cells_per_chunk(runner.backend, self.levels.frame_bytes)
        for rows, frames in chunks(len(signals), framing.frames(signals.shape[1]), at_once):
            levels = stft(
                runner, padded_span(runner.xp, signals[rows], framing.span_of(frames), real), unpadded
            )
            bands, loudest = (
                to_host(levels[..., low - 1 : high + 1]),
                to_host(levels.max(axis=-1, keepdims=True)),
            )
            for peaks, band, top in zip(found[rows], bands, loudest, strict=True):
                peaks.append(_peaks(band, _LEAST_SHARE * top, low))
        return np.array([self._commonest(*np.concatenate(peaks, axis=1)) for peaks in found])

    def _commonest(self, bins: Table, heights: Table) -> float:
        """Return the commonest offset from the scale, among the louder half of the peaks."""
        if not len(bins):
            return 0.0
        hertz = bins[heights >= np.median(heights)] * (self.sr / self.levels.n_fft)
        offsets = (self.octave_bins * np.log2(hertz / CONCERT_PITCH) + 0.5) % 1 - 0.5
        return float(_EDGES[np.histogram(offsets, _EDGES)[0].argmax()])


def _peaks(levels: Table, least: Table, first_bin: int) -> Table:
    """Return the peaks' bins and heights, by parabolas. The levels begin one bin before the first."""
    below, own, above = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    frames, bins = np.divmod(np.flatnonzero((own > below) & (own >= above) & (own > least)), own.shape[1])
    below, own, above = (each[frames, bins].astype(float) for each in (below, own, above))
    slopes = (above - below) / 2
    shifts = slopes / (2 * own - above - below)
    return np.stack([first_bin + bins + shifts, own + slopes * shifts / 2])


@dataclass(frozen=True)
class Tuned(Operation):
    """Runs each signal through the operation for its own tuning. A GPU has to wait for the estimates."""

    tuned_to: Callable[[float], Operation]  # It is hashable, and the results differ in their values alone.
    estimator: Estimator

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.tuned_to(0.0).source_dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return self.tuned_to(0.0).result(shape)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, range(len(shape) - 1))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._compute, (x, out))

    def each_run(self, runner: Runner, signals: Array) -> Iterator[tuple[slice, Operation]]:
        """Neighbours that have the same tuning go together."""
        for tuning, rows in runs_of_equals(self.estimator.tunings(runner, signals).tolist()):
            yield rows, self.tuned_to(tuning)

    def _compute(self, runner: Runner, x: Array, out: Array) -> None:
        signals, results = flattened(x), flattened(out, 2)
        for rows, operation in self.each_run(runner, signals):
            evaluate(runner, operation, signals[rows], out=results[rows])

    @property
    def is_differentiable(self) -> bool:
        return self.tuned_to(0.0).is_differentiable

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_pullback, (self,), (self.result(shapes[0]).dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return self


def _pullback(runner: Runner, gradient: Array, x: Array, tuned: Tuned) -> Array:
    """A small change of a signal leaves its tuning as it is."""
    signals, gradients = flattened(x), flattened(gradient, 2)
    out = runner.empty(signals.shape, x.dtype)
    for rows, operation in tuned.each_run(runner, signals):
        sources = (gradients[rows],) if operation.is_linear else (gradients[rows], signals[rows])
        evaluate(runner, operation.pullback(0, signals[rows].shape), *sources, out=out[rows])
    return out.reshape(x.shape)

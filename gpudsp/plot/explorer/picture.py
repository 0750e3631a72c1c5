"""The levels and the waveform in one view.

A column shows the loudest of its frames. An hour has too many to wait for, so a picture is made in steps:
first a few frames for a few columns, then for all columns, and in the end every frame.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from ..._core.maths.factors import ceil_div, next_power_of_two
from ...io.opened import Samples
from .analysis import ROWS, Analysis, Region, Scale
from .tracks import InMemory

_COLUMNS_AT_ONCE = 32
_WIDEST_LOBE = 3.5  # No window's main lobe reaches a bin beyond this.
_MOST_READ_WHOLE = 1 << 20  # This counts samples.


class Waveform(NamedTuple):
    """The least and the greatest sample in each bucket. Of a complex signal it shows the real part."""

    start: float
    stop: float
    lows: Samples
    highs: Samples


def _coarse_to_fine(count: int) -> list[int]:
    """For 8 this is 0, 4, 2, 6, 1, 3, 5, 7."""
    return sorted(range(count), key=lambda index: -math.gcd(index, count))


class Picture:
    def __init__(self, analysis: Analysis, view: Region, scale: Scale, width: int) -> None:
        frames, sr = analysis.frames_in(view), analysis.track.sr
        self.analysis, self._edges = analysis, scale.edges(view)
        # Columns begin at multiples of their width, so that they hold still while the view is panned.
        self.frames_each = each = ceil_div(len(frames), width)
        self._firsts = np.arange(frames.start // each * each, frames.stop, each)
        start, stop = (
            (frame - 0.5) * analysis.hop / sr for frame in (self._firsts[0], self._firsts[-1] + each)
        )
        self.region = Region(float(start), float(stop), view.low, view.high)

        columns = len(self._firsts)
        self._run = min(each, analysis.longest_run)
        self._phases = _coarse_to_fine(next_power_of_two(ceil_div(columns, _COLUMNS_AT_ONCE)))
        self._steps, self._done = len(self._phases) * ceil_div(each, self._run), 0
        self._is_begun = np.zeros(columns, bool)
        self._power = np.zeros((columns, ROWS), np.finfo(analysis.track.dtype).dtype)
        self._lows, self._highs = np.full(columns, np.inf), np.full(columns, -np.inf)

        self._origin = analysis.first_sample(int(self._firsts[0]))
        # A short view is read once, and its waveform is then finer than the columns.
        self._near: InMemory | None = None
        self._fine_waveform: Waveform | None = None
        if (size := analysis.samples_under(columns * each)) <= _MOST_READ_WHOLE:
            samples = analysis.spans([self._origin], size)[0]
            self._near = InMemory(samples[None], sr)
            self._fine_waveform = self._waveform_of(samples.real, view, width)

    @property
    def progress(self) -> float:
        return self._done / self._steps

    def refine(self, deadline: float) -> None:
        """Take at least one step, if any is left."""
        while self._done < self._steps:
            self._step()
            if time.perf_counter() > deadline:
                return

    def _spans(self, starts: Samples, size: int) -> Samples:
        if self._near:
            return self._near.spans(0, starts - self._origin, size)
        return self.analysis.spans(starts, size)

    def _step(self) -> None:
        analysis, run = self.analysis, self._run
        layer, phase = divmod(self._done, len(self._phases))
        columns = slice(self._phases[phase], None, len(self._phases))
        offset = analysis.first_sample(min(layer * run, self.frames_each - run))
        starts = self._firsts[columns] * analysis.hop + offset
        spans = self._spans(starts, analysis.samples_under(run))
        loudest = analysis.on_rows(analysis.power(spans).max(axis=-1), self._edges)
        own = spans.real[:, (analysis.n_fft - analysis.hop) // 2 :][:, : run * analysis.hop]
        self._power[columns] = np.maximum(self._power[columns], loudest)
        self._lows[columns] = np.minimum(self._lows[columns], own.min(axis=1))
        self._highs[columns] = np.maximum(self._highs[columns], own.max(axis=1))
        self._is_begun[columns] = True
        self._done += 1

    def _stand_ins(self) -> Samples:
        """Return, for each column, the last one up to it that has any frames yet."""
        return np.maximum.accumulate(np.arange(len(self._is_begun)) * self._is_begun)

    def levels(self) -> Samples:
        """Decibels, of the shape (columns, rows), from the lowest row up."""
        return self.analysis.decibels(self._power[self._stand_ins()])

    def rows_clear_of_the_offset(self) -> Samples:
        """Return whether each row lies beyond the main lobe of a real trace's mean."""
        track = self.analysis.track
        return np.asarray(
            track.is_complex | (self._edges[:-1] > _WIDEST_LOBE * track.sr / self.analysis.n_fft)
        )

    def waveform(self) -> Waveform:
        shown, region = self._stand_ins(), self.region
        return self._fine_waveform or Waveform(
            region.start, region.stop, self._lows[shown], self._highs[shown]
        )

    def _waveform_of(self, samples: Samples, view: Region, width: int) -> Waveform:
        sr = self.analysis.track.sr
        first = min(max(0, int(view.start * sr) - self._origin), len(samples) - 1)
        shown = samples[first : int(view.stop * sr) + 2 - self._origin]
        each = ceil_div(len(shown), width)
        starts = np.arange(0, len(shown), each)
        start = (self._origin + first - 0.5) / sr
        lows, highs = np.minimum.reduceat(shown, starts), np.maximum.reduceat(shown, starts)
        return Waveform(start, start + len(starts) * each / sr, lows, highs)

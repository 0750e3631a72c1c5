"""What the explorer's controls choose, and how a track then becomes levels on rows of pixels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import windows
from ...io.opened import Samples
from ...spectral.forward import spectrogram
from .tracks import Track

ROWS = 320
_RUN_POINTS = 1 << 15  # The frames of one span hold so many together.
_MEL_KNEE = 700.0  # It is in hertz.
_LOG_KNEE = 1 / 4096  # It is a share of the rate.


class Region(NamedTuple):
    """Seconds, and then hertz."""

    start: float
    stop: float
    low: float
    high: float


def whole_region(track: Track) -> Region:
    centre, nyquist = track.centre_frequency, track.sr / 2
    return Region(0.0, track.length / track.sr, centre - nyquist * track.is_complex, centre + nyquist)


def checked_region(name: str, values: tuple[float, ...], whole: Region) -> Region:
    """Return the part that lies within the whole."""
    if np.shape(values) != (4,) or np.isnan(values).any():
        raise ValueError(f"{name} must be (start, stop, low, high), in seconds and hertz, got {values!r}")
    start, stop, low, high = map(float, values)
    region = Region(
        max(start, whole.start), min(stop, whole.stop), max(low, whole.low), min(high, whole.high)
    )
    if region.start >= region.stop or region.low >= region.high:
        raise ValueError(f"{name} must cover a part of {whole}, got {values!r}")
    return region


class Scale(NamedTuple):
    """Linear within a `knee` of the centre, and logarithmic beyond. canvas.js has the same two functions."""

    centre: float
    knee: float | None  # It is None if it is linear throughout.

    def height(self, hertz: Samples) -> Samples:
        offset = hertz - self.centre
        return np.asarray(np.sign(offset) * np.log1p(abs(offset) / self.knee)) if self.knee else offset

    def hertz(self, height: Samples) -> Samples:
        return self.centre + (np.sign(height) * np.expm1(abs(height)) * self.knee if self.knee else height)

    def edges(self, region: Region, rows: int = ROWS) -> Samples:
        bottom, top = self.height(np.array([region.low, region.high]))
        return self.hertz(np.linspace(bottom, top, rows + 1))


def scale_named(name: str, track: Track) -> Scale:
    return Scale(
        track.centre_frequency, {"linear": None, "log": _LOG_KNEE * track.sr, "mel": _MEL_KNEE}[name]
    )


class Analysis(NamedTuple):
    """Frame number i is centred on sample ``i * hop``."""

    track: Track
    channel: int
    window: str
    n_fft: int
    hop: int

    @property
    def longest_run(self) -> int:
        """The most frames that are read and transformed together."""
        return max(1, _RUN_POINTS // self.n_fft)

    def frames_in(self, region: Region) -> range:
        first, last = (seconds * self.track.sr / self.hop for seconds in (region.start, region.stop))
        return range(math.floor(first + 0.5), math.floor(last + 0.5) + 1)

    def first_sample(self, frame: int) -> int:
        return frame * self.hop - self.n_fft // 2

    def samples_under(self, frames: int) -> int:
        return (frames - 1) * self.hop + self.n_fft

    def spans(self, starts: Iterable[int], size: int) -> Samples:
        """Return the channel's spans, (starts, size).

        Beyond its ends a real trace is held level, since a step down from its offset would outshine it.
        """
        track, starts = self.track, list(starts)
        rows = track.spans(self.channel, starts, size)
        for row, start in zip(rows, starts, strict=True):
            if not track.is_complex and (start < 0 or start + size > track.length):
                first, last = track.spans(self.channel, [0, track.length - 1], 1)[:, 0]
                row[: max(0, -start)], row[max(0, track.length - start) :] = first, last
        return rows

    def power(self, spans: Samples) -> Samples:
        """Return the spans' power, in the shape (spans, bins, frames)."""
        return spectrogram(spans, n_fft=self.n_fft, hop_length=self.hop, window=self.window, center=False)

    def on_rows(self, power: Samples, edges: Samples) -> Samples:
        """Turn (..., bins) into (..., rows). A row shows the loudest of its bins, so that no tone is lost."""
        track = self.track
        lowest = -(self.n_fft // 2) * track.is_complex
        bins = np.rint((edges - track.centre_frequency) * self.n_fft / track.sr).astype(int) - lowest
        bins = bins.clip(0, power.shape[-1] - 1)
        return np.maximum.reduceat(np.roll(power, -lowest, axis=-1)[..., : bins[-1] + 1], bins[:-1], axis=-1)

    def decibels(self, power: Samples) -> Samples:
        """A tone of amplitude 1 has 0 dB."""
        gain = float(windows.get(self.window, self.n_fft).sum()) / (1 if self.track.is_complex else 2)
        with np.errstate(divide="ignore"):
            levels: Samples = 10 * np.log10(power) - 20 * math.log10(gain)
        return levels

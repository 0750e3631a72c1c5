"""The filters of a constant-Q transform, and the change of rate between its octaves."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import DType
from ..frames.levels import Output
from ..frames.plan import Framing, Stft
from ..frames.windows import Window, window_values
from ..maths.factors import next_power_of_two
from ..maths.precision import Precision
from ..maths.twiddles import Table
from ..resample.plan import Lowpass, Polyphase
from .plan import Bands

# This filter follows the response of soxr's high quality, which librosa uses, within 1e-4. It reaches so many
# samples of the lower rate to each side.
RESAMPLER_REACH, CUTOFF, _BETA = 96, 0.95687, 12.71
BRIEF_REACH = 9  # So far reaches the filter that is nearest to those of its earlier stages.
_LONGEST_FILTER = 1 << 22
_ERB_HERTZ = 24.7 / 0.108  # With this offset, bandwidths follow the ear's.
_WINDOW_SAMPLES = 1000  # A window's bandwidth is measured on so many.


def resampler(up: int, down: int, precision: Precision, sample_dtype: DType) -> Polyphase:
    """One of the two factors is 1."""
    lobe = up * down / CUTOFF
    return Polyphase(
        Lowpass(RESAMPLER_REACH * up * down, lobe, _BETA, up / lobe), up, down, precision, sample_dtype
    )


def brief_halver(precision: Precision, sample_dtype: DType) -> Polyphase:
    """It leaves aliases in the upper half of the band, so a `resampler` must follow."""
    return Polyphase(Lowpass(2 * BRIEF_REACH, 2, _BETA, 1 / 2), 1, 2, precision, sample_dtype)


def bare_frames(framing: Framing, precision: Precision, sample_dtype: DType) -> Stft:
    ones = np.ones(framing.width, precision.real).tobytes()
    return Stft(framing, framing.width, ones, precision, sample_dtype, Output.SPECTRUM)


class Design(NamedTuple):
    """The options that the two directions share, once they are checked."""

    sr: float
    hop: int
    hertz: FrozenArray  # These are the bins' frequencies, which rise.
    octave_bins: int
    filter_scale: float
    gamma: float | None  # It widens every band by so many hertz. None makes them follow the ear's.
    norm: float | None
    sparsity: float  # This share of each filter's spectrum is dropped.
    window: Window
    is_scaled: bool

    @property
    def n_bins(self) -> int:
        return self.hertz.shape[0]

    @property
    def hop_halvings(self) -> int:
        return (self.hop & -self.hop).bit_length() - 1

    def _shares(self) -> Table:
        """Return each bin's bandwidth as a share of its frequency, which follows from its neighbours'."""
        octaves = (
            np.gradient(np.log2(self.hertz.values())) if self.n_bins > 1 else np.ones(1) / self.octave_bins
        )
        return np.asarray((4**octaves - 1) / (4**octaves + 1))

    def _offsets(self) -> Table:
        return _ERB_HERTZ * self._shares() if self.gamma is None else np.full(self.n_bins, self.gamma)

    def lengths(self, fall: int = 1) -> Table:
        """Return each filter's samples, which are not whole, once the rate has fallen so many times."""
        return np.asarray(
            self.filter_scale * self.sr / fall / (self._shares() * self.hertz.values() + self._offsets())
        )

    def top(self) -> float:
        """Return the highest frequency that any filter passes."""
        window = window_values(self.window, _WINDOW_SAMPLES)
        bins = _WINDOW_SAMPLES * (window @ window) / window.sum() ** 2
        widths = self.hertz.values() * self._shares() * bins / self.filter_scale + self._offsets()
        return float((self.hertz.values() + widths / 2).max())

    def bands(self, rows: slice, fall: int) -> Bands:
        """Return the filters of some bins, once the rate has fallen so many times."""
        lengths, cycles = self.lengths(fall)[rows], self.hertz.values()[rows] * fall / self.sr
        if not 2 <= lengths.min() <= lengths.max() <= _LONGEST_FILTER:
            raise ValueError(
                f"the filters from {self.hertz.values()[rows][0]:g} Hz on would have {lengths.min():.3g} "
                f"to {lengths.max():.3g} samples, and 2 to {_LONGEST_FILTER} are possible; "
                "change fmin, bins_per_octave or filter_scale"
            )
        n_fft = next_power_of_two(math.ceil(lengths.max()))
        supports = [self._sparse_spectrum(*each, n_fft) for each in zip(lengths, cycles, strict=True)]
        first, end = min(bins[0] for bins, _ in supports), max(bins[-1] for bins, _ in supports) + 1
        matrix = np.zeros((len(supports), end - first), complex)
        for row, (bins, weights) in zip(matrix, supports, strict=True):
            row[bins - first] = weights
        return Bands(n_fft, int(first), frozen(matrix))

    def _sparse_spectrum(self, length: float, cycles: float, n_fft: int) -> tuple[Table, Table]:
        """Return the bins that a filter keeps, and their weights. It turns so many `cycles` in a sample."""
        times = np.arange(-length // 2, length // 2)
        taps = np.exp(2j * np.pi * cycles * times) * window_values(self.window, len(times))
        size = 1 if self.norm is None else np.linalg.norm(taps, self.norm)
        centred = np.pad(taps * (length / n_fft / size), ((n_fft - len(times)) // 2, 0))
        spectrum = np.fft.fft(centred, n_fft)[: n_fft // 2 + 1]
        rising = np.sort(abs(spectrum))
        least = rising[np.searchsorted(rising.cumsum(), self.sparsity * rising.sum())]
        bins = np.flatnonzero(abs(spectrum) >= least)
        return bins, spectrum[bins]

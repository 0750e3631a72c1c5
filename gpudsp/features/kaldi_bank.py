"""Kaldi's filters: triangles on the mel axis, which may be warped for the length of a vocal tract."""

from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.cache import cached
from .._core.frames.mel import GivenBank
from .._core.maths.twiddles import Table


class BankOptions(NamedTuple):
    """The options of the filter bank, as the user gave them."""

    num_mel_bins: Option
    low_freq: Option
    high_freq: Option
    vtln_low: Option
    vtln_high: Option
    vtln_warp: Option


def _mel(hertz: Table | float) -> Table:
    """Return the mel scale without its constant factor, which no triangle depends on."""
    return np.asarray(np.log1p(hertz / 700))


def _warped(hertz: Table, low: float, high: float, nyquist: float, given: BankOptions) -> Table:
    """Frequencies are divided by the factor, except in two straight pieces that keep the ends in place."""
    factor = arguments.positive("vtln_warp", given.vtln_warp)
    if factor == 1:
        return hertz
    first, last = arguments.real("vtln_low", given.vtln_low), arguments.real("vtln_high", given.vtln_high)
    last += nyquist * (last < 0)
    knees = first * max(1, factor), last * min(1, factor)
    if not low < first < last < high:
        raise ValueError(
            f"vtln_low and vtln_high must rise between {low:g} and {high:g} Hz, got {first:g} and {last:g}"
        )
    return np.asarray(
        np.interp(hertz, [low, *knees, high], [low, knees[0] / factor, knees[1] / factor, high])
    )


@cached
def _triangles(corners: tuple[float, ...], sr: float, n_fft: int) -> GivenBank:
    bins = _mel(np.arange(n_fft // 2 + 1) * sr / n_fft)
    mels = _mel(np.array(corners))
    weights = np.array([np.interp(bins, mels[band : band + 3], [0, 1, 0]) for band in range(len(mels) - 2)])
    weights[:, -1] = 0  # Kaldi leaves out the Nyquist bin.
    return GivenBank(frozen(weights), n_fft)


def kaldi_bank(sr: float, n_fft: int, given: BankOptions) -> GivenBank:
    count = arguments.count("num_mel_bins", given.num_mel_bins, 1)
    low, high = (
        arguments.not_negative("low_freq", given.low_freq),
        arguments.real("high_freq", given.high_freq),
    )
    high += sr / 2 * (high <= 0)
    if not low < high <= sr / 2:
        raise ValueError(f"low_freq and high_freq must rise, up to {sr / 2:g} Hz, got {low:g} and {high:g}")
    corners = 700 * np.expm1(np.linspace(_mel(low), _mel(high), count + 2))
    return _triangles(tuple(_warped(corners, low, high, sr / 2, given).tolist()), sr, n_fft)

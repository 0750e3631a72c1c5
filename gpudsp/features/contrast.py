"""Spectral contrast. It sorts each band, which no fused frame function can, and so it runs in blocks."""

from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import ArrayLike, is_complex, is_tensor, library_of
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.time_axis import LAST, viewable
from .._core.frames.levels import POWER_FLOOR
from .._core.frames.windows import Window
from .._core.maths.twiddles import Table
from ..spectral.pair import STFT
from ..spectral.unfused import copied_into
from .frame_descriptors import bin_frequencies

_DEPTH = 10 ** (-80 / 10)  # No level is further than 80 dB under its signal's loudest.


class _Band(NamedTuple):
    bins: slice
    extremes: int  # So many of its loudest bins are its peak, and as many of its quietest its valley.


def _octaves(hertz: Table, lowest: float, count: int, quantile: float, sr: float) -> tuple[_Band, ...]:
    """Return the band under `lowest`, and the octaves above it. The last goes on to the highest bin."""
    if count > 64 or lowest * 2.0 ** (count - 1) >= sr / 2:
        raise ValueError(
            f"the last of n_bands={count} octaves from fmin={lowest} begins above half the rate, {sr / 2}"
        )
    bands, edges = [], [0, *(lowest * 2.0 ** np.arange(count + 1))]
    for band in range(count + 1):
        within = np.flatnonzero((hertz >= edges[band]) & (hertz <= edges[band + 1]))
        if len(within) < 1 + (band == 0):
            raise ValueError(
                f"the band from {edges[band]} to {edges[band + 1]} Hz is empty; raise fmin or n_fft"
            )
        # Each band begins a bin early, and so leaves its own last bin to the next.
        start, stop = max(0, int(within[0]) - (band > 0)), len(hertz) if band == count else int(within[-1])
        bands.append(_Band(slice(start, stop), max(1, round(quantile * (stop - start + (band < count))))))
    return tuple(bands)


def _peaks_and_valleys(X: Any, bands: tuple[_Band, ...]) -> Any:
    module, magnitude, peaks, valleys = library_of(X), abs(X), [], []
    for bins, extremes in bands:
        rising = module.sort(magnitude[..., bins])
        rising = rising.values if is_tensor(X) else rising
        peaks.append(rising[..., -extremes:].mean(-1))
        valleys.append(rising[..., :extremes].mean(-1))
    return module.stack(peaks + valleys, -1)


def _floored(levels: Any) -> Any:
    module = library_of(levels)
    loudest = (
        levels.amax((-2, -1), keepdim=True) if is_tensor(levels) else levels.max((-2, -1), keepdims=True)
    )
    return module.maximum(levels, _DEPTH * loudest).clip(POWER_FLOOR, None)


def spectral_contrast(
    x: ArrayT | Numbers,
    *,
    sr: float,
    n_fft: int = 2048,
    hop_length: int = 512,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    freq: ArrayLike = None,
    fmin: float = 200.0,
    n_bands: int = 6,
    quantile: float = 0.02,
    linear: bool = False,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """How far each octave's peaks stand above its valleys, as `librosa.feature.spectral_contrast`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    freq : array_like, shape (bins,), optional
        The bins' frequencies, which must rise, in place of those that follow from `sr`.
    fmin : float
        The first band ends at so many hertz.
    n_bands : int
        So many octaves follow it.
    quantile : float
        This share of a band's bins is its peak, and the same share its valley.
    linear : bool
        Give the difference of the magnitudes, and not that of their levels.
    n_fft, hop_length, win_length, window, center, pad_mode, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., n_bands + 1, frames)
        In decibels, unless `linear`. Each signal has its own floor, 80 dB under its loudest.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.spectral_contrast(np.ones((4, 16000)), sr=16000).shape
    (4, 7, 32)
    """
    pair = STFT(n_fft, hop_length, win_length=win_length, window=window, center=center, pad_mode=pad_mode)
    signals, hertz = viewable(x, "x"), bin_frequencies(sr, pair.n_fft, freq)
    if is_complex(signals):
        raise TypeError(f"x must be real, got dtype {signals.dtype}")
    if arguments.positive("quantile", quantile) >= 1:
        raise ValueError(f"quantile must be between 0 and 1, got {quantile}")
    bands = _octaves(
        hertz, arguments.positive("fmin", fmin), arguments.integer("n_bands", n_bands, 1), quantile, sr
    )
    levels = pair.map(_peaks_and_valleys, signals, bands=bands, axis=axis, fuse=False)
    peaks, valleys = levels[..., : len(bands), :], levels[..., len(bands) :, :]
    if arguments.flag("linear", linear):
        contrast = peaks - valleys
    else:
        contrast = 10 * library_of(levels).log10(_floored(peaks) / _floored(valleys))
    result: ArrayT = copied_into(out, contrast)
    return result

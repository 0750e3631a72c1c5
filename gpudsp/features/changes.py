"""How features change in time: their derivatives, and the strength of onsets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, is_lazy
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import PREBUILT, Intercepted, Options, Prebuilt, Request, any_shape, entry
from .._core.engine.time_axis import LAST, TimeEntries, along
from .._core.filters.fir import Fir
from .._core.frames.spectrogram import Spectrogram
from .._core.frames.windows import Window
from .._core.maths.precision import SINGLE, precision_of
from .._core.music.onsets import DEPTH, Flux, Onsets
from .._core.music.slopes import HeldAtTheEnds, derivative_taps
from ..signal.recursive import lfilter
from ..spectral.mel import checked_bank, warning_for
from ..spectral.options import level, settings
from ..spectral.unfused import copied_into
from .decibels import lazy_loudest

_PAD_MODES = {
    "interp": "constant",
    "constant": "constant",
    "nearest": "edge",
    "mirror": "reflect",
    "wrap": "wrap",
}
_TREND_POLE = 0.99


@entry("data", call_name="features.delta")
def _delta(data: Array, width: Option, order: Option, mode: Option) -> Request:
    width, order = arguments.count("width", width, 3), arguments.integer("order", order, 1)
    if width % 2 == 0 or order >= width:
        raise ValueError(f"width must be odd, and greater than order={order}, got {width}")
    mode, dtype = (
        arguments.choice("mode", mode, _PAD_MODES),
        precision_of(data.dtype, SINGLE).like(data.dtype),
    )
    frames = axis_length(data.shape, name="data")
    if mode == "interp" and frames < width:
        raise ValueError(
            f"with mode='interp', width={width} needs so many frames, got {frames}; try mode='nearest'"
        )
    fir = Fir(derivative_taps(width, order), "same", "direct", None, dtype, dtype, _PAD_MODES[mode])
    return Request(HeldAtTheEnds(fir) if mode == "interp" else fir, lambda shape: shape[-1] >= width)


@preparable
def delta(
    data: ArrayT | Numbers,
    *,
    width: int = 9,
    order: int = 1,
    axis: int = -1,
    mode: str = "interp",
    out: ArrayLike = None,
) -> ArrayT:
    """The derivative of features in time, as `librosa.feature.delta`.

    It is that of the polynomial of degree `order` which fits the neighbouring frames best.

    Parameters
    ----------
    data : array_like, shape (..., features, frames)
    width : int
        So many frames are fitted. It is odd.
    order : int
        1 gives the slope, and 2 the curvature.
    axis : int
        The time axis.
    mode : {"interp", "nearest", "mirror", "constant", "wrap"}
        Near an end, "interp" uses the fit of the `width` frames there. The others continue the data, as in
        `scipy.signal.savgol_filter`.
    out : array, optional
        It receives the result.

    Returns
    -------
    array
        In the shape of `data`, and in its units per frame to the power of `order`.

    Examples
    --------
    >>> from gpudsp import features
    >>> features.delta([0.0, 1, 4, 9, 16], width=3).round(6)
    array([2., 2., 4., 6., 6.])
    """
    result: ArrayT = along(axis, True, lambda rows, out: _delta(rows, width, order, mode, out=out), data, out)
    return result


@entry("x", call_name="features.onset_strength")
def _onset_strength(
    x: Array,
    lag: Option,
    max_size: Option,
    center: Option,
    is_median: bool,
    sr: Option,
    n_mels: Option,
    fmin: Option,
    fmax: Option,
    htk: Option,
    *framing: Option,
) -> Request:
    options = settings(*framing)
    width, hop = options.framing.width, options.framing.hop
    bank = checked_bank(sr, width, n_mels, fmin, fmax, htk)
    plan = options.forward_plan(x.dtype, level(power=2, db=True, mel=bank))
    delay = width // (2 * hop) if arguments.flag("center", center) else 0
    flux = Flux(
        arguments.count("lag", lag, 1),
        arguments.count("max_size", max_size, 1),
        delay,
        is_median,
        plan.target_dtype,
    )
    return Request(Onsets(plan, flux), any_shape, warning_for(bank))


_ONSET_STRENGTH = TimeEntries(_onset_strength)


def _lazy_onsets(x: Any, options: Options) -> Any:
    """Dask finds each signal's loudest itself, and so the chunks of time stay apart."""
    onsets = _onset_strength.request((x,), options).operation
    assert isinstance(onsets, Onsets)
    levels: Any = PREBUILT[1](x, Prebuilt(Spectrogram(onsets.decibels)))
    return PREBUILT[1](np.maximum(levels, lazy_loudest(levels) - DEPTH), Prebuilt(onsets.flux))


@preparable
def onset_strength(
    x: ArrayT | Numbers,
    *,
    sr: float,
    lag: int = 1,
    max_size: int = 1,
    detrend: bool = False,
    center: bool = True,
    aggregate: Callable[..., Any] | None = None,
    n_fft: int = 2048,
    hop_length: int = 512,
    win_length: int | None = None,
    window: Window = "hann",
    pad_mode: str = "constant",
    n_mels: int = 128,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """How much the mel bands' decibels rise in each frame, as `librosa.onset.onset_strength`.

    No level counts as more than 80 dB under its own signal's loudest.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    lag : int
        Compare each frame with the one so many before.
    max_size : int
        In that earlier frame, take the loudest of so many neighbouring bands. Then vibrato makes no onsets.
    detrend : bool
        Take the result's slowly changing mean away. Such a call cannot be prepared.
    center : bool
        Delay the result by half a frame, so that a peak lies at its onset.
    aggregate : {numpy.mean, numpy.median}, optional
        How the bands' rises are joined, by default by their mean.
    n_fft, hop_length, win_length, window, pad_mode, n_mels, fmin, fmax, htk, axis, out
        As for `gpudsp.melspectrogram`.

    Returns
    -------
    array, shape (..., frames)
        Decibels.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> late = np.random.default_rng(0).standard_normal(22050) * (np.arange(22050) >= 20 * 512)
    >>> int(features.onset_strength(late, sr=22050).argmax())
    21
    """
    if aggregate not in (None, np.mean, np.median):
        raise ValueError(f"aggregate must be numpy.mean or numpy.median, got {aggregate!r}")
    bands: Options = sr, n_mels, fmin, fmax, htk, n_fft, hop_length, win_length, window, True, pad_mode
    options, detrends = (
        (lag, max_size, center, aggregate is np.median, *bands),
        arguments.flag("detrend", detrend),
    )
    if is_lazy(x) and out is None:
        result: ArrayT = along(axis, False, lambda rows, out: _lazy_onsets(rows, options), x)
    else:
        result = _ONSET_STRENGTH(x, options, axis, out)
    return _without_trend(result, out) if detrends else result


def _without_trend(strengths: Any, out: ArrayLike) -> Any:
    if isinstance(strengths, Intercepted):
        raise TypeError("onset_strength cannot be prepared with detrend=True")
    dtype = f"f{strengths.dtype.itemsize}"
    detrended = lfilter(np.array([1, -1], dtype), np.array([1, -_TREND_POLE], dtype), strengths)
    return detrended if out is None else copied_into(out, detrended)

"""Spectral densities averaged over segments."""

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.layout import ArraySpec
from .._core.engine.operation import Nothing
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.estimates.density import Density, crossed_shape
from .._core.frames.levels import Output
from .._core.frames.plan import Detrend
from .._core.frames.windows import Window
from .segments import AVERAGES, SegmentOptions, segments

_CROSS_SPECTRUM, _COHERENCE = False, True


def _nothing(shape: Shape, *sources: Array) -> Request:
    """SciPy's result for signals with no samples."""
    operation = Nothing(ArraySpec(shape, np.dtype(float)), tuple(source.dtype for source in sources))
    return Request(operation, coordinates=lambda shape: (frozen(np.empty(0)),))


@entry("x", call_name="signal.welch")
def _welch(x: Array, axis: Option, average: Option, *given: Option) -> Request:
    average, time = (
        arguments.choice("average", average, (*AVERAGES, "max")),
        arguments.axis_index(axis, x.ndim),
    )
    if x.shape[time] == 0:
        return _nothing(x.shape, x)
    chosen = segments(x.shape[time], SegmentOptions(*given))
    frames = chosen.plan([x.dtype], Output.POWER)
    frequencies = chosen.frequencies(frames)
    plan = chosen.welch(frames)._replace(is_max=average == "max")
    operation = Density(plan, time - x.ndim, bins=frequencies.shape[0], is_median=average == "median")
    return Request(
        operation, lambda shape: chosen.suit(shape[time]), chosen.warning, lambda shape: (frequencies,)
    )


@entry("x", call_name="signal.periodogram")
def _periodogram(x: Array, axis: Option, fs: Option, window: Option, nfft: Option, *rest: Option) -> Request:
    time = arguments.axis_index(axis, x.ndim)
    length = x.shape[time]
    width = length if nfft is None else min(length, arguments.count("nfft", nfft, 1))
    if width == 0:
        return _nothing(x.shape, x)
    chosen = segments(
        width, SegmentOptions(fs, "boxcar" if window is None else window, width, 0, nfft, *rest)
    )
    frames = chosen.plan([x.dtype], Output.POWER)
    frequencies = chosen.frequencies(frames)
    operation = Density(chosen.welch(frames), time, bins=frequencies.shape[0], one_segment=True)
    return Request(operation, lambda shape: shape[time] == length, coordinates=lambda shape: (frequencies,))


@entry("x", "y", call_name="signal.csd")
def _cross(x: Array, y: Array, axis: Option, average: Option, is_coherence: bool, *given: Option) -> Request:
    is_median = arguments.choice("average", average, AVERAGES) == "median"
    lengths = [source.shape[arguments.axis_index(axis, source.ndim)] for source in (x, y)]
    axis = arguments.integer("axis", axis)
    if min(lengths) == 0:
        return _nothing(crossed_shape(x.shape, y.shape, axis, bins=0), x, y)
    chosen = segments(max(lengths), SegmentOptions(*given))
    frames = chosen.plan([x.dtype, y.dtype], Output.SPECTRUM)
    frequencies = chosen.frequencies(frames)

    def suits(first: Shape, second: Shape) -> bool:
        return chosen.suit(min(first[axis], second[axis]))

    operation = Density(chosen.welch(frames), axis, frequencies.shape[0], is_median, is_coherence)
    return Request(operation, suits, chosen.warning, lambda shape: (frequencies,))


_cross.takes_lazy_others = True


@preparable
def welch(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> tuple[ArrayT, ArrayT]:
    """The power spectral density by Welch's method, as `scipy.signal.welch`. No spectrogram is stored.

    Parameters
    ----------
    x : array_like
        Real or complex signals.
    fs : float
        Samples per second.
    window : str, tuple or array_like
    nperseg, noverlap, nfft : int, optional
        Samples in a segment (256, or the window's length), shared with the next (half), and in its DFT
        (`nperseg`).
    detrend : {"constant", "linear", False} or callable
        What to remove from each segment. The first is fused. A function gets NumPy arrays (..., nperseg).
    return_onesided : bool
        For real signals, fold the negative frequencies onto the positive.
    scaling : {"density", "spectrum"}
        Squared units of `x` per hertz, or squared units.
    axis : int
        The time axis.
    average : {"mean", "median", "max"}
        The mean is summed in double. "max" holds each bin's largest power, which shows a brief tone that the
        mean would hide; SciPy has no such option. Both are fused, and the median needs the whole spectrogram
        in memory.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    Pxx : real array
        With the bins along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> f, power = signal.welch(2 * np.sin(np.pi / 4 * np.arange(4096)), fs=800, scaling="spectrum")
    >>> float(f[power.argmax()]), round(float(power.max()), 6)
    (100.0, 2.0)
    """
    return _welch(x, axis, average, fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling)


@preparable
def periodogram(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = "boxcar",
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
) -> tuple[ArrayT, ArrayT]:
    """The power spectral density from one segment, as `scipy.signal.periodogram`.

    Parameters
    ----------
    x, fs, window, detrend, return_onesided, scaling, axis
        As for `welch`.
    nfft : int, optional
        The signal is cut or zero-padded to this length.

    Returns
    -------
    f, Pxx
        As from `welch`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.periodogram([1, 0, -1, 0], scaling="spectrum")[1]
    array([0. , 0.5, 0. ])
    """
    return _periodogram(x, axis, fs, window, nfft, detrend, return_onesided, scaling)


@preparable
def csd(
    x: ArrayT | Numbers,
    y: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> tuple[ArrayT, ArrayT]:
    """The cross spectral density, the average of ``conj(X) * Y``, as `scipy.signal.csd`.

    Parameters
    ----------
    x, y : array_like
        Their other axes broadcast, and the shorter is zero-padded.
    fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis, average
        As for `welch`, but with no "max".

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    Pxy : complex array
        With the bins along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> phase = np.pi / 4 * np.arange(4096)
    >>> f, cross = signal.csd(np.cos(phase), np.cos(phase + 1))
    >>> round(float(np.angle(cross[32])), 6)
    1.0
    """
    return _cross(
        x,
        y,
        axis,
        average,
        _CROSS_SPECTRUM,
        fs,
        window,
        nperseg,
        noverlap,
        nfft,
        detrend,
        return_onesided,
        scaling,
    )


@preparable
def coherence(
    x: ArrayT | Numbers,
    y: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    axis: int = -1,
) -> tuple[ArrayT, ArrayT]:
    """The magnitude-squared coherence, ``abs(Pxy) ** 2 / (Pxx * Pyy)``, as `scipy.signal.coherence`.

    Parameters
    ----------
    x, y, fs, window, nperseg, noverlap, nfft, detrend, axis
        As for `csd`.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    Cxy : real array
        From 0 to 1, with the bins along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> x = np.random.default_rng(0).standard_normal(4096)
    >>> np.allclose(signal.coherence(x, -3 * x)[1], 1)
    True
    """
    return _cross(
        x, y, axis, "mean", _COHERENCE, fs, window, nperseg, noverlap, nfft, detrend, True, "density"
    )

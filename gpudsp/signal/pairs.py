"""The cross spectra and the coherences of all pairs of channels."""

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, is_lazy
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import PREBUILT, Prebuilt, Request, entry
from .._core.engine.time_axis import ABOVE_ANY_CHANNELS, LAST, refuse_time_first
from .._core.estimates.pairs import Coherences, CrossMatrix
from .._core.frames.levels import Output
from .._core.frames.plan import Detrend
from .._core.frames.windows import Window
from .segments import AVERAGES, SegmentOptions, segments

_CROSS_SPECTRA, _COHERENCES = False, True


@entry("x", call_name="signal.csd_matrix")
def _matrix(x: Array, axis: Option, average: Option, is_coherence: bool, *given: Option) -> Request:
    if x.ndim < 2:
        raise ValueError(
            f"x must have the shape (..., channels, samples), got {x.shape}; for one signal use welch"
        )
    if axis is None:
        refuse_time_first(x.shape, ABOVE_ANY_CHANNELS)
    time = arguments.axis_index(-1 if axis is None else axis, x.ndim)
    if x.shape[time] == 0:
        raise ValueError(f"x must have at least one sample, got shape {x.shape}")
    is_median = arguments.choice("average", average, AVERAGES) == "median"
    chosen = segments(x.shape[time], SegmentOptions(*given))
    frames = chosen.plan([x.dtype], Output.SPECTRUM)
    frequencies = chosen.frequencies(frames)
    operation = CrossMatrix(
        chosen.welch(frames), time - x.ndim, frequencies.shape[0], is_median, is_coherence
    )
    return Request(
        operation,
        lambda shape: shape[time] >= ABOVE_ANY_CHANNELS and chosen.suit(shape[time]),
        chosen.warning,
        lambda shape: (frequencies,),
    )


@preparable
def csd_matrix(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = LAST,
    average: str = "mean",
) -> tuple[ArrayT, ArrayT]:
    """The cross spectral density of every pair of channels. Each channel is transformed once.

    Parameters
    ----------
    x : array_like, shape (..., channels, samples)
        Real or complex signals. With another `axis`, the channels are the last of the other axes.
    fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis, average
        As for `csd`. For the mean, memory does not grow with the length.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    P : complex array, shape (..., channels, channels, bins)
        ``P[i, j]`` is ``csd(x[i], x[j])``, and so ``P[j, i]`` is its conjugate.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> f, cross = signal.csd_matrix(np.cos(np.pi / 4 * np.arange(4096) + np.array([[0], [1], [3]])))
    >>> np.angle(cross[0, :, 32]).round(6)
    array([0., 1., 3.])
    """
    options = fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling
    return _matrix(x, None if axis is LAST else axis, average, _CROSS_SPECTRA, *options)


@preparable
def coherence_matrix(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    axis: int = LAST,
) -> tuple[ArrayT, ArrayT]:
    """The magnitude-squared coherence of every pair of channels. Each channel is transformed once.

    Parameters
    ----------
    x, fs, window, nperseg, noverlap, nfft, detrend, axis
        As for `csd_matrix`.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    C : real array, shape (..., channels, channels, bins)
        ``C[i, j]`` is ``coherence(x[i], x[j])``, from 0 to 1. A channel with no power gives NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> a, b = np.random.default_rng(0).standard_normal((2, 100_000))
    >>> signal.coherence_matrix([a, b, a + b])[1].mean(axis=-1).round(1)
    array([[1. , 0. , 0.5],
           [0. , 1. , 0.5],
           [0.5, 0.5, 1. ]])
    """
    options = fs, window, nperseg, noverlap, nfft, detrend
    if is_lazy(x):  # Cross spectra can be averaged over chunks of time, and coherences cannot.
        f, cross = csd_matrix(x, *options, axis=axis)
        lazy: Array = cross
        return f, PREBUILT[1](lazy, Prebuilt(Coherences(lazy.dtype)))
    return _matrix(x, None if axis is LAST else axis, "mean", _COHERENCES, *options, True, "density")

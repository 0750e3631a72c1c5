"""The short-time Fourier transform and the spectrogram."""

from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, any_shape, entry, window_and_filters
from .._core.engine.time_axis import LAST
from .._core.frames.spectrogram import Spectrogram
from .._core.frames.windows import Window
from .lengths import ShortTimeEntries
from .options import SPECTRA, Level, StftSettings, level, settings


@entry("x")
def analyse(x: Array, options: StftSettings, kept: Level) -> Request:
    return Request(Spectrogram(options.forward_plan(x.dtype, kept)), any_shape)


@entry("x", call_name="STFT.forward")
def spectra_under(x: Array, options: StftSettings) -> Request:
    return analyse.check(x, options, SPECTRA)


@entry("x", call_name="stft", weights=window_and_filters)
def _stft(x: Array, *framing: Option) -> Request:
    return analyse.check(x, settings(*framing), SPECTRA)


@entry("x", call_name="spectrogram", weights=window_and_filters)
def _spectrogram(
    x: Array, power: Option, db: Option, log: Option, floor: Option, *framing: Option
) -> Request:
    return analyse.check(x, settings(*framing), level(power, db, None, log, floor))


_STFT = ShortTimeEntries(_stft)
_SPECTROGRAM = ShortTimeEntries(_spectrogram)


@preparable
def stft(
    x: ArrayT | Numbers,
    *,
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    pad: int | tuple[int, int] | None = None,
    preemphasis: float = 0.0,
    lengths: ArrayLike = None,
    fill: float = 0.0,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """Short-time Fourier transform, as `librosa.stft`, in one fused kernel.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real, complex or integer signals. Integers are not rescaled.
    n_fft : int
        Samples in a frame.
    hop_length : int, optional
        Samples from one frame to the next. Default: ``win_length // 4``.
    win_length : int, optional
        Samples under the window, which is centred in the frame. Default: `n_fft`.
    window : str, tuple, float, callable or array_like
        A name or tuple for `scipy.signal.get_window` (periodic), a function of the length, or
        `win_length` samples.
    center : bool
        Pad ``n_fft // 2`` samples at each end, so that frame ``t`` is centred on sample ``t * hop_length``.
    pad_mode : {"constant", "reflect", "symmetric", "edge", "wrap", "linear_ramp"}
        As in `numpy.pad`.
    pad : int or (int, int), optional
        Samples on each side, or before and after, in place of those that `center` gives.
    preemphasis : float
        Take this share of each sample from the next, before the padding.
    lengths : array_like of int, optional
        The samples in each signal, with the batch's axes or its first few. A signal then has the frames that
        it would have alone; `features.frame_counts` says how many. No later sample is read. A length that
        does not fit its row is an error. On a GPU, where that would need a wait, it makes its item all NaN.
    fill : float
        What stands in the frames beyond a signal's own.
    axis : int
        Of time, which is replaced by (bins, frames) at the end. If it is not given, a last axis that looks
        like channels is an error.
    out : array, optional
        Receives the result. It is written directly if ``out.swapaxes(-1, -2)`` is contiguous.

    Returns
    -------
    complex array, shape (..., bins, frames)
        Unscaled, in the precision of `x`, as a view of frame-major storage. Real signals give
        ``n_fft // 2 + 1`` bins, and complex ones all `n_fft` in FFT order.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> spectra = gpudsp.stft(np.ones((8, 16000), np.float32), n_fft=512, hop_length=160)
    >>> spectra.shape, spectra.dtype
    ((8, 257, 101), dtype('complex64'))
    """
    framing = n_fft, hop_length, win_length, window, center, pad_mode, pad, preemphasis
    if lengths is None and axis is LAST:
        return _STFT.by_default(x, *framing, out=out)
    return _STFT.in_general(x, framing, axis, lengths, fill, out)


@preparable
def spectrogram(
    x: ArrayT | Numbers,
    *,
    power: float = 2.0,
    db: bool = False,
    log: str | None = None,
    floor: float | None = None,
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    pad: int | tuple[int, int] | None = None,
    preemphasis: float = 0.0,
    lengths: ArrayLike = None,
    fill: float = 0.0,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """``abs(stft(x)) ** power``, without ever storing the complex spectra.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real, complex or integer signals.
    power : float
        2 for power and 1 for magnitude. Any other exponent is fused too.
    db : bool
        Return ``10 * log10(max(abs(stft(x)) ** 2, 1e-10))``. The floor does not depend on the data.
    log : {"ln", "log10"}, optional
        Return this logarithm of ``max(value, floor)``. Not with `db`.
    floor : float, optional
        Default: 1e-10.
    n_fft, hop_length, win_length, window, center, pad_mode, pad, preemphasis, lengths, fill, axis, out
        As for `stft`.

    Returns
    -------
    real array, shape (..., bins, frames)
        In the precision of `x`, as a view of frame-major storage.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> tone = np.sin(2 * np.pi * 1000 * np.arange(16000) / 16000)
    >>> power = gpudsp.spectrogram(tone, n_fft=512)
    >>> int(power[:, 10].argmax()) * 16000 / 512
    1000.0
    """
    options = power, db, log, floor, n_fft, hop_length, win_length, window, center, pad_mode, pad, preemphasis
    if lengths is None and axis is LAST:
        return _SPECTROGRAM.by_default(x, *options, out=out)
    return _SPECTROGRAM.in_general(x, options, axis, lengths, fill, out)

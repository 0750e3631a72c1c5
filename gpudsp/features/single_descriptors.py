"""librosa's descriptors, one to a function."""

from .._core.arrays.kinds import ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.time_axis import LAST
from .._core.frames.windows import Window
from .frame_descriptors import describe


@preparable
def spectral_centroid(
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
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The mean frequency of each frame, weighted by magnitude, as `librosa.feature.spectral_centroid`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    freq : array_like, shape (bins,), optional
        The bins' frequencies, in place of those that follow from `sr`.
    n_fft, hop_length, win_length, window, center, pad_mode, lengths, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., 1, frames)
        In hertz. Silence gives zero.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000)
    >>> round(float(features.spectral_centroid(tone, sr=8000)[0, 5]))
    1000
    """
    framing = n_fft, hop_length, win_length, window, center, pad_mode
    result: ArrayT = describe(x, ("centroid",), sr, freq, {}, framing, lengths, axis, out)
    return result


@preparable
def spectral_bandwidth(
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
    norm: bool = True,
    p: float = 2,
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The spread of each frame about its centroid, as `librosa.feature.spectral_bandwidth`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    freq : array_like, shape (bins,), optional
        The bins' frequencies, in place of those that follow from `sr`.
    norm : bool
        Scale each frame's magnitudes to a sum of one.
    p : float
        The distances from the centroid are raised to this power, and their sum to its inverse.
    n_fft, hop_length, win_length, window, center, pad_mode, lengths, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., 1, frames)
        In hertz.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000)
    >>> round(float(features.spectral_bandwidth(tone, sr=8000)[0, 5]))
    3
    """
    framing = n_fft, hop_length, win_length, window, center, pad_mode
    result: ArrayT = describe(
        x, ("bandwidth",), sr, freq, {"norm": norm, "p": p}, framing, lengths, axis, out
    )
    return result


@preparable
def spectral_rolloff(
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
    roll_percent: float = 0.85,
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The frequency under which most of each frame lies, as `librosa.feature.spectral_rolloff`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    freq : array_like, shape (bins,), optional
        The bins' frequencies, in place of those that follow from `sr`.
    roll_percent : float
        The share of the frame's magnitudes, between 0 and 1.
    n_fft, hop_length, win_length, window, center, pad_mode, lengths, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., 1, frames)
        In hertz. It moves in steps of a bin, so its gradient is zero.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000)
    >>> round(float(features.spectral_rolloff(tone, sr=8000)[0, 5]))
    1004
    """
    framing = n_fft, hop_length, win_length, window, center, pad_mode
    result: ArrayT = describe(
        x, ("rolloff",), sr, freq, {"roll_percent": roll_percent}, framing, lengths, axis, out
    )
    return result


@preparable
def spectral_flatness(
    x: ArrayT | Numbers,
    *,
    n_fft: int = 2048,
    hop_length: int = 512,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    amin: float = 1e-10,
    power: float = 2.0,
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """How like noise each frame is, as `librosa.feature.spectral_flatness`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    amin : float
        Each level is at least this.
    power : float
        A level is a magnitude to this power.
    n_fft, hop_length, win_length, window, center, pad_mode, lengths, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., 1, frames)
        The levels' geometric mean over their arithmetic mean: near 0 for a tone, and 1 for silence.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000)
    >>> bool(features.spectral_flatness(tone)[0, 5] < 1e-9)
    True
    """
    framing = n_fft, hop_length, win_length, window, center, pad_mode
    result: ArrayT = describe(
        x, ("flatness",), 1, None, {"amin": amin, "power": power}, framing, lengths, axis, out
    )
    return result


@preparable
def rms(
    x: ArrayT | Numbers,
    *,
    frame_length: int = 2048,
    hop_length: int = 512,
    center: bool = True,
    pad_mode: str = "constant",
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The root of the mean square of each frame's samples, as `librosa.feature.rms`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    frame_length : int
        Samples in a frame. They get no window.
    hop_length, center, pad_mode, lengths, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., 1, frames)
        In the units and the precision of `x`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.rms(np.full(4096, 3.0), center=False).round(6)
    array([[3., 3., 3., 3., 3.]])
    """
    framing = frame_length, hop_length, None, "hann", center, pad_mode
    result: ArrayT = describe(x, ("rms",), 1, None, {}, framing, lengths, axis, out)
    return result

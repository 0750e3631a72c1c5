"""Mel spectrograms and cepstral coefficients."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._core import arguments
from .._core.arrays.kinds import ArrayLike, accept
from .._core.dispatch import Call
from .._core.operations.cosine import cosine_transform
from .._core.operations.stft import stft
from .._core.plans.mel import MelBank, sparse_bands
from .._core.plans.transform import Kind, Transform
from .._core.plans.twiddles import Table
from .._core.plans.windows import Window
from .forward import analyse
from .options import level, settings

_MEL_HOP = 512  # librosa's default for these functions, unlike that of its stft


def mel_bank(
    sr: Any,
    n_fft: Any,
    n_mels: Any,
    fmin: Any = 0.0,
    fmax: Any = None,
    htk: Any = False,
    norm: Any = "slaney",
) -> MelBank:
    sr, fmin = arguments.positive("sr", sr), arguments.real("fmin", fmin)
    fmax = sr / 2 if fmax is None else arguments.real("fmax", fmax)
    if not 0 <= fmin < fmax:
        raise ValueError(f"fmin must be at least 0 and below fmax={fmax}, got {fmin}")
    if norm is None or isinstance(norm, str):
        norm = arguments.choice("norm", norm, ("slaney", None))
    elif norm != math.inf:
        norm = arguments.positive("norm", norm)
    sizes = arguments.integer("n_fft", n_fft, 1), arguments.integer("n_mels", n_mels, 1)
    bank = MelBank(sr, *sizes, fmin, fmax, arguments.flag("htk", htk), norm)
    if empty := sum(len(band.weights) == 0 for band in sparse_bands(bank)):
        message = (
            f"{empty} of the {n_mels} mel filters are empty, with no bin under them; use fewer mels or a "
            "larger n_fft"
        )
        warnings.warn(message, stacklevel=3)
    return bank


def mel_filters(
    *,
    sr: float,
    n_fft: int,
    n_mels: int = 128,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    norm: str | float | None = "slaney",
    dtype: DTypeLike = np.float32,
) -> Table:
    """The triangular filters that sum a spectrum into mel bands, as `librosa.filters.mel`.

    Parameters
    ----------
    sr : float
        Samples per second.
    n_fft, n_mels : int
        Points in the DFT, and bands. Bands so narrow that they miss every bin give a warning.
    fmin, fmax : float
        The range in hertz. Default: up to ``sr / 2``.
    htk : bool
        Use HTK's scale rather than Slaney's.
    norm : "slaney", float or None
        Give each filter unit area, unit p-norm, or a peak of 1.
    dtype : floating dtype

    Returns
    -------
    NumPy array, shape (n_mels, n_fft // 2 + 1)

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.mel_filters(sr=16000, n_fft=400, n_mels=80).shape
    (80, 201)
    """
    if np.dtype(dtype).kind != "f":
        raise TypeError(f"dtype must be floating, got {np.dtype(dtype)}")
    return mel_bank(sr, n_fft, n_mels, fmin, fmax, htk, norm).weights().astype(dtype)


def melspectrogram(
    x: ArrayLike,
    *,
    sr: float,
    n_mels: int = 128,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    norm: str | float | None = "slaney",
    power: float = 2.0,
    db: bool = False,
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    out: ArrayLike = None,
) -> Any:
    """As `librosa.feature.melspectrogram`, in one kernel: the linear spectrogram is never stored.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real or integer signals.
    sr, n_mels, fmin, fmax, htk, norm
        As for `mel_filters`.
    power : float
        The exponent of the magnitudes that are summed. 1 and 2 are fused.
    db : bool
        Return ``10 * log10(max(mel power, 1e-10))``.
    n_fft, win_length, window, center, pad_mode, out
        As for `stft`.
    hop_length : int, optional
        Default: 512, as in librosa's mel functions, whatever `n_fft` is.

    Returns
    -------
    real array, shape (..., n_mels, frames)

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> clips = np.ones((4, 16000), np.float32)
    >>> gpudsp.melspectrogram(clips, sr=16000, n_fft=400, hop_length=160, n_mels=80, db=True).shape
    (4, 80, 101)
    """
    options = settings(
        n_fft, _MEL_HOP if hop_length is None else hop_length, win_length, window, center, pad_mode
    )
    return analyse(x, options, level(power, db, mel_bank(sr, n_fft, n_mels, fmin, fmax, htk, norm)), out)


def mfcc(
    x: ArrayLike,
    *,
    sr: float,
    n_mfcc: int = 20,
    top_db: float | None = 80.0,
    lifter: float = 0.0,
    n_mels: int = 128,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    norm: str | float | None = "slaney",
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    out: ArrayLike = None,
) -> Any:
    """Mel-frequency cepstral coefficients, as `librosa.feature.mfcc` gives them for each signal alone.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real or integer signals.
    sr : float
        Samples per second.
    n_mfcc : int
        How many coefficients of the orthonormal DCT-II of the mel decibels to keep.
    top_db : float or None
        The floor under the decibels, this far below the loudest of the same signal.
    lifter : float
        If above 0, multiply coefficient ``k`` by ``1 + lifter / 2 * sin(pi * (k + 1) / lifter)``.
    n_mels, fmin, fmax, htk, norm, n_fft, hop_length, win_length, window, center, pad_mode, out
        As for `melspectrogram`.

    Returns
    -------
    real array, shape (..., n_mfcc, frames)

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> gpudsp.mfcc(np.ones((4, 22050)), sr=22050).shape
    (4, 20, 44)
    """
    options = settings(
        n_fft, _MEL_HOP if hop_length is None else hop_length, win_length, window, center, pad_mode
    )
    kept, data = level(2, True, mel_bank(sr, n_fft, n_mels, fmin, fmax, htk, norm)), accept(x)
    if arguments.integer("n_mfcc", n_mfcc, 1) > n_mels:
        raise ValueError(f"n_mfcc must be at most n_mels={n_mels}, got {n_mfcc}")
    depth = None if top_db is None else arguments.not_negative("top_db", top_db)
    lifter = arguments.not_negative("lifter", lifter)
    frames, plan = options.frames(data), options.forward_plan(data.dtype, kept)
    dct = Transform(
        Kind.DCT2, n_mels, data.ndim, plan.precision, scale=(2 * n_mels) ** -0.5, first_weight=0.5**0.5
    )
    with Call(x, data, out) as call:
        backend, signals = call.backend, call.take(data, plan.sample_dtype)
        result = call.output((*data.shape[:-1], n_mfcc, frames), plan.target_dtype, frame_major=True)
        decibels = stft(backend, signals, plan)
        if depth is not None:
            backend.xp.maximum(decibels, decibels.max(axis=(-2, -1), keepdims=True) - depth, out=decibels)
        coefficients = cosine_transform(backend, decibels, dct, decibels)[..., :n_mfcc]
        backend.xp.multiply(
            coefficients, backend.table(_lifter, result.dtype, n_mfcc, lifter), out=result.swapaxes(-1, -2)
        )
        return call.give(result)


def _lifter(count: int, lifter: float) -> Table:
    return 1 + lifter / 2 * np.sin(np.pi * np.arange(1, count + 1) / (lifter or 1))

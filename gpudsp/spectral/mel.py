"""Mel spectrograms and cepstral coefficients."""

import math

import numpy as np
from numpy.typing import DTypeLike

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import (
    Array,
    ArrayLike,
)
from .._core.arrays.types import ArrayT, Numbers
from .._core.callers import warn_user
from .._core.engine.prepared import preparable
from .._core.engine.route import Options, Request, any_shape, entry, window_and_filters
from .._core.engine.time_axis import LAST
from .._core.features.cepstrum import Cepstrum
from .._core.frames.mel import Bank, GivenBank, MelBank, sparse_bands
from .._core.frames.spectrogram import Spectrogram
from .._core.frames.windows import Window
from .._core.maths.twiddles import Table
from .lengths import ShortTimeEntries
from .options import StftSettings, level, settings

_MEL_HOP = 512  # This is librosa's default for these functions, unlike that of its stft.


def checked_bank(
    sr: Option,
    n_fft: Option,
    n_mels: Option,
    fmin: Option = 0.0,
    fmax: Option = None,
    htk: Option = False,
    norm: Option = "slaney",
) -> MelBank:
    sr, fmin = arguments.positive("sr", sr), arguments.real("fmin", fmin)
    fmax = sr / 2 if fmax is None else arguments.real("fmax", fmax)
    if not 0 <= fmin < fmax:
        raise ValueError(f"fmin must be at least 0 and below fmax={fmax}, got {fmin}")
    if norm is None or isinstance(norm, str):
        norm = arguments.choice("norm", norm, ("slaney", None))
    elif norm != math.inf:
        norm = arguments.positive("norm", norm)
    n_fft, n_mels = arguments.count("n_fft", n_fft, 1), arguments.count("n_mels", n_mels, 1)
    return MelBank(sr, n_fft, n_mels, fmin, fmax, arguments.flag("htk", htk), norm)


def warning_for(bank: Bank) -> str:
    empty = sum(len(band.weights) == 0 for band in sparse_bands(bank))
    if not empty or isinstance(bank, GivenBank):
        return ""
    return (
        f"{empty} of the {bank.n_mels} mel filters are empty, with no bin under them; use fewer mels or a "
        "larger n_fft"
    )


def mel_bank(sr: Option, n_fft: Option, n_mels: Option, *scale: Option) -> MelBank:
    """It warns now, if any filter is empty."""
    bank = checked_bank(sr, n_fft, n_mels, *scale)
    if warning := warning_for(bank):
        warn_user(warning)
    return bank


def _given_bank(filters: ArrayLike, n_fft: int) -> GivenBank:
    values = host_numbers(filters, "filters", real=True)
    if values.ndim != 2 or values.shape[1] != n_fft // 2 + 1 or len(values) == 0:
        raise ValueError(
            f"filters must have the shape (bands, {n_fft // 2 + 1}) for n_fft={n_fft}, got {values.shape}"
        )
    return GivenBank(frozen(values), n_fft)


def _settings_and_bank(
    filters: ArrayLike,
    sr: Option,
    n_mels: Option,
    fmin: Option,
    fmax: Option,
    htk: Option,
    norm: Option,
    n_fft: Option,
    hop_length: Option,
    *framing: Option,
) -> tuple[StftSettings, Bank]:
    options = settings(n_fft, _MEL_HOP if hop_length is None else hop_length, *framing)
    if filters is not None:
        return options, _given_bank(filters, options.framing.width)
    return options, checked_bank(sr, n_fft, n_mels, fmin, fmax, htk, norm)


@entry("x", call_name="melspectrogram", weights=window_and_filters)
def _melspectrogram(
    x: Array, power: Option, db: Option, log: Option, floor: Option, *bands_and_framing: Option
) -> Request:
    options, bank = _settings_and_bank(*bands_and_framing)
    plan = options.forward_plan(x.dtype, level(power, db, bank, log, floor))
    return Request(Spectrogram(plan), any_shape, warning_for(bank))


@entry("x", call_name="mfcc", weights=window_and_filters)
def _mfcc(x: Array, n_mfcc: Option, top_db: Option, lifter: Option, *bands_and_framing: Option) -> Request:
    options, bank = _settings_and_bank(*bands_and_framing)
    count = min(arguments.integer("n_mfcc", n_mfcc, 1), bank.n_mels)
    operation = Cepstrum(
        options.forward_plan(x.dtype, level(power=2, db=True, mel=bank)),
        count,
        depth=None if top_db is None else arguments.not_negative("top_db", top_db),
        lifter=arguments.not_negative("lifter", lifter),
    )
    return Request(operation, any_shape, warning_for(bank))


_MELSPECTROGRAM = ShortTimeEntries(_melspectrogram)
_MFCC = ShortTimeEntries(_mfcc)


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


@preparable
def melspectrogram(
    x: ArrayT | Numbers,
    *,
    sr: float | None = None,
    filters: ArrayLike = None,
    n_mels: int = 128,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    norm: str | float | None = "slaney",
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
    """As `librosa.feature.melspectrogram`, in one kernel: the linear spectrogram is never stored.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real or integer signals.
    sr, n_mels, fmin, fmax, htk, norm
        As for `mel_filters`.
    filters : array_like, shape (bands, n_fft // 2 + 1), optional
        Your own bank, in place of those options.
    power : float
        The exponent of the magnitudes that are summed.
    db : bool
        Return ``10 * log10(max(mel power, 1e-10))``.
    log, floor
        As for `spectrogram`.
    n_fft, win_length, window, center, pad_mode, pad, preemphasis, lengths, fill, axis, out
        As for `stft`.
    hop_length : int, optional
        Default: 512, as in librosa's mel functions, whatever `n_fft` is.

    Returns
    -------
    real array, shape (..., n_mels, frames)
        In C's order.

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> clips = np.ones((4, 16000), np.float32)
    >>> gpudsp.melspectrogram(clips, sr=16000, n_fft=400, hop_length=160, n_mels=80, db=True).shape
    (4, 80, 101)
    """
    options: Options = power, db, log, floor, filters, sr, n_mels, fmin, fmax, htk, norm
    options += n_fft, hop_length, win_length, window, center, pad_mode, pad, preemphasis
    if lengths is None and axis is LAST:
        return _MELSPECTROGRAM.by_default(x, *options, out=out)
    return _MELSPECTROGRAM.in_general(x, options, axis, lengths, fill, out)


@preparable
def mfcc(
    x: ArrayT | Numbers,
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
    pad: int | tuple[int, int] | None = None,
    preemphasis: float = 0.0,
    lengths: ArrayLike = None,
    fill: float = 0.0,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """Mel-frequency cepstral coefficients, as `librosa.feature.mfcc` gives them for each signal alone.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real or integer signals.
    sr : float
        Samples per second.
    n_mfcc : int
        How many coefficients of the orthonormal DCT-II of the mel decibels to keep. There are at most
        `n_mels`.
    top_db : float or None
        The floor under the decibels, this far below the loudest of the same signal.
    lifter : float
        If above 0, multiply coefficient ``k`` by ``1 + lifter / 2 * sin(pi * (k + 1) / lifter)``.
    n_mels, fmin, fmax, htk, norm, hop_length
        As for `melspectrogram`.
    n_fft, win_length, window, center, pad_mode, pad, preemphasis, lengths, fill, axis, out
        As for `stft`.

    Returns
    -------
    real array, shape (..., n_mfcc, frames)
        In C's order.

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> gpudsp.mfcc(np.ones((4, 22050)), sr=22050).shape
    (4, 20, 44)
    """
    options: Options = n_mfcc, top_db, lifter, None, sr, n_mels, fmin, fmax, htk, norm
    options += n_fft, hop_length, win_length, window, center, pad_mode, pad, preemphasis
    if lengths is None and axis is LAST:
        return _MFCC.by_default(x, *options, out=out)
    return _MFCC.in_general(x, options, axis, lengths, fill, out)

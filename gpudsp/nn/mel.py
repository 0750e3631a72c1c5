"""Mel spectrograms and cepstral coefficients, with torchaudio's arguments."""

from typing import Any

import torch

from .._core import arguments
from .._core.arrays.kinds import ArrayLike, shape_of
from .._core.callers import warn_user
from .._core.features.plan import CepstralBasis
from .._core.maths.precision import DOUBLE
from .._core.plain.arithmetic import floating, product
from .._core.plain.borders import zeroed_from
from .._core.plain.frames import near_the_peak
from .._core.stored import State
from ..spectral.mel import mel_bank
from .decibels import decibels
from .device_entries import part
from .lengths import checked
from .spectrogram import Spectrogram, WindowFunction
from .stored import FusedModule, PrivateChild, StoredModule, restore_child


def mixed(values: torch.Tensor, matrix: torch.Tensor) -> torch.Tensor:
    """Multiply (..., rows, frames) by a matrix to give (..., columns, frames). Autocast stays out."""
    return product(values.transpose(-1, -2), matrix).transpose(-1, -2)


def _filters(
    sample_rate: int, bins: int, n_mels: int, f_min: float, f_max: float | None, norm: str | None, scale: str
) -> torch.Tensor:
    """Return (bins, bands). torchaudio spreads the bins evenly up to half the rate, rounded down."""
    is_htk = arguments.choice("mel_scale", scale, ("htk", "slaney")) == "htk"
    even_rate = arguments.positive("sample_rate", sample_rate) // 2 * 2
    norm = arguments.choice("norm", norm, (None, "slaney"))
    bank = mel_bank(even_rate, 2 * (bins - 1), n_mels, f_min, f_max, is_htk, norm)
    return torch.tensor(bank.weights().T.copy(), dtype=torch.get_default_dtype())


class MelScale(StoredModule):
    """Sums bins into mel bands, as `torchaudio.transforms.MelScale`, with the same checkpoints.

    It takes (..., n_stft, frames) and gives (..., n_mels, frames). From a waveform, `MelSpectrogram` is
    faster.

    Parameters
    ----------
    n_mels, sample_rate, f_min, f_max, norm, mel_scale
        As for `MelSpectrogram`.
    n_stft : int
        The spectrogram's bins: ``n_fft // 2 + 1``.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.MelScale(n_mels=40)(torch.ones(2, 201, 7)).shape
    torch.Size([2, 40, 7])
    """

    fb: torch.Tensor  # Its shape is (bins, bands).

    def __init__(
        self,
        n_mels: int = 128,
        sample_rate: int = 16000,
        f_min: float = 0.0,
        f_max: float | None = None,
        n_stft: int = 201,
        norm: str | None = None,
        mel_scale: str = "htk",
    ) -> None:
        super().__init__()
        bins = arguments.count("n_stft", n_stft, 2)
        self.register_buffer("fb", _filters(sample_rate, bins, n_mels, f_min, f_max, norm, mel_scale))
        self.n_mels, self.sample_rate, self.norm, self.mel_scale = n_mels, sample_rate, norm, mel_scale
        self.f_min, self.f_max = f_min, float(sample_rate // 2) if f_max is None else f_max

    def forward(self, specgram: torch.Tensor) -> torch.Tensor:
        if specgram.is_complex():
            raise TypeError("specgram must hold powers or magnitudes, got complex values; pass its abs()")
        return mixed(floating(specgram), self.fb)


class _MelScale(PrivateChild):
    """Modules of format 2 name this class, so renaming it needs a migration."""

    fb: torch.Tensor  # Its shape is (bins, bands).

    def __init__(self, filters: torch.Tensor) -> None:
        super().__init__()
        self.register_buffer("fb", filters)

    def forward(self, specgram: torch.Tensor) -> torch.Tensor:
        return mixed(specgram, self.fb)


class MelSpectrogram(FusedModule):
    """A mel spectrogram in one kernel, as `torchaudio.transforms.MelSpectrogram`, with the same checkpoints.

    It takes a waveform (..., samples), and perhaps `lengths` as `gpudsp.stft` does. It gives (..., n_mels,
    frames).

    Parameters
    ----------
    sample_rate : int
        In hertz.
    n_fft, win_length, hop_length, pad, window_fn, power, normalized, wkwargs, center, pad_mode
        As for `Spectrogram`.
    f_min, f_max : float
        Where the filters begin and end, in hertz. By default they reach half the rate.
    n_mels : int
    onesided : bool, optional
        Has no effect, as in torchaudio.
    norm : {None, "slaney"}
        "slaney" gives each filter the same area.
    mel_scale : {"htk", "slaney"}

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.MelSpectrogram(16000, hop_length=160, n_mels=80)(torch.zeros(2, 16000)).shape
    torch.Size([2, 80, 101])
    """

    def __init__(
        self,
        sample_rate: int = 16000,
        n_fft: int = 400,
        win_length: int | None = None,
        hop_length: int | None = None,
        f_min: float = 0.0,
        f_max: float | None = None,
        pad: int = 0,
        n_mels: int = 128,
        window_fn: WindowFunction = torch.hann_window,
        power: float = 2.0,
        normalized: bool = False,
        wkwargs: dict[str, Any] | None = None,
        center: bool = True,
        pad_mode: str = "reflect",
        onesided: bool | None = None,
        norm: str | None = None,
        mel_scale: str = "htk",
    ) -> None:
        super().__init__()
        if onesided is not None:
            warn_user("onesided has no effect on a mel spectrogram")
        power = arguments.positive("power", power)
        self.spectrogram = Spectrogram(
            n_fft, win_length, hop_length, pad, window_fn, power, normalized, wkwargs, center, pad_mode
        )
        self.sample_rate, self.n_mels, self.f_min, self.f_max = sample_rate, n_mels, f_min, f_max
        self.n_fft, self.pad, self.power, self.normalized = n_fft, pad, power, normalized
        self.win_length, self.hop_length = self.spectrogram.win_length, self.spectrogram.hop_length
        self.mel_scale = _MelScale(
            _filters(sample_rate, n_fft // 2 + 1, n_mels, f_min, f_max, norm, mel_scale)
        )

    def __setstate__(self, stored: State) -> None:
        super().__setstate__(stored)
        restore_child(self.mel_scale, _MelScale)

    def forward(self, waveform: torch.Tensor, lengths: ArrayLike = None) -> torch.Tensor:
        spectrogram, fb = part(self, "spectrogram"), part(part(self, "mel_scale"), "fb")
        if fb.requires_grad:  # Only the filters' product need leave our kernels.
            return mixed(spectrogram(waveform, lengths=lengths), fb)
        bands: torch.Tensor = spectrogram._through(waveform, fb, spectrogram.power, lengths)
        return bands


class MFCC(FusedModule):
    """Cepstral coefficients, as `torchaudio.transforms.MFCC`, with the same checkpoints.

    It takes a waveform (..., samples) and gives (..., n_mfcc, frames). The decibels have a floor, 80 dB under
    the loudest along the waveform's last two axes. So give a batch the shape (batch, 1, samples), or its
    items will share one floor. With `lengths`, as `gpudsp.stft` takes them, each item has its own.

    Parameters
    ----------
    sample_rate : int
        In hertz.
    n_mfcc : int
    dct_type : {2}
    norm : {"ortho", None}
        Of the DCT.
    log_mels : bool
        Take ``log(mel + 1e-6)`` in place of decibels.
    melkwargs : dict, optional
        For `MelSpectrogram`.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.MFCC(n_mfcc=13, melkwargs={"n_mels": 40})(torch.zeros(2, 1, 16000)).shape
    torch.Size([2, 1, 13, 81])
    """

    dct_mat: torch.Tensor  # Its shape is (bands, coefficients).

    def __init__(
        self,
        sample_rate: int = 16000,
        n_mfcc: int = 40,
        dct_type: int = 2,
        norm: str | None = "ortho",
        log_mels: bool = False,
        melkwargs: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.dct_type = arguments.choice("dct_type", dct_type, (2,))
        self.norm = arguments.choice("norm", norm, ("ortho", None))
        self.sample_rate, self.n_mfcc, self.log_mels, self.top_db = sample_rate, n_mfcc, log_mels, 80.0
        self.MelSpectrogram = MelSpectrogram(sample_rate, **melkwargs or {})
        bands = self.MelSpectrogram.n_mels
        if arguments.integer("n_mfcc", n_mfcc, 1) > bands:
            raise ValueError(f"n_mfcc must be at most n_mels={bands}, got {n_mfcc}")
        basis = CepstralBasis(bands, n_mfcc, None, 0, DOUBLE).basis()
        if norm is None:
            basis *= 2 * (bands / 2) ** 0.5
            basis[0] *= 2**0.5
        self.register_buffer("dct_mat", torch.tensor(basis.T.copy(), dtype=torch.get_default_dtype()))

    def forward(self, waveform: torch.Tensor, lengths: ArrayLike = None) -> torch.Tensor:
        bands = self.MelSpectrogram(waveform, lengths=lengths)
        if lengths is None:
            return cepstra(bands, self.dct_mat, self.log_mels, self.top_db)
        counts = self.MelSpectrogram.spectrogram.frame_counts(checked(lengths, waveform))
        return cepstra(bands, self.dct_mat, self.log_mels, self.top_db, counts, len(shape_of(lengths)))


def cepstra(
    bands: torch.Tensor,
    basis: torch.Tensor,
    log_mels: bool,
    top_db: float,
    counts: torch.Tensor | None = None,
    item_axes: int = -1,
) -> torch.Tensor:
    """Return `MFCC`'s result. Any `counts` of frames were given for the first `item_axes` of the batch."""
    if log_mels:
        levels = torch.log(bands + 1e-6)
    else:  # With lengths, each item is as it would be alone.
        levels = near_the_peak(decibels(bands, 10.0), top_db, 2 if item_axes == bands.ndim - 2 else 3)
    coefficients = mixed(levels, basis)
    return coefficients if counts is None else zeroed_from(coefficients, counts[..., None, None])

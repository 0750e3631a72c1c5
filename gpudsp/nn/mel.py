"""Mel spectrograms and cepstral coefficients, with torchaudio's arguments."""

from typing import Any

import torch

from .._core import arguments
from .._core.arrays.kinds import ArrayLike, shape_of
from .._core.callers import warn_user
from .._core.features.plan import CepstralBasis
from .._core.frames.levels import POWER_FLOOR
from .._core.maths.precision import DOUBLE
from .._core.stored import State
from ..spectral.mel import mel_bank
from .device_entries import part
from .lengths import checked, within
from .spectrogram import Spectrogram, WindowFunction
from .stored import PrivateChild, StoredModule, restore_child

_LOG_OFFSET = 1e-6


def mixed(values: torch.Tensor, matrix: torch.Tensor) -> torch.Tensor:
    """Multiply (..., rows, frames) by a matrix to give (..., columns, frames). Autocast stays out."""
    if values.is_meta:
        return (values.mT @ matrix.to(values)).mT
    with torch.autocast(values.device.type, enabled=False):
        return (values.mT @ matrix.to(values)).mT


class _MelScale(PrivateChild):
    """Modules of format 2 name this class, so renaming it needs a migration."""

    fb: torch.Tensor  # Its shape is (bins, bands).

    def __init__(self, filters: torch.Tensor) -> None:
        super().__init__()
        self.register_buffer("fb", filters)

    def forward(self, specgram: torch.Tensor) -> torch.Tensor:
        return mixed(specgram, self.fb)


class MelSpectrogram(StoredModule):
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
        is_htk = arguments.choice("mel_scale", mel_scale, ("htk", "slaney")) == "htk"
        # torchaudio spreads the bins evenly up to half the rate, rounded down, even if n_fft is odd.
        even_rate, even_length = arguments.positive("sample_rate", sample_rate) // 2 * 2, n_fft // 2 * 2
        bank = mel_bank(
            even_rate,
            even_length,
            n_mels,
            f_min,
            f_max,
            is_htk,
            arguments.choice("norm", norm, (None, "slaney")),
        )
        self.mel_scale = _MelScale(torch.tensor(bank.weights().T.copy(), dtype=torch.get_default_dtype()))

    def __setstate__(self, stored: State) -> None:
        super().__setstate__(stored)
        restore_child(self.mel_scale, _MelScale)

    def forward(self, waveform: torch.Tensor, *, lengths: ArrayLike = None) -> torch.Tensor:
        spectrogram, fb = part(self, "spectrogram"), part(part(self, "mel_scale"), "fb")
        if fb.requires_grad:  # The filters are being learned.
            return mixed(spectrogram(waveform, lengths=lengths), fb)
        bands: torch.Tensor = spectrogram._through(waveform, fb, lengths)
        return bands


class MFCC(StoredModule):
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

    def forward(self, waveform: torch.Tensor, *, lengths: ArrayLike = None) -> torch.Tensor:
        bands = self.MelSpectrogram(waveform, lengths=lengths)
        if self.log_mels:
            levels = torch.log(bands + _LOG_OFFSET)
        else:
            decibels = 10 * torch.log10(bands.clamp(min=POWER_FLOOR))
            # With lengths, each item is as it would be alone.
            shared = 2 if lengths is not None and len(shape_of(lengths)) == bands.ndim - 2 else 3
            loudest = decibels.amax(tuple(range(-min(shared, decibels.ndim), 0)), keepdim=True)
            levels = torch.maximum(decibels, loudest - self.top_db)
        coefficients = mixed(levels, self.dct_mat)
        if lengths is None:
            return coefficients
        counts = self.MelSpectrogram.spectrogram.frame_counts(checked(lengths, waveform))
        return coefficients * within(coefficients, counts[..., None])

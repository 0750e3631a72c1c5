"""The survey's calls on tensors. `gpudsp.nn`'s transforms are drawn only where torchaudio is installed."""

import importlib.util
from typing import Any

import auraloss
import torch

import gpudsp
import gpudsp.nn

from .draw import COMPLEX, REAL, Call, Draw, beside


def _stft(x: torch.Tensor, n_fft: int, hop_length: int, **_: str) -> torch.Tensor:
    return torch.stft(x, n_fft, hop_length, return_complex=True)


def _function(draw: Draw) -> Call:
    name, n_fft = draw.of("fft", "rfft", "irfft"), draw.size(64, 2048) // 2 * 2
    rows = torch.from_numpy(draw.array(draw.size(4, 1 << 16), dtypes=REAL if name == "rfft" else COMPLEX))
    x = torch.from_numpy(draw.array(draw.size(2 * n_fft, 1 << 18)))
    framing = {"n_fft": n_fft, "hop_length": n_fft // 4, "window": "boxcar", "pad_mode": "reflect"}
    return draw.of(
        lambda: beside(getattr(gpudsp.fft, name), getattr(torch.fft, name), rows),
        lambda: beside(gpudsp.stft, _stft, x, **framing),
    )()


def _loss(draw: Draw) -> Call:
    pair = draw.item(2, draw.size(1, 8), 1, draw.size(4096, 1 << 15), dtypes=REAL[:1])
    losses = gpudsp.nn.MultiResolutionSTFTLoss(), auraloss.freq.MultiResolutionSTFTLoss()
    return beside(*losses, *torch.from_numpy(pair))


def _module(draw: Draw) -> Call:
    import torchaudio

    n_fft = draw.size(128, 2048) // 2 * 2
    x = torch.from_numpy(draw.array(draw.size(2 * n_fft, 1 << 18), dtypes=REAL[:1]))
    bands = {"n_fft": n_fft, "n_mels": min(80, n_fft // 12)}

    def of(name: str, source: torch.Tensor, **options: Any) -> Call:
        modules = (getattr(package, name)(**options) for package in (gpudsp.nn, torchaudio.transforms))
        call = beside(*modules, source)
        return call._replace(name=f"nn.{call.name}, {options}")

    return draw.of(
        lambda: of("Spectrogram", x, n_fft=n_fft, power=draw.of(1.0, 2.0, None)),
        lambda: of("InverseSpectrogram", gpudsp.nn.Spectrogram(n_fft, power=None)(x), n_fft=n_fft),
        lambda: of("MelSpectrogram", x, **bands),
        lambda: of("MFCC", x, n_mfcc=10, melkwargs=bands),
        lambda: of("Resample", x, orig_freq=draw.of(8000, 44100, 48000), new_freq=16000),
    )()


def _any_module(draw: Draw) -> Call:
    has_torchaudio = importlib.util.find_spec("torchaudio") is not None
    return draw.of(_loss, *[_module] * 5 * has_torchaudio)(draw)


FAMILIES = (_function, _any_module)

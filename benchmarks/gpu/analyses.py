"""The rows of constant-Q transforms, wavelets, many channels and music. The peers are written in PyTorch."""

from functools import partial
from typing import Any

import numpy as np
import torch

import gpudsp
from gpudsp import effects, features, signal

from .work import Function, Shape, Work, by_numpy_backend, by_torch

_SR, _CLIPS = 22050, (16, 220_500)


def _without_a_peer(name: str, ours: Function, shape: Shape, quick: Shape) -> Work:
    return Work(name, ours, by_numpy_backend(ours), {}, shape, quick)


def _constant_q(octave_bins: int) -> Work:
    ours = partial(gpudsp.cqt, sr=_SR, n_bins=7 * octave_bins, bins_per_octave=octave_bins, power=1)
    return _without_a_peer(f"cqt magnitudes, {7 * octave_bins} bins", ours, _CLIPS, (1, 1500))


def _wavelets(
    name: str, shape: Shape, quick: Shape, sr: float, frequencies: np.ndarray, power: int | None
) -> Work:
    def in_torch(x: Any) -> Any:
        """The wavelets' spectra are Gaussians, and the zeros keep the ends apart."""
        n, centres = 2 * x.shape[-1], torch.from_numpy(frequencies).to(x)[:, None]
        offsets = (torch.fft.fftfreq(n, 1 / sr, device=x.device) / centres - 1) * 7
        values = torch.fft.ifft(torch.fft.fft(x, n)[..., None, :] * torch.exp(-(offsets**2) / 2))[
            ..., : n // 2
        ]
        return values if power is None else values.abs() ** power

    ours = partial(gpudsp.cwt, sr=sr, frequencies=frequencies, power=power)
    return Work(name, ours, by_numpy_backend(ours), {"torch": in_torch}, shape, quick, peers_differ=True)


def _pairs_in_torch(x: Any) -> Any:
    window, segments = torch.hann_window(512, dtype=x.dtype, device=x.device), x.unfold(-1, 512, 256)
    spectra = torch.fft.rfft((segments - segments.mean(-1, keepdim=True)) * window).permute(2, 0, 1)
    cross = (spectra.conj() @ spectra.transpose(1, 2)).permute(1, 2, 0) / (
        segments.shape[1] * window @ window
    )
    cross[..., 1:-1] *= 2
    return cross


WORK = [
    _constant_q(12),
    _constant_q(36),
    _wavelets("cwt, 100 frequencies", (100_000,), (1300,), 1000, np.linspace(10, 109, 100), None),
    _wavelets("Morlet power, 40 frequencies", (20, 32, 1000), (1, 700), 250, np.arange(4.0, 44), 2),
    _without_a_peer("multitaper", lambda x: signal.multitaper(x, 250)[1], (60, 64, 1000), (2, 100)),
    Work(
        "csd_matrix, 64 channels",
        partial(signal.csd_matrix, nperseg=512),
        by_torch(_pairs_in_torch),
        {"torch": _pairs_in_torch},
        (64, 60_000),
        (3, 1024),
    ),
    _without_a_peer("hpss", lambda x: effects.hpss(x)[1], _CLIPS, (1, 2048)),
    _without_a_peer(
        "mel and pcen", lambda x: features.pcen(gpudsp.melspectrogram(x, sr=_SR), sr=_SR), _CLIPS, (1, 2048)
    ),
    _without_a_peer("onset_strength", partial(features.onset_strength, sr=_SR), _CLIPS, (1, 4096)),
]

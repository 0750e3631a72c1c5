"""Calls so small that most of their time is the call itself."""

from functools import partial
from typing import Any

import numpy as np
import scipy.fft
import specux
import torch

import gpudsp

from .workload import Case, Workload, noise

_SAMPLES = 1600  # a tenth of a second at 16 kHz


def one_transform(name: str, n: int, dtype: Any, threads: int) -> Case:
    x = noise((n,), dtype)
    return Case(x, partial(getattr(gpudsp.fft, name), x), {"scipy": partial(getattr(scipy.fft, name), x)})


def tensor_transform(name: str, n: int, dtype: Any, threads: int) -> Case:
    x = torch.from_numpy(noise((n,), dtype))
    return Case(
        x.numpy(), partial(getattr(gpudsp.fft, name), x), {"torch": partial(getattr(torch.fft, name), x)}
    )


def short_spectrogram(n_fft: int, hop: int, as_tensor: bool, threads: int) -> Case:
    samples = noise((_SAMPLES,))
    tensor, window = torch.from_numpy(samples), torch.hann_window(n_fft)
    x = tensor if as_tensor else samples
    peers = {
        "specux": partial(specux.stft, x, n_fft=n_fft, hop_length=hop, output="power"),
        "torch": lambda: torch.stft(tensor, n_fft, hop, window=window, return_complex=True).abs().square_(),
    }
    return Case(
        samples, partial(gpudsp.spectrogram, x, n_fft=n_fft, hop_length=hop, pad_mode="reflect"), peers
    )


WORKLOADS = [
    *(
        Workload(f"one {name} of {n}, whole call", 1.5, partial(one_transform, name, n, dtype))
        for name, dtype in (("fft", np.complex64), ("rfft", np.float32))
        for n in (64, 100, 256, 1000, 1024)
    ),
    *(
        Workload(f"one {name} of a tensor of {n}", 0.8, partial(tensor_transform, name, n, dtype))
        for name, dtype in (("fft", np.complex64), ("rfft", np.float32))
        for n in (64, 1024)
    ),
    *(
        Workload(
            f"spectrogram of 0.1 s, {n_fft}/{hop}, {kind}",
            2,
            partial(short_spectrogram, n_fft, hop, kind == "tensor"),
        )
        for n_fft, hop in ((400, 160), (1024, 256))
        for kind in ("array", "tensor")
    ),
]

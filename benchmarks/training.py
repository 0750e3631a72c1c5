"""A forward and a backward pass together, beside PyTorch's own, specux's and auraloss's."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import auraloss
import numpy as np
import specux
import torch

import gpudsp
import gpudsp.nn

from .scale import peak_bytes
from .workload import Case, Run, Workload, noise

CLIPS = (16, 16_384)
LOSS_MEMORY_LIMIT = 4  # times its two inputs
_RATE = 16_000


def step(function: Callable[[torch.Tensor], torch.Tensor], x: torch.Tensor) -> Run:
    """It gives the gradient of `x`. That of the result is noise, laid out like the result."""
    with torch.no_grad():
        result = function(x)
    weights = torch.empty_like(result).copy_(torch.from_numpy(noise((result.numel(),))).reshape(result.shape))
    return lambda: torch.autograd.grad(function(x), x, weights)[0].numpy()


def _torch_power(x: torch.Tensor, n_fft: int, hop: int, window: torch.Tensor) -> torch.Tensor:
    spectra = torch.stft(x, n_fft, hop, window=window, return_complex=True)
    return spectra.real.square() + spectra.imag.square()


def _case(
    ours: Callable[..., torch.Tensor], peers: dict[str, Callable[..., torch.Tensor]], threads: int
) -> Case:
    specux.set_num_threads(threads)
    samples = noise(CLIPS)
    x = torch.from_numpy(samples).requires_grad_()
    return Case(samples, step(ours, x), {name: step(peer, x) for name, peer in peers.items()})


def power(n_fft: int, hop: int, threads: int) -> Case:
    framing = {"n_fft": n_fft, "hop_length": hop}
    peers = {
        "torch": partial(_torch_power, n_fft=n_fft, hop=hop, window=torch.hann_window(n_fft)),
        "specux": partial(specux.stft, output="power", **framing),
    }
    return _case(partial(gpudsp.spectrogram, pad_mode="reflect", **framing), peers, threads)


def log_mel(n_fft: int, hop: int, n_mels: int, threads: int) -> Case:
    options = {"sr": _RATE, "n_fft": n_fft, "hop_length": hop, "n_mels": n_mels}
    bank = torch.from_numpy(gpudsp.mel_filters(sr=_RATE, n_fft=n_fft, n_mels=n_mels))
    window = torch.hann_window(n_fft)
    peers = {
        "torch": lambda x: 10 * (bank @ _torch_power(x, n_fft, hop, window)).clamp(min=1e-10).log10(),
        "specux": partial(specux.feature.melspectrogram, output="db", **options),
    }
    return _case(partial(gpudsp.melspectrogram, db=True, pad_mode="reflect", **options), peers, threads)


def _pair(samples: int) -> tuple[torch.Tensor, torch.Tensor]:
    x, y = torch.from_numpy(noise((2, CLIPS[0], 1, samples)))
    return x.requires_grad_(), y


def loss(options: dict[str, object], threads: int) -> Case:
    x, y = _pair(CLIPS[1])
    ours, theirs = (
        partial(module.MultiResolutionSTFTLoss(**options), y=y) for module in (gpudsp.nn, auraloss.freq)
    )
    # The logarithm of a bin that is nearly zero makes much of its rounding.
    return Case(np.asarray(y), step(ours, x), {"auraloss": step(theirs, x)}, tolerance=1e-2)


def _loss_memory(module: str, samples: int) -> float:
    gpudsp.set_backend("native")
    function = (gpudsp.nn if module == "gpudsp" else auraloss.freq).MultiResolutionSTFTLoss()
    x, y = _pair(samples)
    function(x[:1, :, :2048], y[:1, :, :2048]).backward()  # loads code and tables
    x.grad = None
    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")
    before = peak_bytes()
    function(x, y).backward()
    return (peak_bytes() - before) / (x.nbytes + y.nbytes)


def loss_memory(module: str, samples: int) -> float:
    """How far a step raises the peak of a fresh process on Linux, over the bytes of the two inputs."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_loss_memory, module, samples).result()


WORKLOADS = [
    *(
        Workload(f"power {n}/{hop}", 2.5, partial(power, n, hop))
        for n, hop in ((1024, 256), (400, 160), (2048, 512))
    ),
    *(
        Workload(f"log-mel {n}/{hop}, {mels} mels", 2.5, partial(log_mel, n, hop, mels))
        for n, hop, mels in ((1024, 256, 80), (400, 160, 80), (2048, 512, 128))
    ),
    Workload("multi-resolution loss", 7, partial(loss, {})),
    Workload(
        "multi-resolution loss, 64 mels",
        7,
        partial(loss, {"scale": "mel", "n_bins": 64, "sample_rate": _RATE}),
    ),
]

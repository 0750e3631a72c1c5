"""How long a warm call keeps the host busy, beside the least that a call of CuPy's takes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cupy
import torch

import gpudsp
from gpudsp import nn

from .results import HostCost

Run = Callable[[], object]

_SHAPE = (2, 1500)  # so small that the GPU keeps up
_CALLS, _ROUNDS = 200, 9

_spectrogram = partial(gpudsp.spectrogram, n_fft=1024, hop_length=256)


def _tensor() -> torch.Tensor:
    return torch.empty(_SHAPE, device="cuda")


def _array() -> Any:
    return cupy.empty(_SHAPE, "float32")


def _prepared(x: Any) -> Run:
    run = gpudsp.prepare(_spectrogram, x)
    return partial(run, x, out=run(x))


def _forward_and_backward(function: Callable[[torch.Tensor], torch.Tensor]) -> Run:
    x = _tensor().requires_grad_()
    gradient = torch.empty_like(function(x))
    return lambda: torch.autograd.grad(function(x), x, gradient)


ROWS: dict[str, Callable[[], Run]] = {
    "host: spectrogram of an array": lambda: partial(_spectrogram, _array()),
    "host: spectrogram of a tensor": lambda: partial(_spectrogram, _tensor()),
    "host: nn.MelSpectrogram": lambda: partial(
        nn.MelSpectrogram(hop_length=160, n_mels=80).cuda(), _tensor()
    ),
    "host: prepared with out, on an array": lambda: _prepared(_array()),
    "host: prepared with out, on a tensor": lambda: _prepared(_tensor()),
    "host: spectrogram, forward and backward": lambda: _forward_and_backward(_spectrogram),
    "host: torch.neg, forward and backward": lambda: _forward_and_backward(torch.neg),
}


def _microseconds(run: Run, calls: int) -> float:
    cupy.cuda.Device().synchronize()
    start = time.perf_counter()
    for _ in range(calls):
        run()
    return (time.perf_counter() - start) / calls * 1e6


def measure(name: str, is_quick: bool = False) -> HostCost:
    """The call and the unit take turns, and each one's best round counts."""
    calls, rounds = (1, 3) if is_quick else (_CALLS, _ROUNDS)
    runs = ROWS[name](), partial(cupy.negative, _array())
    times = [[_microseconds(run, calls) for run in runs] for _ in range(rounds)]
    return HostCost(*map(min, zip(*times, strict=True)))

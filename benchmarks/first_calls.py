"""Whole-signal calls at lengths that neither side has seen, so that each must make its tables first."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

import gpudsp

from .timing import seconds, thread_limit
from .workload import noise

SHORTEST = (2_000, 20_000, 200_000)  # each stands for the lengths up to twice as long
_LENGTHS = 40  # more than SciPy keeps plans for
CALLS: dict[str, Callable[[Any, np.ndarray], Any]] = {
    "rfft": lambda package, x: package.fft.rfft(x),
    "dct": lambda package, x: package.fft.dct(x),
    "hilbert": lambda package, x: package.signal.hilbert(x),
    "fftconvolve, by a seventh": lambda package, x: package.signal.fftconvolve(x, x[: len(x) // 7]),
}


class Means(NamedTuple):
    ours: float
    scipy: float


def first_call(name: str, shortest: int) -> Means:
    """In seconds. The times vary tenfold with a length's factors, so every call gets the same lengths."""
    signal = noise((2 * shortest,))
    lengths = shortest + np.random.default_rng(0).choice(shortest, 1 + _LENGTHS, replace=False)
    gpudsp.clear_cache()
    with gpudsp.use_backend("native"), thread_limit(1):
        times = [
            [seconds(partial(CALLS[name], package, signal[:length]), 1) for package in (gpudsp, scipy)]
            for length in lengths
        ]
    return Means(*np.mean(times[1:], axis=0))  # the first has imports in it

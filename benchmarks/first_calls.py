"""Calls at lengths, or with filters, that neither side has seen, so that each must make its tables first."""

import gc
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy
import soxr

import gpudsp

from .timing import seconds, thread_limit
from .workload import Run, noise

RANGES = ((1_000, 50_000), (1_000, 2_000), (2_000, 6_000), (6_000, 16_000), (200_000, 400_000))
_DRAWS = 100  # SciPy keeps plans for fewer.
CALLS: dict[str, Callable[[Any, np.ndarray], Any]] = {
    "rfft": lambda package, x: package.fft.rfft(x),
    "dct": lambda package, x: package.fft.dct(x),
    "hilbert": lambda package, x: package.signal.hilbert(x),
    "signal.resample, to two thirds": lambda package, x: package.signal.resample(x, 2 * len(x) // 3),
    "fftconvolve, by a seventh": lambda package, x: package.signal.fftconvolve(x, x[: len(x) // 7]),
}

Pair = tuple[Run, Run]  # These are our call and the peer's.


class Means(NamedTuple):
    """In seconds."""

    ours: float
    peer: float


def _means(pairs: Iterable[Pair]) -> Means:
    gpudsp.clear_cache()
    gc.freeze()  # Otherwise one call pays for a walk through all that the peers have imported.
    with gpudsp.use_backend("native"), thread_limit(1):
        times = [[seconds(run, 1) for run in pair] for pair in pairs]
    return Means(*np.mean(times[1:], axis=0))  # The first pair has imports in it.


def at_new_lengths(name: str, shortest: int, longest: int) -> Means:
    """The times vary tenfold with a length's factors, so every call gets the same lengths."""
    signal, call = noise((longest,)), CALLS[name]
    lengths = shortest + np.random.default_rng(0).choice(longest - shortest, 1 + _DRAWS, replace=False)
    return _means((partial(call, gpudsp, signal[:n]), partial(call, scipy, signal[:n])) for n in lengths)


def _new_sections(x: np.ndarray, rng: np.random.Generator) -> Pair:
    sections = scipy.signal.butter(8, rng.uniform(0.02, 0.5), output="sos").astype(x.dtype)
    return partial(gpudsp.signal.sosfilt, sections, x), partial(scipy.signal.sosfilt, sections, x)


def _new_ratio(x: np.ndarray, rng: np.random.Generator) -> Pair:
    rate = int(rng.integers(12_000, 20_000))
    return partial(gpudsp.resample, x, sr=16_000, target_sr=rate), partial(
        soxr.resample, x, 16_000, rate, "HQ"
    )


FILTERS = {
    "sosfilt of order 8, beside SciPy": _new_sections,
    "resample at a new ratio, beside soxr": _new_ratio,
}


def with_new_filters(name: str) -> Means:
    """The signals have 1 to 3 seconds at 16 kHz."""
    signal, rng = noise((48_000,)), np.random.default_rng(0)
    return _means(FILTERS[name](signal[: rng.integers(16_000, 48_000)], rng) for _ in range(1 + _DRAWS))

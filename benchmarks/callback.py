"""A FIR stream as an audio callback would use it."""

import time
import timeit
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import gpudsp

from .workload import noise

CHUNK, RATE = 256, 48_000
MEAN_LIMITS = {513: 0.005, 48_000: 0.02, 200_000: 0.03}  # by taps, as shares of a chunk's duration
SLOWEST_LIMIT = 0.2
_CYCLE = 64  # chunks, after which the work repeats


class Load(NamedTuple):
    mean: float
    slowest: (
        float  # the median time of the chunk that has most to do, which leaves out the machine's own stalls
    )


def load(taps: int, cycles: int) -> Load:
    stream, chunk, seconds = gpudsp.FIR(noise((taps,))).stream(), noise((CHUNK,)), []
    warm_up = (taps // (CHUNK * _CYCLE) + 1) * _CYCLE
    with gpudsp.use_backend("native"), gpudsp.fft.set_workers(1):
        for _ in range(warm_up + cycles * _CYCLE):
            start = time.perf_counter()
            stream.process(chunk)
            seconds.append(time.perf_counter() - start)
    shares = np.reshape(seconds[warm_up:], (cycles, _CYCLE)) * RATE / CHUNK
    return Load(shares.mean(), np.median(shares, axis=0).max())


BLOCK_SECONDS = 0.01
RATES = [(44_100, 16_000), (48_000, 16_000), (16_000, 48_000), (48_000, 44_100)]
FEATURES_LIMIT = 0.002  # as a share of a block's duration
FEATURES = {
    "Fbank, 80 bands": gpudsp.features.Fbank(num_mel_bins=80),
    "Fbank with energy": gpudsp.features.Fbank(num_mel_bins=80, use_energy=True),
    "Mel, 80 bands in decibels": gpudsp.features.Mel(
        sr=16_000, n_fft=400, hop_length=160, n_mels=80, db=True
    ),
}


def seconds_per_block(process: Callable[[np.ndarray], object], sr: int, rounds: int) -> float:
    """The mean over many blocks, since a peer may do all its work in a few of them."""
    block, count = noise((round(sr * BLOCK_SECONDS),)), 1000
    with gpudsp.use_backend("native"), gpudsp.fft.set_workers(1):
        return min(timeit.repeat(lambda: process(block), number=count, repeat=rounds + 1)) / count

"""A FIR stream as an audio callback would use it."""

import time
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

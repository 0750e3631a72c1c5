"""Time and memory at ten times each size, and the time to import."""

import compileall
import multiprocessing
import resource
import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import gpudsp

from .workload import noise

_CLIPS = (64, 160_000)
OPERATIONS: dict[str, tuple[Callable[[Any], Any], tuple[int, ...], Any]] = {
    "power spectrogram": (partial(gpudsp.spectrogram, n_fft=1024, center=False), _CLIPS, np.float32),
    "complex STFT": (partial(gpudsp.stft, n_fft=1024, center=False), _CLIPS, np.float32),
    "inverse STFT": (lambda x: gpudsp.istft(x.swapaxes(1, 2)), (64, 626, 513), np.complex64),
    "log-mel": (
        partial(gpudsp.melspectrogram, sr=16000, n_fft=400, hop_length=160, n_mels=80, db=True),
        _CLIPS,
        np.float32,
    ),
    "Welch": (lambda x: gpudsp.signal.welch(x, nperseg=1024)[1], _CLIPS, np.float32),
    "FIR, 513 taps": (gpudsp.FIR(noise((513,))).apply, (16, 1 << 20), np.float32),
    "2D convolution, 31 x 31": (
        partial(gpudsp.image.convolve, kernel=noise((31, 31))),
        (8, 1024, 1024),
        np.float32,
    ),
}


def peak_bytes() -> int:
    if sys.platform == "linux":  # ru_maxrss would start from the parent's peak
        with open("/proc/self/status") as status:
            return 1024 * next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _input(name: str, factor: int) -> Any:
    _, (batch, length, *rest), dtype = OPERATIONS[name]
    return noise((batch, length * factor, *rest), dtype)


def _extra_megabytes(name: str, factor: int) -> float:
    gpudsp.set_backend("native")
    before, x = peak_bytes(), _input(name, factor)
    result_bytes = OPERATIONS[name][0](x).nbytes
    return (peak_bytes() - before - x.nbytes - result_bytes) / 1e6


def extra_megabytes(name: str, factor: int) -> float:
    """The peak beyond the input and the output, with the signals `factor` times as long, in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_extra_megabytes, name, factor).result()


def time_ratio(name: str, rounds: int) -> float:
    """The median time at ten times the length, over that at the usual one, on one thread."""
    run, inputs = OPERATIONS[name][0], [_input(name, 1), _input(name, 10)]
    with gpudsp.use_backend("native"), gpudsp.fft.set_workers(1):
        times = [[timeit.timeit(partial(run, x), number=1) for x in inputs] for _ in range(rounds)]
    short, long = np.median(times, axis=0)
    return float(long / short)


def import_seconds(statement: str, rounds: int) -> float:
    """What the `statement` adds to ``import numpy``, with our bytecode compiled, as pip leaves it."""
    compileall.compile_dir(gpudsp.__path__[0], quiet=1)
    code = f"import time, numpy; start = time.perf_counter(); {statement}; print(time.perf_counter() - start)"
    return statistics.median(
        float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(rounds)
    )

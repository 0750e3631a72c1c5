"""How plans suit a large GPU: passes over memory, full waves, and kernels compiled. They are not timings."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.signal

import gpudsp
from gpudsp import features, fft, signal
from gpudsp.sim import devices

from .counts import Job, backward_pass, compiled_only, resident_blocks
from .workload import noise

H100 = devices.MODELS["h100"]
LEAST_FULLNESS, MOST_COMPILED = 0.8, 15


class Row(NamedTuple):
    job: Job
    dram: float = math.inf  # the most that it may move, over the bytes of the input and the output


def _row(
    name: str,
    run: Callable[[Any], Any],
    shape: tuple[int, ...],
    dtype: Any,
    launches: int,
    dram: float = math.inf,
) -> Row:
    return Row(Job(name, run, shape, dtype, shape[-1], launches), dram)


def _fir(taps: int) -> Callable[[Any], Any]:
    return gpudsp.FIR(noise((taps,))).apply


_SECTIONS = scipy.signal.butter(8, 0.2, output="sos").astype(np.float32)
_COMB = scipy.signal.iircomb(50, 30, fs=2000)

ROWS = [
    *(_row(f"fft {n}", fft.fft, (32, n), np.complex64, 1, 1.1) for n in (5000, 6000, 10_000, 16_384)),
    _row("rfft 16000", fft.rfft, (32, 16_000), np.float32, 1, 1.1),
    _row("fft 8192 in double", fft.fft, (32, 8192), np.complex128, 1, 1.1),
    _row("fft 4099", fft.fft, (32, 4099), np.complex64, 1, 1.2),
    _row("ifft 8191", fft.ifft, (32, 8191), np.complex64, 1, 1.2),
    _row("fft 999983", fft.fft, (1, 999_983), np.complex64, 3, 8),
    _row("FIR, 48,000 taps", _fir(48_000), (4, 160_000), np.float32, 3, 5),
    _row("FIR, 16,000 taps", _fir(16_000), (4, 160_000), np.float32, 1, 1.2),
    _row("dct 65536", fft.dct, (4, 65_536), np.float32, 3, 3.1),
    _row("dct 65536 of type 4", partial(fft.dct, type=4), (4, 65_536), np.float32, 3, 11),
    _row(
        "power spectrogram 10000/2500",
        partial(gpudsp.spectrogram, n_fft=10_000),
        (2, 100_000),
        np.float32,
        1,
        1.1,
    ),
    _row("Welch 32768", lambda x: signal.welch(x, nperseg=32_768)[1], (2, 200_000), np.float32, 3),
    _row("fftshift 512 x 512", fft.fftshift, (512, 512), np.complex64, 1, 1.1),
    _row("columns of 4096", partial(fft.fft, axis=0), (4096, 64), np.complex64, 1, 1.1),
    _row("columns of 8192", partial(fft.fft, axis=0), (8192, 64), np.complex64, 2, 2.1),
    _row("sosfiltfilt, order 8", partial(signal.sosfiltfilt, _SECTIONS), (4, 100_000), np.float32, 8),
    _row("lfilter, a comb of order 40", partial(signal.lfilter, *_COMB), (50_000,), np.float64, 6),
]


def _stepping(name: str, run: Callable[[Any], Any], item: tuple[int, ...], dtype: Any = np.float32) -> Job:
    return Job(name, run, item, dtype, 1024)


# The blocks of these step through many frames. Each job's shape is that of one item.
STEPPING = [
    _stepping("power spectrogram 1024/256", partial(gpudsp.spectrogram, n_fft=1024), (160_000,)),
    _stepping("inverse STFT 1024/256", lambda x: gpudsp.istft(x.swapaxes(1, 2)), (626, 513), np.complex64),
    _stepping("backward of power 1024/256", backward_pass(1024, 256), (160_000,)),
    _stepping("Welch 1024", lambda x: signal.welch(x, nperseg=1024)[1], (160_000,)),
    _stepping("fbank", features.fbank, (160_000,)),
    _stepping("Whisper's features", features.whisper, (480_000,)),
]
BATCHES = (16, 32, 64, 100, 140)


def fullness(job: Job, batch: int, model: devices.Model = H100) -> float:
    """The share of its waves' places that the first launch fills."""
    launch = compiled_only(job._replace(shape=(batch, *job.shape)), model)[0]
    waves = launch.grid[0] / (model.multiprocessors * resident_blocks(launch, model))
    return waves / math.ceil(waves)


def kernels_compiled(seed: int, model: devices.Model = H100) -> int:
    """For `rfft` at 30 random lengths from 32,000 to 320,000."""
    lengths = np.random.default_rng(seed).integers(32_000, 320_000, 30)
    jobs = (Job("rfft", fft.rfft, (int(n),), np.float32, n) for n in lengths)
    return len({launch.source for job in jobs for launch in compiled_only(job, model)})

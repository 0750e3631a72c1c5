"""How many instructions the CUDA kernels spend on a sample. These are the simulator's counts, not timings."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gpudsp
from gpudsp.sim import devices

from . import machine_code
from .counts import Job, backward_pass, device_noise, launches_of
from .workload import noise

SAMPLES = 1 << 21
SIGNALS, IMAGES = (16, SAMPLES // 16), (2, 1024, 1024)
BACKWARD_RATIO = 3
T4_ALLOWANCE = 1.1  # over a row's limit, which is for the A100

# An A100's SM issues so many warp instructions in a cycle, and its share of memory moves so many bytes.
_ISSUED_PER_CYCLE, _BYTES_PER_CYCLE = 4, 9


class Row(NamedTuple):
    job: Job
    limit: float | None = None  # of instructions for each sample
    samples: int = SAMPLES
    forward: "Row | None" = None  # If it is given, the limit is so many `times` its count.
    times: float = BACKWARD_RATIO
    t4_limit: float | None = None  # for a row whose best plan needs more shared memory than a T4 has


class Spent(NamedTuple):
    per_sample: float  # 32 times the warp instructions of all launches, over the samples
    floating_share: float
    issue_load: float  # above 1, issuing the instructions takes longer than moving the input and the output
    heaviest_source: str  # of the launch with the most instructions


def spent(row: Row, model: devices.Model) -> Spent:
    x = device_noise(row.job)
    launches, result_bytes = launches_of(row.job, model, x)
    instructions = sum(launch.warp_instructions for launch in launches)
    memory_cycles = (x.nbytes + result_bytes) / _BYTES_PER_CYCLE
    return Spent(
        per_sample=32 * instructions / row.samples,
        floating_share=sum(launch.floating_instructions for launch in launches) / instructions,
        issue_load=instructions / _ISSUED_PER_CYCLE / memory_cycles,
        heaviest_source=max(launches, key=lambda launch: launch.warp_instructions).source,
    )


def limit_of(row: Row) -> float | None:
    if row.forward is None:
        return row.limit
    return round(row.times * spent(row.forward, devices.MODELS["a100"]).per_sample)


def t4_limit_of(row: Row, limit: float) -> float:
    return row.t4_limit or limit * T4_ALLOWANCE


def main_loop(source: str, model: devices.Model) -> int | None:
    """In machine code. None if `nvdisasm` is not installed."""
    listing = machine_code.disassembly(source, model.architecture)
    return None if listing is None else machine_code.main_loop(listing)


def _on_signals(name: str, run: Callable[[Any], Any], length: int, limit: float | None) -> Row:
    return Row(Job(name, run, SIGNALS, np.float32, length), limit)


def power(n: int, hop: int, limit: float | None = None) -> Row:
    run = partial(gpudsp.spectrogram, n_fft=n, hop_length=hop)
    return _on_signals(f"power spectrogram {n}/{hop}", run, n, limit)


def log_mel(n: int, hop: int, n_mels: int, limit: float | None = None) -> Row:
    run = partial(gpudsp.melspectrogram, sr=16000, n_fft=n, hop_length=hop, n_mels=n_mels, db=True)
    return _on_signals(f"log-mel {n}/{hop}, {n_mels} mels", run, n, limit)


def backward(n: int, hop: int, n_mels: int = 0, limit: float | None = None) -> Row:
    """Without a `limit`, it may take three times the forward pass's instructions."""
    forward = log_mel(n, hop, n_mels) if n_mels else power(n, hop)
    job = forward.job._replace(name=f"backward of {forward.job.name}", run=backward_pass(n, hop, n_mels))
    return Row(job, limit) if limit else Row(job, forward=forward)


def frame_function(
    name: str, method: str, function: Callable[..., Any], n: int, hop: int, times: float = 0
) -> Row:
    """It may take so many `times` the power spectrogram's instructions."""
    pair = gpudsp.STFT(n, hop)
    run = partial(getattr(pair, method), function, f=pair.frequencies(16000))
    row = _on_signals(f"{name} {n}/{hop}", run, n, None)
    return row._replace(forward=power(n, hop), times=times) if times else row


def _compressed(X: Any, f: Any) -> Any:
    return np.log(1 + 10 * abs(X) ** 2)


def _centroid(X: Any, f: Any) -> Any:
    return (abs(X) * f).sum(-1) / abs(X).sum(-1)


def _wiener(X: Any, f: Any) -> Any:
    return X * (abs(X) ** 2 / (abs(X) ** 2 + 99))


def welch(n: int, limit: float | None = None) -> Row:
    return _on_signals(f"Welch {n}", lambda x: gpudsp.signal.welch(x, nperseg=n)[1], n, limit)


def inverse(n: int, hop: int, limit: float | None = None) -> Row:
    def run(frames: Any) -> Any:
        return gpudsp.istft(frames.swapaxes(1, 2), hop_length=hop)

    shape = (SIGNALS[0], 1 + SIGNALS[1] // hop, n // 2 + 1)
    return Row(Job(f"inverse STFT {n}/{hop}", run, shape, np.complex64, n), limit)


def fir(taps: int, limit: float | None = None) -> Row:
    return _on_signals(f"FIR, {taps} taps", gpudsp.FIR(noise((taps,))).apply, 4096, limit)


def convolution(side: int, limit: float | None = None, is_separable: bool = False) -> Row:
    kernel = np.outer(noise((side,)), np.hanning(side + 2)[1:-1]) if is_separable else noise((side, side))
    name = f"2D convolution, {side} x {side}" + ", separable" * is_separable
    return Row(Job(name, partial(gpudsp.image.convolve, kernel=kernel), IMAGES, np.float32, 64), limit)


def resample(sr: int, limit: float | None = None) -> Row:
    return _on_signals(
        f"resample {sr} to 16000", partial(gpudsp.resample, sr=sr, target_sr=16_000), 4096, limit
    )


def fft(n: int, limit: float | None = None) -> Row:
    job = Job(f"fft {n}", gpudsp.fft.fft, (SAMPLES // n, n), np.complex64, n)
    return Row(job, limit, math.prod(job.shape))


ROWS = [
    power(1024, 256, limit=112),
    power(400, 160, limit=80)._replace(t4_limit=115),
    power(2048, 512, limit=115),
    log_mel(400, 160, 80, limit=115)._replace(t4_limit=140),
    log_mel(2048, 512, 128, limit=145),
    welch(1024, limit=68),
    inverse(1024, 256, limit=160),
    fir(9, limit=35),
    fir(64, limit=70),
    fir(513, limit=72),
    convolution(3, limit=40),
    convolution(7, limit=100),
    convolution(31, limit=260),
    fft(1024, limit=50),
    fft(4096, limit=60),
    fft(1021, limit=185),
    backward(1024, 256, limit=240),
    resample(44_100, limit=110),
    resample(48_000, limit=110),
    backward(400, 160, 80, limit=320),
    frame_function("map of a logarithm", "map", _compressed, 1024, 256, times=1.15),
    frame_function("map of a centroid", "map", _centroid, 1024, 256, times=1.25),
    frame_function("filter with a Wiener gain", "filter", _wiener, 1024, 256, times=2.6),
]

NEIGHBOURS = [
    power(512, 128),
    power(1024, 255),
    log_mel(1024, 256, 80),
    log_mel(2048, 512, 40),
    inverse(2048, 512),
    inverse(1024, 255),
    backward(400, 160, limit=240),
    backward(2048, 512),
    backward(1024, 256, 80),
    backward(2048, 512, 128),
    frame_function("map of a logarithm", "map", _compressed, 400, 160),
    frame_function("map of a centroid", "map", _centroid, 400, 160),
    frame_function("map of a centroid", "map", _centroid, 2048, 512),
    frame_function("filter with a Wiener gain", "filter", _wiener, 400, 160),
    frame_function("filter with a Wiener gain", "filter", _wiener, 2048, 512),
    resample(22_050),
    fir(24),
    convolution(5),
    convolution(15),
    convolution(7, is_separable=True),
    convolution(21, is_separable=True),
]

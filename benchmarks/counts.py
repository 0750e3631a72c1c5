"""What the CUDA kernels cost on the simulator. These are counts, not timings."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.signal

import gpudsp
from gpudsp._core.engine.route import PREBUILT, Prebuilt
from gpudsp._core.frames.mel import MelBank
from gpudsp._core.frames.spectrogram import Spectrogram
from gpudsp._core.targets.cuda.hardware import Hardware
from gpudsp.sim import cupy, devices
from gpudsp.sim.cupy.kernel import only_blocks
from gpudsp.spectral.options import level, settings

from . import machine_code
from .workload import noise

DRAM_LIMIT, SECTOR_LIMIT = 1.1, 1.35
# A kernel may wait for so many entries of its tables, or loads of a path that only a NaN takes.
LONE_LOADS_LIMIT = 2
FRAME_INSTRUCTIONS, FRAME_WAVEFRONTS = 900, 180


class Job(NamedTuple):
    name: str
    run: Callable[[Any], Any]
    shape: tuple[int, ...]
    dtype: Any
    length: int  # of its transforms, which sets the limits on conflicts and warps
    launches: int = 1


class Counts(NamedTuple):
    launches: int
    dram: float  # over the bytes of the input and the output
    conflicts: float  # shared wavefronts over their ideal
    sectors: float  # bytes of sectors over bytes asked for
    registers: int
    spill_bytes: int
    warps: int  # that fit on an SM

    def misses(self, job: Job) -> Iterator[str]:
        verdicts = {
            "launches": self.launches <= job.launches,
            "dram": self.dram <= DRAM_LIMIT or job.launches > 1,
            "conflicts": self.conflicts <= (1.05 if job.length.bit_count() == 1 else 1.3),
            "sectors": self.sectors <= SECTOR_LIMIT,
            "spills": self.spill_bytes == 0,
            "warps": self.warps >= (16 if job.length <= 1024 else 8),
        }
        return (name for name, is_met in verdicts.items() if not is_met)


def launches_of(job: Job, model: devices.Model, x: Any) -> tuple[list[Any], int]:
    with devices.use_model(model), gpudsp.use_backend("cuda-sim"), gpudsp.trace() as record:
        result = job.run(x)
        cupy.cuda.Device().synchronize()
    return record.launches, result.nbytes


def resident_blocks(launch: Any, model: devices.Model) -> int:
    return Hardware.from_attributes(model.attributes).resident_blocks(
        launch.block[0], launch.registers, launch.shared_bytes
    )


def device_noise(job: Job) -> Any:
    return cupy.asarray(noise(job.shape, job.dtype))


def count(job: Job, model: devices.Model) -> Counts:
    x = device_noise(job)
    launches, result_bytes = launches_of(job, model, x)

    def total(counter: str) -> int:
        return sum(getattr(launch, counter) for launch in launches)

    return Counts(
        len(launches),
        total("dram_bytes") / (x.nbytes + result_bytes),
        total("shared_wavefronts") / max(1, total("shared_wavefronts_ideal")),
        total("global_sector_bytes") / total("global_bytes"),
        max(launch.registers for launch in launches),
        total("spill_bytes"),
        min(resident_blocks(launch, model) * math.ceil(launch.block[0] / 32) for launch in launches),
    )


def compiled_only(job: Job, model: devices.Model) -> list[Any]:
    """The launches, with no block run."""
    with only_blocks(lambda blocks: []):
        return launches_of(job, model, cupy.empty(job.shape, job.dtype))[0]


def lone_loads(job: Job, model: devices.Model) -> int | None:
    """Those in the main loop of its largest kernel. None if `nvdisasm` is not installed."""
    sources = {launch.source for launch in compiled_only(job, model)}
    listings = [machine_code.disassembly(source, model.architecture) for source in sources]
    return None if None in listings else machine_code.lone_loads(max(listings, key=len))


def per_frame(model: devices.Model, clips: int = 16) -> tuple[float, float]:
    """Warp instructions and shared wavefronts of one frame of the power spectrogram."""
    (launch,), result_bytes = launches_of(HEADLINE, model, cupy.asarray(noise((clips, 160_000))))
    frames = result_bytes / (4 * 513)
    return launch.warp_instructions / frames, launch.shared_wavefronts / frames


def _spectrogram(n: int, hop: int) -> Job:
    return Job(
        f"power spectrogram {n}/{hop}",
        partial(gpudsp.spectrogram, n_fft=n, hop_length=hop, center=False),
        (3, 60_000),
        np.float32,
        n,
    )


def _rows(name: str, n: int, launches: int = 1) -> Job:
    shape = (max(1, (1 << 18) // n), n // 2 + 1 if name == "irfft" else n)
    dtype = np.float32 if name in ("rfft", "dct", "idct") else np.complex64
    return Job(f"{name} {n}", getattr(gpudsp.fft, name), shape, dtype, n, launches)


def _log_mel(n: int, hop: int, n_mels: int) -> Job:
    run = partial(gpudsp.melspectrogram, sr=16000, n_fft=n, hop_length=hop, n_mels=n_mels, db=True)
    return Job(f"log-mel {n}/{hop}, {n_mels} mels", run, (4, 100_000), np.float32, n)


def backward_pass(n: int, hop: int, n_mels: int = 0) -> Callable[[Any], Any]:
    """Of the power, or of log-mel. The signals are reflected, which takes a second launch."""
    bank = MelBank(16000, n, n_mels, 0, 8000, False, "slaney") if n_mels else None
    plan = settings(n, hop, pad_mode="reflect").forward_plan(np.dtype(np.float32), level(2, bool(bank), bank))
    operation = Spectrogram(plan)

    def run(x: Any) -> Any:
        stored = cupy.zeros(operation.result(x.shape).stored_shape, x.dtype)
        gradient = stored if bank else stored.swapaxes(1, 2)  # laid out as the result is
        return PREBUILT[2](gradient, x, Prebuilt(operation.pullback(0, x.shape)))

    return run


def _ragged_log_mel(x: Any) -> Any:
    lengths = cupy.asarray(x.shape[1] - 1000 * np.arange(len(x)))
    return gpudsp.melspectrogram(
        x, sr=16000, n_fft=400, hop_length=160, n_mels=80, log="ln", preemphasis=0.97, lengths=lengths
    )


def _sosfilt(x: Any) -> Any:
    return gpudsp.signal.sosfilt(scipy.signal.butter(8, 0.2, output="sos").astype(np.float32), x)


HEADLINE = _spectrogram(1024, 256)
JOBS = [
    _spectrogram(400, 160),
    _spectrogram(400, 161),
    _spectrogram(1024, 255),
    *(_spectrogram(n, n // 4) for n in (512, 1024, 2048, 4096)),
    Job("complex STFT 1024/256", partial(gpudsp.stft, n_fft=1024), (3, 60_000), np.float32, 1024),
    _log_mel(400, 160, 80),
    _log_mel(2048, 512, 128),
    Job(
        "inverse STFT 1024/256",
        lambda x: gpudsp.istft(x.swapaxes(1, 2)),
        (3, 200, 513),
        np.complex64,
        1024,
        2,
    ),
    Job("backward of power 1024/256", backward_pass(1024, 256), (3, 60_000), np.float32, 1024, 2),
    Job("backward of log-mel 400/160", backward_pass(400, 160, 80), (3, 60_000), np.float32, 400, 2),
    Job("fbank, 80 mels", partial(gpudsp.features.fbank, num_mel_bins=80), (4, 100_000), np.float32, 400),
    Job("log-mel 400/160, with lengths", _ragged_log_mel, (4, 100_000), np.float32, 400),
    *(
        Job(
            f"resample {sr} to 16000",
            partial(gpudsp.resample, sr=sr, target_sr=16000),
            (2, 320_000),
            np.float32,
            64,
        )
        for sr in (44100, 48000)
    ),
    Job(
        "channelize_poly, 64 channels",
        partial(gpudsp.signal.channelize_poly, h=noise((512,)), n_chans=64),
        (1 << 17,),
        np.complex64,
        64,
    ),
    Job("sosfilt, order 8, many rows", _sosfilt, (1 << 14, 64), np.float32, 64),
    Job("sosfilt, order 8, one row", _sosfilt, (1 << 19,), np.float32, 64, 3),
    Job("Welch 1024", lambda x: gpudsp.signal.welch(x, nperseg=1024)[1], (3, 60_000), np.float32, 1024, 2),
    *(
        _rows(name, n)
        for name in ("fft", "rfft")
        for n in (64, 256, 400, 512, 1000, 1021, 1024, 2048, 4096, 8192)
    ),
    *(_rows(name, 1024) for name in ("irfft", "dct", "idct")),
    *(_rows(name, n, 2) for name in ("fft", "rfft") for n in (1 << 16, 1 << 20)),
    Job("fft 1024, axis 0", partial(gpudsp.fft.fft, axis=0), (1024, 256), np.complex64, 1024),
    Job("rfft 1024, axis 0", partial(gpudsp.fft.rfft, axis=0), (1024, 256), np.float32, 1024),
    Job("fft2 512 x 512", gpudsp.fft.fft2, (512, 512), np.complex64, 512, 2),
    *(
        Job(f"FIR, {taps} taps", gpudsp.FIR(noise((taps,))).apply, (2, 1 << 17), np.float32, length)
        for taps, length in ((9, 64), (64, 512), (513, 4096))
    ),
    Job(
        "2D convolution, 3 x 3, RGB",
        partial(gpudsp.image.convolve, kernel=noise((3, 3)), channel_axis=-1),
        (256, 512, 3),
        np.float32,
        64,
    ),
    *(
        Job(
            f"2D convolution, {n} x {n}",
            partial(gpudsp.image.convolve, kernel=noise((n, n))),
            (512, 512),
            np.float32,
            64,
        )
        for n in (3, 31)
    ),
    Job(
        "low-pass of a whole image", partial(gpudsp.image.lowpass, cutoff=0.1), (256, 256), np.float32, 512, 3
    ),
]

"""Every kernel's last blocks, on an array of more than 2^31 elements.

The array is zeros but for its last item. The simulator runs only the blocks that reach that item, and pages
that nothing touches take no memory. The reference is the `numpy` backend, which shares no kernel with them.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import effects, features, fft, image, signal
from gpudsp._core.arguments import PHYSICAL_MEMORY
from gpudsp._core.effects.quiet_level import quiet_level
from gpudsp._core.engine.composite import Composite
from gpudsp._core.engine.route import PREBUILT, Prebuilt
from gpudsp._core.estimates.pairs import _bind_mixed
from gpudsp._core.fft.radix2 import bind_radix2_stage
from gpudsp._core.fft.radix2_plan import Radix2Stage
from gpudsp._core.frames.backward_plan import Distance
from gpudsp._core.frames.spectrogram import Spectrogram
from gpudsp._core.kernel_source import kernels_folder
from gpudsp._core.loss.distances import Distances
from gpudsp._core.maths.precision import SINGLE
from gpudsp._core.music.neighbours import bind_medians
from gpudsp.sim import cupy, devices
from gpudsp.sim.cupy.kernel import only_blocks
from gpudsp.spectral.options import level, settings

from ..helpers import assert_close, noise

# With so many SMs, runs and segments are short enough to simulate.
VAST = devices.MODELS["a100"]._replace(multiprocessors=1 << 14, memory_bytes=1 << 44)
# These work on a window, a filter bank, a batch's sums or nothing.
NEVER_HUGE = {"lay_out_bank", "window_gains", "loss", "probe", "write_words"}
# These get a chunk of a batch of images. They find their elements as `roll` does, by base/elements.cuh.
NEVER_HUGE |= {"blend", "patch_sums", "taper", "whiten", "derivatives", "climb"}


class Case(NamedTuple):
    kernels: str
    run: Any
    item: tuple[int, ...] = (1024,)
    dtype: Any = np.float32
    is_one_row: bool = False  # The items are joined, and the end of the result is compared.
    growth: int = 1  # The kernel's own arrays are so many times as large as the input.


def gradient_of_power(x):
    operation = Spectrogram(settings(256, pad_mode="reflect").forward_plan(x.dtype, level(2, False)))
    gradient = gpudsp.spectrogram(x, n_fft=256)
    return PREBUILT[2](gradient, x, Prebuilt(operation.pullback(0, x.shape)))


def distances(x):
    plan = settings(256).forward_plan(x.dtype, level(1, False))
    return PREBUILT[2](x, x, Prebuilt(Distances(plan, Distance())))


def quiet_levels(powers):
    return PREBUILT[1](powers, Prebuilt(Composite(quiet_level, (5,), (powers.dtype,))))


def _stage(runner, x):
    return runner.run(
        bind_radix2_stage, (x, runner.empty(x.shape, x.dtype)), Radix2Stage("stockham", 4, False, SINGLE)
    )


def one_stage(x):
    return PREBUILT[1](x, Prebuilt(Composite(_stage, (), (x.dtype,))))


def with_lengths(x):
    return gpudsp.resample(x, sr=3, target_sr=2, quality="fast", lengths=np.full(len(x), 700))


def coherence(x):
    return signal.coherence(x[:, :-1], x[:, 1:], nperseg=64, nfft=1024)[1]


def _medians(runner, x):
    return runner.run(bind_medians, (x, runner.empty(x.shape, x.dtype)), 9)


def medians(x):
    return PREBUILT[1](x, Prebuilt(Composite(_medians, (), (x.dtype,))))


def _mixed(runner, x):
    return runner.run(_bind_mixed, (x, x, runner.empty(x.shape, x.dtype)))


def mixed_channels(x):
    return PREBUILT[1](x, Prebuilt(Composite(_mixed, (), (x.dtype,))))


SOS = scipy.signal.butter(4, 0.2, output="sos").astype(np.float32)
ONE_POLE = np.float32([[1, 0], [1, -0.9]])
COMB = np.float32([np.arange(41) == 0, (np.arange(41) == 0) - 0.5 * (np.arange(41) == 40)])
LONG = (1 << 16,)

CASES = [
    Case("transform", fft.fft, dtype=np.complex64),
    Case("weigh", partial(fft.rfft, n=1 << 16), (60_000,)),
    Case("circular_rows", fft.rfft, (5003,)),
    Case("circular_columns", partial(signal.zoom_fft, fn=0.1, m=16), (24_500,)),
    Case("circular_columns", partial(gpudsp.FIR(noise((40_000,))).apply, mode="same"), (1 << 17,)),
    Case("radix2", one_stage, (1024,), np.complex64),
    Case("reorder", fft.dct, LONG),
    Case("reorder", fft.idct, LONG),
    Case("roll", partial(fft.fftshift, axes=-1)),
    Case("stft", partial(gpudsp.spectrogram, n_fft=256, hop_length=128)),
    Case(
        "mel", partial(gpudsp.melspectrogram, sr=16000, n_fft=400, hop_length=128, n_mels=40), is_one_row=True
    ),
    Case("peaks cepstrum", partial(gpudsp.mfcc, sr=16000, n_fft=512, hop_length=64, n_mels=64)),
    Case("raise_to_floor", partial(features.whisper, n_mels=128), (480_000,)),
    Case("istft", lambda x: gpudsp.istft(x.swapaxes(1, 2)), (8, 129), np.complex64),
    Case(
        "add_frames", lambda x: gpudsp.istft(x.swapaxes(1, 2), hop_length=1 << 15), (3, 32769), np.complex64
    ),
    Case("cut_frames bin_levels", partial(gpudsp.spectrogram, n_fft=1 << 16, center=False), LONG),
    Case("trend_sums sum_runs", lambda x: signal.periodogram(x)[1], LONG),
    Case("welch coherence", coherence, (512,)),
    Case("backward fold", gradient_of_power),
    Case("distances", distances),
    Case("frame_function", partial(gpudsp.STFT(256).filter, lambda X: X * abs(X))),
    Case("vocoder", partial(effects.time_stretch, rate=1.25, n_fft=256), growth=2),
    Case("quiet_level", quiet_levels, (16, 64)),
    Case("direct_filter", gpudsp.FIR(noise((9,))).apply, is_one_row=True),
    Case("block_filter survey repair", partial(signal.lfilter, noise((200,)), np.float32([1]))),
    Case("image_filter", partial(image.convolve, kernel=noise((3, 3))), (64, 64)),
    Case("tile_filter", partial(image.convolve, kernel=noise((31, 31))), (64, 64)),
    Case("polyphase zero_tails", with_lengths),
    Case("block_resample", partial(gpudsp.resample, sr=3, target_sr=1), (6000,), is_one_row=True),
    Case("extend", partial(signal.upfirdn, noise((9,)), mode="smooth")),
    Case("channelize", partial(signal.channelize_poly, h=noise((64,)), n_chans=16), dtype=np.complex64),
    Case("recursion ends", partial(signal.sosfiltfilt, SOS), (256,)),
    Case("carry", partial(signal.lfilter, *ONE_POLE), is_one_row=True),
    Case("long_section", partial(signal.lfilter, *COMB), (256,)),
    Case("filter_bank", partial(gpudsp.cwt, sr=10, frequencies=[3], power=2)),
    Case("octave", partial(gpudsp.cqt, sr=100, fmin=20, n_bins=3, bins_per_octave=3, hop_length=17, power=1)),
    Case("pcen", lambda x: features.pcen(x, sr=8000, gain=0, bias=9, eps=9)),
    Case("medians", medians, (128, 8)),
    Case("flux", partial(features.onset_strength, sr=16000, n_fft=512, hop_length=64, n_mels=64)),
    Case("pair_sums", lambda x: signal.csd_matrix(x, nperseg=256)[1], (2, 512)),
    Case("mix_channels", mixed_channels, (2, 2, 256), np.complex64),
    Case("join", lambda x: gpudsp.FIR(noise((1,))).stream().process(x)),
]


def test_every_kernel_has_a_case():
    sources = {path.stem for path in (kernels_folder() / "cuda").rglob("*.cu")}
    assert {name for case in CASES for name in case.kernels.split()} == sources - NEVER_HUGE


def end_of_the_result(case, x):
    return case.run(x.reshape(-1))[..., -8:] if case.is_one_row else case.run(x)[-1]


@pytest.mark.slow
@pytest.mark.skipif(PHYSICAL_MEMORY < 20 << 30, reason="the system may refuse to promise such arrays")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.kernels)
def test_the_last_blocks(sim, case, monkeypatch):
    item = abs(noise(case.item, case.dtype)) if case.run is quiet_levels else noise(case.item, case.dtype)
    with gpudsp.use_backend("numpy"), np.errstate(invalid="ignore"):
        expected = end_of_the_result(case, np.stack([0 * item, item]))
    items = 2**31 // (item.size * case.growth) + 3

    def last_blocks(blocks):
        return range(max(0, blocks - math.ceil(blocks / items) - 2), blocks)

    monkeypatch.setattr("gpudsp.sim.memory._POISONED_UP_TO", 0)
    with devices.use_model(VAST), only_blocks(last_blocks), gpudsp.trace() as record:
        x = cupy.empty((items, *case.item), case.dtype)
        x[-1] = cupy.asarray(item)
        result = end_of_the_result(case, x).get()
    gpudsp.clear_cache()
    assert set(case.kernels.split()) <= {launch.kernel for launch in record.launches}
    assert_close(result, expected, 2e-5)

"""Everyday calls that are our kernels from end to end on a GPU, and their numbers."""

from functools import partial

import numpy as np
import pytest
import scipy.fft
import scipy.ndimage
import scipy.signal

import gpudsp
from gpudsp import fft, image, signal

from ..helpers import REAL, assert_close, noise, on_demand, wider

librosa = on_demand("librosa")


@pytest.fixture
def launched(cupy):
    """Runs a function on the device, and gives its result and the names of its launches."""

    def run(function, x):
        x = cupy.asarray(x)
        with gpudsp.trace() as record:
            result = function(x)
        return result.get(), [launch.kernel for launch in record.launches]

    return run


@pytest.fixture(autouse=True)
def no_array_operations(monkeypatch):
    def refuse(builder, function, *_):
        raise AssertionError(f"{function} is no kernel of ours")

    gpudsp.clear_cache()
    monkeypatch.setattr("gpudsp._core.engine.program.Builder.add", refuse)


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("power", [0.3, 3])
def test_any_power(launched, dtype, power):
    x = noise((4, 900), dtype) * np.array([[1e-6], [1], [3e4], [0]], dtype)
    result, kernels = launched(partial(gpudsp.spectrogram, n_fft=128, power=power), x)
    assert kernels == ["stft"]
    for row, expected in zip(result, abs(librosa.stft(x.astype(float), n_fft=128)) ** power, strict=True):
        assert_close(row, expected)
    options = {"sr": 16000, "n_fft": 128, "hop_length": 32, "n_mels": 12, "power": power}
    result, kernels = launched(partial(gpudsp.melspectrogram, **options), x[1])
    assert kernels == ["mel"]
    assert_close(result, librosa.feature.melspectrogram(y=x[1].astype(float), dtype=float, **options))


def test_a_power_keeps_nan_and_infinity(launched):
    x = np.array([[np.nan], [1e30]], np.float32) * np.ones(64, np.float32)
    result, _ = launched(partial(gpudsp.spectrogram, n_fft=64, power=0.3, center=False), x)
    assert np.isnan(result[0]).all()
    assert result[1, 0, 0] == np.inf


@pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.float64])
@pytest.mark.parametrize(("width", "n_fft"), [(256, 256), (101, 128), (45, 45)])
def test_linear_detrending(launched, dtype, width, n_fft):
    x = noise((2, 1500), dtype) + np.linspace(0, 9, 1500, dtype=dtype)
    options = {"nperseg": width, "nfft": n_fft, "detrend": "linear", "return_onesided": dtype != np.complex64}
    result, kernels = launched(lambda x: signal.welch(x, **options)[1], x)
    assert kernels == ["welch", "sum_runs"]
    assert_close(result, scipy.signal.welch(x.astype(np.result_type(x, float)), **options)[1])


@pytest.mark.parametrize("name", ["dct", "dst"])
@pytest.mark.parametrize("kind", [1, 4])
@pytest.mark.parametrize(
    ("n", "axis", "norm"), [(2, 1, None), (45, 1, "ortho"), (64, 0, "ortho"), (1024, 1, None)]
)
def test_cosine_and_sine_transforms(launched, name, kind, n, axis, norm):
    x, options = noise((40, 70)), {"type": kind, "n": n, "axis": axis, "norm": norm}
    result, kernels = launched(partial(getattr(fft, name), **options), x)
    assert kernels == ["transform"]
    assert_close(result, getattr(scipy.fft, name)(wider(x), **options))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("n", "launches_by_axis"), [(7, (1, 1)), (1000, (1, 1)), (1021, (1, 1)), (16000, (5, 3)), (10007, (3, 3))]
)
@pytest.mark.parametrize("axis", [0, 1])
def test_hilbert(launched, n, launches_by_axis, axis):
    x = noise((2, n)).swapaxes(1, axis).copy()
    result, kernels = launched(partial(signal.hilbert, axis=axis), x)
    assert len(kernels) == launches_by_axis[axis]
    assert_close(result, scipy.signal.hilbert(wider(x), axis=axis))


@pytest.mark.parametrize(("n_mels", "n_mfcc", "lifter"), [(128, 20, 0), (23, 23, 22)])
def test_mfcc(launched, n_mels, n_mfcc, lifter):
    x = noise((2, 12000)) * np.geomspace(1e-6, 1, 12000, dtype=np.float32) * np.float32([[1], [100]])
    options = {
        "sr": 16000,
        "n_fft": 512,
        "hop_length": 160,
        "n_mels": n_mels,
        "n_mfcc": n_mfcc,
        "lifter": lifter,
    }
    result, kernels = launched(partial(gpudsp.mfcc, **options), x)
    assert kernels == ["mel", "peaks", "cepstrum"]
    assert_close(result, [librosa.feature.mfcc(y=row, **options) for row in wider(x)])


@pytest.mark.parametrize("boundary", ["reflect", "constant"])
@pytest.mark.parametrize("shape", [(5, 5), (25, 9), (4, 17)])
def test_a_separable_kernel_takes_one_launch(launched, shape, boundary):
    x, kernel = noise((2, 50, 150)), np.outer(noise(shape[0]), noise(shape[1], seed=1))
    result, kernels = launched(partial(image.convolve, kernel=kernel, boundary=boundary), x)
    assert kernels == ["image_filter"]
    assert_close(result, scipy.ndimage.convolve(wider(x), wider(kernel)[None], mode=boundary))


def test_a_nearly_separable_kernel_is_not_taken_for_one(launched):
    x, kernel = noise((40, 40)), np.ones((7, 7)) + 1e-5 * np.eye(7)
    assert_close(
        launched(partial(image.convolve, kernel=kernel), x)[0], scipy.ndimage.convolve(wider(x), kernel)
    )


@pytest.mark.parametrize("channels", [2, 3, 4, 5])
@pytest.mark.parametrize(
    "kernel", [noise((3, 4)), np.ones((7, 7)), noise((15, 20))], ids=["direct", "separable", "tiles"]
)
def test_interleaved_colours(launched, channels, kernel):
    x = (noise((2, 60, 130, channels)) * 30).astype(np.int8).view(np.uint8)
    result, kernels = launched(partial(image.convolve, kernel=kernel, channel_axis=-1), x)
    assert len(kernels) == 1
    assert_close(result, scipy.ndimage.convolve(x.astype(float), kernel.astype(float)[None, :, :, None]))

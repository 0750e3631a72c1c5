"""Where SciPy sums directly, a NaN, an infinity or a fill value changes only what depends on it."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal

import gpudsp
from gpudsp import image, signal

from ..helpers import assert_close, noise

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
BAD = [np.nan, -np.inf, 1e20, -3e38, 1e10]


def assert_local(result, expected, tolerance=1e-3):
    np.testing.assert_allclose(result, expected, rtol=1e-3, atol=tolerance)


def spoiled(shape, bad, dtype=np.float32):
    x = noise(shape, dtype)
    x.flat[[0, x.size // 3, x.size // 3 + 7]] = bad
    return x


@pytest.mark.parametrize("bad", BAD)
@pytest.mark.parametrize("side", [3, 13])
def test_a_bad_pixel(backend, side, bad):
    pixels, kernel = spoiled((70, 150), bad), noise((side, side), seed=1) / 8
    assert_local(image.convolve(pixels, kernel), scipy.ndimage.convolve(pixels.astype(float), kernel))


@pytest.mark.parametrize("bad", [np.nan, 1e20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("name", "mode", "boundary"), [("convolve2d", "full", "fill"), ("correlate2d", "same", "wrap")]
)
def test_a_bad_pixel_in_scipys_functions(backend, name, mode, boundary, dtype, bad):
    pixels, kernel = spoiled((40, 50), bad, dtype), noise((12, 14), dtype, seed=1)
    expected = getattr(scipy.signal, name)(pixels.astype(float), kernel, mode, boundary)
    assert_local(getattr(signal, name)(pixels, kernel, mode, boundary), expected)


@pytest.mark.parametrize("bad", [np.nan, 1e20])
@pytest.mark.slow_on_the_simulator
def test_a_bad_pixel_under_a_kernel_too_large_for_tiles(backend, bad):
    pixels, kernel = spoiled((3, 1400), bad), noise((2, 600), seed=1)
    assert_local(
        signal.convolve2d(pixels, kernel, "valid"),
        scipy.signal.convolve2d(pixels.astype(float), kernel, "valid"),
    )


def test_one_colour_or_item_leaves_the_bits_of_the_others(backend):
    pixels, kernel = noise((2, 30, 40, 3)), noise((13, 13), seed=1)
    clean = image.convolve(pixels, kernel, channel_axis=-1)
    pixels[1, 20, 20, 2] = np.nan
    result = image.convolve(pixels, kernel, channel_axis=-1)
    assert_local(result[1, ..., 2], scipy.ndimage.convolve(pixels[1, ..., 2], kernel))
    result[1, ..., 2] = clean[1, ..., 2]
    np.testing.assert_array_equal(result, clean)


def test_a_fill_value_among_zeros(backend):
    pixels, kernel = np.zeros((40, 50), np.float32), np.ones((13, 12)) + np.eye(13, 12)
    pixels[5, 5] = 9.96921e36
    assert_local(image.convolve(pixels, kernel), scipy.ndimage.convolve(pixels.astype(float), kernel))


@pytest.mark.parametrize(
    "kernel",
    [
        [[0, 1, 0], [1, -4, 1], [0, 1, 0]],
        np.outer([1, 4, 6, 8, 6, 4, 1], [1, 4, 5, 0, -5, -4, -1]),
        np.tri(15) / 9,
    ],
    ids=["cross", "separable", "triangle"],
)
def test_no_nan_passes_through_a_tap_of_zero(backend, kernel):
    pixels = spoiled((30, 40), np.nan)
    assert_local(image.convolve(pixels, kernel), scipy.ndimage.convolve(pixels, np.asarray(kernel, float)))


def test_ordinary_data_of_a_wide_range_are_not_taken_for_outliers(sim):
    blob = np.exp(-np.add.outer(*[np.linspace(-5, 5, 50) ** 2] * 2)).astype(np.float32)
    costs = []
    for pixels in (blob, 1e15 * blob, noise(blob.shape), spoiled(blob.shape, np.nan)):
        with gpudsp.trace() as record:
            image.convolve(pixels, noise((13, 13)))
        costs.append(record.launches[0].warp_instructions)
    assert costs[0] == costs[1] == costs[2] < costs[3] / 2


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e20])
@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
@pytest.mark.slow_on_the_simulator
def test_a_bad_sample_in_lfilter(backend, bad, dtype):
    x, taps = noise((3000, 2), dtype), scipy.signal.firwin(401, 0.21).astype(np.finfo(dtype).dtype)
    x.real[1500, 1] = bad
    expected = scipy.signal.lfilter(taps, 1, x.real.astype(float), axis=0)
    assert_local(signal.lfilter(taps, taps[:1] ** 0, x, axis=0).real, expected, 1e-5)
    assert_local(
        signal.lfilter(taps, taps[:1] ** 0, x, axis=0, zi=np.zeros((400, 2), dtype))[0].real, expected, 1e-5
    )


@pytest.mark.parametrize("name", ["convolve", "correlate"])
@pytest.mark.slow_on_the_simulator
def test_a_bad_sample_where_scipy_would_choose_the_direct_sum(backend, name):
    x, taps = spoiled(20_000, np.nan), noise(200, seed=1)
    assert_local(getattr(signal, name)(x, taps, "same"), getattr(np, name)(x.astype(float), taps, "same"))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_moving_mean_of_power_is_not_negative(backend, dtype):
    x, taps = np.zeros((2, 5000), dtype), np.full(400, 1 / 400, dtype)
    x[:, 2000:2500] = noise(500) ** 2, noise(500)
    result = signal.lfilter(taps, np.ones(1, dtype), x)
    assert result[0].min() >= 0
    assert_close(result, scipy.signal.lfilter(taps, 1, x.astype(float)))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize(("up", "down", "count"), [(1, 3, 30), (3, 2, 31), (5, 1, 7), (1, 50, 8)])
def test_a_bad_sample_in_upfirdn(backend, up, down, count, bad):
    x, taps = spoiled((2, 900), bad), noise(count, seed=1)
    stuffed = np.zeros((2, 900 * up - up + 1))
    stuffed[:, ::up] = x
    assert_local(signal.upfirdn(taps, x, up, down), [np.convolve(row, taps)[::down] for row in stuffed])


@pytest.mark.parametrize("bad", [np.nan, 1e20])
@pytest.mark.parametrize("target_sr", [16000, 16001])
def test_a_bad_sample_in_resample(cpu, target_sr, bad):
    x = noise(400_000)
    clean = gpudsp.resample(x, sr=48000, target_sr=target_sr)
    x[210_000] = bad
    changed = np.flatnonzero(~(abs(gpudsp.resample(x, sr=48000, target_sr=target_sr) - clean) < 1e-4))
    assert abs(changed - 210_000 * target_sr / 48000).max() <= 84


@pytest.mark.parametrize("place", [0, 1, 2785, 8192, 16383])
def test_an_outlier_does_not_spoil_the_mean_that_welch_removes(cpu, place):
    x = (101325 + noise(4 * 16384, float)).astype(np.float32)
    x[place] = 0
    expected = scipy.signal.welch(x.astype(float), nperseg=16384)[1]
    np.testing.assert_allclose(signal.welch(x, nperseg=16384)[1][:2], expected[:2], rtol=1e-3)

"""Convolution and the frequency filters over three axes, and over any two."""

import numpy as np
import pytest
import scipy.fft
import scipy.ndimage
import scipy.signal

from gpudsp import image

from ..helpers import assert_close, installed, noise, wider

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.slow_on_the_simulator]
BOUNDARIES = ["reflect", "mirror", "nearest", "wrap", "constant"]


@pytest.mark.parametrize("kernel_shape", [(3, 2, 3), (6, 5, 7)])  # These go by planes, and by transforms.
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_convolve_equals_scipy(kernel_shape, boundary):
    x, kernel = (20 * noise((2, 7, 10, 13))).astype(np.int16), noise(kernel_shape, float, 1)
    expected = scipy.ndimage.convolve(x.astype(float), kernel[None], mode=boundary)
    assert_close(image.convolve(x, kernel, boundary=boundary), expected)


@pytest.mark.parametrize("mode", ["full", "valid"])
@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
def test_the_other_modes(mode, dtype):
    x, kernel = noise((7, 10, 13), dtype), noise((6, 5, 7), dtype, 1)
    result = image.convolve(x, kernel, mode=mode, boundary="constant")
    assert_close(result, scipy.signal.convolve(wider(x), kernel, mode))


def test_a_constant_beyond_the_faces_and_a_cascade():
    x, kernel = noise((4, 6, 7)), noise((3, 3, 2), float, 1)
    expected = scipy.ndimage.convolve(wider(x), kernel, mode="constant", cval=2)
    assert_close(image.convolve(x, kernel, boundary="constant", cval=2), expected)
    twice = scipy.signal.convolve(scipy.signal.convolve(wider(x), kernel), kernel)
    assert_close(image.cascade(x, [kernel, kernel], mode="full", boundary="constant"), twice)


@pytest.mark.parametrize("outlier", [np.nan, 1e30])
def test_an_outlier_reaches_only_what_depends_on_it(outlier):
    x, kernel = noise((12, 14, 16)), noise((6, 5, 7), float, 1)
    x[2, 3, 4] = outlier
    expected = scipy.ndimage.convolve(wider(x), kernel)
    np.testing.assert_allclose(image.convolve(x, kernel), expected, rtol=1e-4, atol=1e-4)


def test_axes_in_any_order_beside_colours():
    x, kernel = noise((6, 3, 7, 8)), noise((3, 2, 4), float, 1)
    expected = scipy.ndimage.convolve(wider(x), kernel.transpose(1, 2, 0)[:, None])
    assert_close(image.convolve(x, kernel, axes=(3, 0, 2), channel_axis=1), expected)
    flat = scipy.ndimage.convolve(wider(x), kernel[0].T[:, None, :, None])
    assert_close(image.convolve(x, kernel[0], axes=(2, 0)), flat)


@pytest.mark.parametrize(
    ("boundary", "mode"), [("reflect", "symmetric"), ("mirror", "reflect"), ("wrap", "wrap")]
)
def test_lowpass_of_a_volume(boundary, mode):
    x = noise((6, 9, 10))
    extra = [{"symmetric": n, "reflect": n - 2, "wrap": 0}[mode] for n in x.shape]
    period = np.pad(wider(x), [(0, n) for n in extra], mode)
    radius = np.sqrt(sum(f**2 for f in np.ix_(*map(np.fft.fftfreq, period.shape))))
    expected = scipy.fft.ifftn(scipy.fft.fftn(period) / np.sqrt(1 + (radius / 0.2) ** 4)).real
    assert_close(image.lowpass(x, 0.2, boundary=boundary, axes=(0, 1, 2)), expected[:6, :9, :10])


def test_wiener_notch_and_given_gains_of_a_volume():
    x, psf, gains = noise((6, 9, 10)), abs(noise((3, 3, 5), float, 1)), noise((6, 9, 10), float, 2)
    expected = installed("skimage.restoration").wiener(wider(x), psf, 0.3, clip=False)
    assert_close(image.wiener(x, psf, 0.3), expected)
    assert_close(image.filter_spectrum(x, gains), scipy.fft.ifftn(scipy.fft.fftn(wider(x)) * gains).real)
    z, y, _ = np.indices(x.shape)
    striped = np.float32(1 + np.cos(2 * np.pi * (z / 3 + y / 9)))
    result = image.notch(striped, (1 / 3, 1 / 9, 0), 0.01, kind="ideal", boundary="wrap", axes=(0, 1, 2))
    assert_close(result, np.ones(x.shape))

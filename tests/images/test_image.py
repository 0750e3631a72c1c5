import numpy as np
import pytest
import scipy.fft
import scipy.ndimage
import scipy.signal

import gpudsp
from gpudsp import image

from ..helpers import assert_close, error, installed, noise, on_demand, wider

Image = on_demand("PIL.Image")

pytestmark = pytest.mark.usefixtures("backend")
PAD_MODES = {
    "reflect": "symmetric",
    "mirror": "reflect",
    "nearest": "edge",
    "wrap": "wrap",
    "constant": "constant",
}
SOBEL = np.outer([1, 2, 1], [1, 0, -1])


def full(x, kernel, boundary):
    padded = np.pad(
        x.astype(np.result_type(x, float)), [(n - 1, n - 1) for n in kernel.shape], PAD_MODES[boundary]
    )
    return scipy.signal.fftconvolve(padded, kernel, "valid")


# Direct, by tiles, and by whole transforms; odd and even.
@pytest.mark.parametrize("kernel_shape", [(1, 1), (3, 3), (4, 2), (1, 9), (31, 31), (16, 22)])
@pytest.mark.parametrize("boundary", PAD_MODES)
def test_convolve_equals_scipy(kernel_shape, boundary):
    x, kernel = noise((70, 131)), noise(kernel_shape, float, 1)
    assert_close(
        image.convolve(x, kernel, boundary=boundary), scipy.ndimage.convolve(wider(x), kernel, mode=boundary)
    )
    assert_close(image.convolve(x, kernel, mode="full", boundary=boundary), full(x, kernel, boundary))
    assert_close(image.convolve(x, kernel, mode="valid"), scipy.signal.convolve(wider(x), kernel, "valid"))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "kernel_shape"), [((1, 1), (3, 3)), ((2, 3), (8, 9)), ((5, 6), (30, 31)), ((7, 10), (190, 201))]
)
@pytest.mark.parametrize("boundary", PAD_MODES)
def test_kernels_larger_than_the_image(shape, kernel_shape, boundary):
    x, kernel = noise(shape), noise(kernel_shape, float, 1)
    expected = full(x, kernel, boundary)
    top, left = np.array(kernel_shape) // 2
    assert_close(
        image.convolve(x, kernel, boundary=boundary),
        expected[top : top + shape[0], left : left + shape[1]],
        3e-6,
    )
    assert_close(
        image.convolve(x, kernel, mode="valid"), scipy.signal.convolve(wider(x), kernel, "valid"), 3e-6
    )


@pytest.mark.parametrize("size", [3, 21])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64, np.complex64])
def test_colour_batches_of_any_type(size, dtype):
    x = (
        noise((2, 30, 33, 3), dtype)
        if dtype == np.complex64
        else (abs(noise((2, 30, 33, 3))) * 50).astype(dtype)
    )
    kernel = noise((size, size), complex if dtype == np.complex64 else float)
    result = image.convolve(x, kernel, boundary="constant", cval=7, channel_axis=-1)
    assert result.flags.c_contiguous
    assert result.dtype == (np.float32 if x.dtype.kind == "u" else dtype)
    assert_close(
        result,
        scipy.ndimage.convolve(
            x.astype(np.result_type(x, float)), kernel[None, :, :, None], mode="constant", cval=7
        ),
    )


@pytest.mark.parametrize(
    "filtered",
    [
        lambda x: image.convolve(x, SOBEL),
        lambda x: image.convolve(x, np.ones((21, 21))),
        lambda x: image.lowpass(x, 0.1),
    ],
)
def test_images_never_affect_each_other(filtered):
    x = noise((3, 16, 20))
    clean = filtered(x)
    x[1, 4, 4] = np.nan
    np.testing.assert_array_equal(filtered(x)[::2], clean[::2])
    assert filtered(x[:0]).shape == (0, 16, 20)


@pytest.mark.slow_on_the_simulator
def test_cascade_of_two_sobel_kernels():
    x, options = noise((256, 256)), {"mode": "full", "boundary": "constant"}
    once = image.convolve(x, SOBEL, **options)
    twice = image.convolve(once, SOBEL.T, **options)
    assert (once.shape, twice.shape) == ((258, 258), (260, 260))
    assert_close(image.cascade(x, [SOBEL, SOBEL.T], **options), twice)
    first, second = (
        image.frequency_response(kernel, (260, 260), centered=False) for kernel in (SOBEL, SOBEL.T)
    )
    assert_close(image.filter_spectrum(np.pad(x, (0, 4)), first * second), twice)
    even = [noise((2, 4), float), noise((4, 2), float)]
    assert_close(
        image.cascade(x, even, boundary="wrap"),
        scipy.ndimage.convolve(scipy.ndimage.convolve(wider(x), even[0], mode="wrap"), even[1], mode="wrap"),
    )


@pytest.mark.parametrize("shape", [(16, 20), (17, 15), (1, 2)])
@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_filter_spectrum_is_the_product_of_spectra(shape, dtype):
    x, response = noise((2, *shape), dtype), noise(shape, complex, 1)
    expected = np.fft.ifft2(np.fft.fft2(wider(x)) * response)
    assert_close(image.filter_spectrum(x, response), expected if dtype == np.complex64 else expected.real)


@pytest.mark.parametrize("boundary", PAD_MODES)
def test_a_response_filters_like_its_kernel(boundary):
    x, kernel = noise((16, 20, 2)), noise((5, 4), float, 1)
    expected = scipy.ndimage.convolve(wider(x), kernel[..., None], mode=boundary)
    assert_close(
        image.filter_spectrum(
            x, image.frequency_response(kernel, (16, 20)), boundary=boundary, channel_axis=2
        ),
        expected,
    )


def test_a_bright_edge_does_not_glow_on_the_other_side():
    x = np.zeros((64, 63), np.float32)
    x[:, :3] = 1
    assert abs(image.lowpass(x, 0.08)[:, -10:]).max() < 1e-4
    assert image.lowpass(x, 0.08, boundary="wrap")[:, -1].min() > 0.1
    sigma = 2.5
    assert_close(
        image.lowpass(x, 1 / (2 * np.pi * sigma), kind="gaussian"),
        scipy.ndimage.gaussian_filter(wider(x), sigma, truncate=8),
    )


@pytest.mark.parametrize(
    ("kind", "passed", "stopped"),
    [("butterworth", 0.5**0.5, 0.5**0.5), ("gaussian", np.exp(-0.5), 1 - np.exp(-0.5))],
)
def test_gains_at_the_cutoffs(kind, passed, stopped):
    wave = np.cos(2 * np.pi * np.add.outer(np.arange(16) * 3 / 16, np.arange(20) / 4)).astype(np.float32)
    radius, options = np.hypot(3 / 16, 1 / 4), {"kind": kind, "boundary": "wrap"}
    assert_close(image.lowpass(wave, radius, **options), passed * wave)
    assert_close(image.highpass(wave + 1, radius, **options), stopped * wave)
    for band in ((radius, 0.45), (0.1, radius)):
        assert_close(image.bandpass(wave + 1, *band, **options), passed * wave)
        assert_close(image.bandstop(wave + 1, *band, **options), stopped * wave + 1)
    assert_close(image.notch(wave + 1, [(3 / 16, 1 / 4)], 1e-3, **options), np.ones((16, 20)))
    assert_close(image.lowpass(wave, radius / 2, order=3, boundary="wrap"), wave / 65**0.5, 3e-6)


@pytest.mark.parametrize(
    ("shape", "dtype"), [((2, 13, 18, 3), np.uint8), ((1, 40, 1), np.float64), ((9, 7, 2), np.complex64)]
)
def test_a_reflected_image_is_filtered_as_its_whole_period(shape, dtype):
    x = abs(40 * noise(shape)).astype(dtype) if dtype == np.uint8 else noise(shape, dtype)
    rows, columns = shape[-3:-1]
    period = np.pad(x, [(0, 0)] * (x.ndim - 3) + [(0, rows), (0, columns), (0, 0)], "symmetric") * 1.0
    radius = np.hypot(np.fft.fftfreq(2 * rows)[:, None], np.fft.fftfreq(2 * columns))[..., None]
    gains = (1 + (radius / 0.2) ** 4) ** -0.5
    expected = np.fft.ifft2(np.fft.fft2(period, axes=(-3, -2)) * gains, axes=(-3, -2))
    assert_close(image.lowpass(x, 0.2, channel_axis=-1), expected[..., :rows, :columns, :])


def test_wiener_equals_scikit_images():
    x, psf = noise((16, 20)), abs(noise((5, 4), float))
    assert_close(
        image.wiener(x, psf, 0.3), installed("skimage.restoration").wiener(wider(x), psf, 0.3, clip=False)
    )
    blur = np.fft.fft2(np.roll(np.pad(psf, ((0, 11), (0, 16))), (-2, -2), (0, 1)))
    assert_close(
        image.wiener(x, psf, 0.3, regularizer="identity"),
        np.fft.ifft2(np.fft.fft2(x) * blur.conj() / (abs(blur) ** 2 + 0.3)).real,
    )


@pytest.mark.slow_on_the_simulator
def test_phase_correlation_finds_fractions_of_a_pixel():
    a, shifts = noise((64, 63)), np.array([[3.27, -5.5], [0, 0], [-20.81, 0.04]])
    b = np.float32(
        [np.fft.ifft2(scipy.ndimage.fourier_shift(np.fft.fft2(a), shift)).real for shift in shifts]
    )
    np.testing.assert_allclose(image.phase_correlate(a, b + 0.1 * noise(b.shape, seed=1)), shifts, atol=0.02)
    np.testing.assert_allclose(
        image.phase_correlate(a[..., None], b[0][..., None], channel_axis=2), shifts[0], atol=0.01
    )


def test_dct_compression_of_blocks():
    x = noise((2, 16, 24))
    coefficients = scipy.fft.dctn(wider(x).reshape(2, 2, 8, 3, 8), axes=(2, 4), norm="ortho")
    kept = abs(coefficients) >= 1
    result = image.dct_compress(x, threshold=1, block=8, peak=5)
    np.testing.assert_array_equal(result.support, kept.reshape(x.shape))
    assert_close(
        result.image, scipy.fft.idctn(coefficients * kept, axes=(2, 4), norm="ortho").reshape(x.shape)
    )
    assert_close(result.ratio, 384 / kept.sum(axis=(1, 2, 3, 4)))
    assert_close(result.psnr, 10 * np.log10(25 / ((coefficients * ~kept) ** 2).mean(axis=(1, 2, 3, 4))), 1e-6)
    ragged = noise((13, 19, 3))
    assert_close(image.dct_compress(ragged, keep=1, block=8, channel_axis=-1).image, ragged)
    assert image.dct_compress(np.ones((8, 8)), keep=0.25).support.sum() == 16


@pytest.mark.slow_on_the_simulator
def test_the_camera_picture(data):
    camera = np.asarray(Image.open(data / "images" / "camera.png"))
    edges = image.cascade(camera, [SOBEL, SOBEL.T])
    expected = scipy.ndimage.convolve(camera.astype(float), scipy.signal.convolve2d(SOBEL, SOBEL.T))
    assert_close(edges, expected, 3e-6)
    binary = abs(edges) > 200.5
    np.testing.assert_array_equal(binary, abs(expected) > 200.5)
    assert 0.01 < binary.mean() < 0.2
    assert error(image.dct_compress(binary, keep=0.3).image > 0.5, binary.astype(float)) < 0.3
    compressed = image.dct_compress(camera, keep=0.05, block=8)
    assert (round(float(compressed.ratio)), 29 < compressed.psnr < 33) == (20, True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: image.convolve(x[0], SOBEL), "rows and columns"),
        (lambda x: image.convolve(x, SOBEL, channel_axis=0), "channels"),
        (lambda x: image.convolve(x, [1, 2]), "two axes"),
        (lambda x: image.convolve(x, SOBEL, boundary="symm"), "mirror"),
        (lambda x: image.convolve(x, SOBEL, cval=1), "cval"),
        (lambda x: image.cascade(x, []), "at least one"),
        (lambda x: image.filter_spectrum(x, SOBEL), r"\(4, 4\)"),
        (lambda x: image.lowpass(x, 0), "cutoff"),
        (lambda x: image.lowpass(x, 0.1, kind="ideal", order=4), "order"),
        (lambda x: image.bandpass(x, 0.2, 0.1), "below"),
        (lambda x: image.notch(x, [1, 2, 3], 0.1), "pairs"),
        (lambda x: image.dct_compress(x), "exactly one"),
        (lambda x: image.dct_compress(x, keep=10), "fraction"),
        (lambda x: image.phase_correlate(x, SOBEL), "same rows"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call(np.ones((4, 4)))


@pytest.mark.parametrize("boundary", ["reflect", "mirror", "wrap"])
def test_a_narrow_gaussian_goes_by_two_short_passes(backend, boundary):
    x = noise((200, 210, 3))
    with gpudsp.trace() as record:
        result = image.lowpass(x, 0.07, kind="gaussian", boundary=boundary, channel_axis=-1)
    assert len(record.launches) <= 1
    sigma = 1 / (2 * np.pi * 0.07)
    assert_close(
        result, scipy.ndimage.gaussian_filter(x.astype(float), sigma, mode=boundary, truncate=8, axes=(0, 1))
    )

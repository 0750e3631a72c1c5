"""Deconvolution, template matching and the radial spectrum."""

import numpy as np
import pytest
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

import gpudsp
from gpudsp import image

from ..helpers import assert_close, installed, noise, wider


def light(shape, dtype=np.float32, seed=0):
    return abs(noise(shape, dtype, seed)) + 0.1


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "psf_shape"),
    [
        ((30, 41), (3, 3)),
        ((70, 45), (15, 18)),
        ((50, 44), (37, 5)),
        ((7, 9, 12), (3, 3, 2)),
        ((8, 9, 12), (5, 6, 7)),
    ],
    ids=str,
)
def test_richardson_lucy_with_zeros_is_scikit_images(backend, shape, psf_shape):
    x, psf = light(shape), light(psf_shape, float, 1)
    expected = installed("skimage.restoration").richardson_lucy(wider(x), psf, 3, clip=False)
    assert_close(image.richardson_lucy(x, psf, 3, boundary="constant"), expected, 3e-6)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("boundary", ["reflect", "wrap"])
def test_richardson_lucy_follows_its_definition_for_colours_and_counts(backend, boundary):
    x, psf = (200 * light((2, 20, 23, 3))).astype(np.uint16), light((1, 13, 15, 1), float, 1)
    estimate = np.ones(x.shape)
    for _ in range(3):
        ratio = x / scipy.ndimage.convolve(estimate, psf, mode=boundary)
        estimate *= scipy.ndimage.correlate(ratio, psf, mode=boundary)
    result = image.richardson_lucy(x, psf[0, ..., 0], 3, boundary=boundary, channel_axis=-1)
    assert result.dtype == np.float32
    assert_close(result, estimate, 3e-6)


def test_richardson_lucy_keeps_a_flat_border_and_a_black_sky(cpu):
    psf = light((15, 15), float)
    np.testing.assert_allclose(
        image.richardson_lucy(np.full((40, 50), 7e-20, "f4"), psf, 20), 7e-20, rtol=1e-4
    )
    stars = np.zeros((90, 100))
    stars[30, 30], stars[60, 70] = 1e6, 1e3
    restored = image.richardson_lucy(np.float32(scipy.ndimage.convolve(stars, psf / psf.sum())), psf, 100)
    assert restored.min() >= 0
    np.testing.assert_allclose(restored, stars, rtol=0.05, atol=1e3)
    assert restored[60, 70] > 900


def test_a_round_is_two_launches(sim):
    with gpudsp.trace() as record:
        image.richardson_lucy(light((20, 30)), light((31, 31), float), 2)
    assert len(record.launches) == 4


def coefficients(x, template):
    axes = tuple(range(-template.ndim, 0))
    patches = sliding_window_view(x.astype(float), template.shape, axes)
    patches, template = patches - patches.mean(axes, keepdims=True), template - template.mean()
    norms = np.sqrt((patches**2).sum(axes) * (template**2).sum())
    return (patches * template).sum(axes) / np.where(np.ptp(patches, axes) == 0, np.inf, norms)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "template_shape", "dtype"),
    [
        ((2, 21, 400), (5, 7), np.float32),
        ((45, 50), (16, 23), np.float32),
        ((40, 21), (40, 21), np.float64),
        ((9, 30), (1, 4), np.uint16),
        ((6, 14, 15), (3, 4, 5), np.float32),
    ],
    ids=str,
)
def test_match_template_on_a_large_offset(backend, shape, template_shape, dtype):
    x, template = (60_000 + 8 * noise(shape, float)).astype(dtype), noise(template_shape, float, 1) + 500
    np.testing.assert_allclose(image.match_template(x, template), coefficients(x, template), atol=5e-6)


def test_match_template_is_zero_where_either_is_flat(backend):
    x, template = noise((30, 40)) * 100, noise((9, 12), float, 1)
    x[10:, 15:] = 0.1
    scores = image.match_template(x, template)
    assert not scores[10:, 15:].any()
    np.testing.assert_allclose(scores, coefficients(x, template), atol=1e-4)
    assert not image.match_template(x, np.full((9, 12), 0.1)).any()


def test_match_template_is_scikit_images_and_sees_beside_a_star(cpu):
    x, template = noise((40, 50), float), noise((8, 9), float, 1)
    assert_close(
        image.match_template(x, template), installed("skimage.feature").match_template(x, template), 1e-10
    )
    x[0, 0] = 1e8
    np.testing.assert_allclose(image.match_template(x, template), coefficients(x, template), atol=1e-5)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "axes", "dtype"),
    [((2, 12, 15), (1, 2), "f4"), ((9, 8, 10), (0, 1, 2), "f8"), ((7, 2, 8), (0, 2), "c8")],
)
def test_radial_spectrum_is_the_mean_of_each_ring(backend, shape, axes, dtype):
    x = noise(shape, dtype)
    power = np.moveaxis(abs(np.fft.fftn(wider(x), axes=axes, norm="ortho")) ** 2, axes, range(-len(axes), 0))
    size = power.shape[-len(axes) :]
    rings = np.floor(np.sqrt(sum(f**2 for f in np.ix_(*map(np.fft.fftfreq, size)))) * min(size) + 0.5)
    frequencies, result = image.radial_spectrum(x, axes=axes)
    assert_close(frequencies, np.fft.rfftfreq(min(size)))
    assert_close(result, np.stack([power[..., rings == k].mean(-1) for k in range(len(frequencies))], -1))


def test_dask_arrays_keep_their_spatial_chunks():
    x, psf = light((2, 60, 70), float), light((3, 4), float, 1)
    lazy, kernel = installed("dask.array").from_array(x, (1, 30, 35)), light((2, 3, 4), float)
    for call in (
        lambda x: image.richardson_lucy(x, psf, 3),
        lambda x: image.match_template(x, psf),
        lambda x: image.convolve(x, kernel),
    ):
        assert call(lazy).numblocks == (2, 2, 2)
        assert_close(call(lazy).compute(), call(x), 1e-12)
    for call in (
        lambda x: image.shift(x, [[1, 2.5], [0.5, -3]]),
        lambda x: image.shift(x, (1, 2.5)),
        lambda x: image.radial_spectrum(x)[1],
    ):
        assert call(lazy).numblocks[0] == 2
        assert_close(call(lazy).compute(), call(x), 1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: image.richardson_lucy(x, np.ones((0, 3))), "psf.*not be empty"),
        (lambda x: image.richardson_lucy(x, np.zeros((3, 3))), "psf.*positive"),
        (lambda x: image.richardson_lucy(x, [[1, -0.1]]), "psf.*negative"),
        (lambda x: image.richardson_lucy(x, [1, 2, 1]), "psf.*two axes or three"),
        (lambda x: image.richardson_lucy(x, np.ones((3, 3, 3))), "psf has 3 axes"),
        (lambda x: image.richardson_lucy(x, np.ones((3, 3)), 0), "num_iter"),
        (
            lambda x: image.wiener(x[None], np.ones((3, 3)), 1, axes=(0, 1, 2)),
            "psf must have one axis for each",
        ),
        (lambda x: image.match_template(x, np.ones((5, 2))), r"larger.*\(5, 2\) and \(4, 4\)"),
        (lambda x: image.lowpass(x, 0.1, axes=(0, -2)), "different axes"),
        (lambda x: image.shift(x, 1), "2 values"),
        (lambda x: image.shift(np.stack([x] * 3), np.ones((2, 2))), "broadcast"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call(np.ones((4, 4)))

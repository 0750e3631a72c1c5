"""Finding shifts, and applying them."""

import tracemalloc

import numpy as np
import pytest
import scipy.ndimage

from gpudsp import image

from ..helpers import assert_close, noise, wider


def rotated(x, shift):
    return np.fft.ifftn(scipy.ndimage.fourier_shift(np.fft.fftn(x), shift))


def crops(size, blur, shift, seed=0):
    """Return two views of one scene, whose standard deviation is 1."""
    scene = scipy.ndimage.gaussian_filter(noise([n + 48 for n in size], float, seed), blur, mode="wrap")
    middle = tuple(slice(24, 24 + n) for n in size)
    return (np.float32(each[middle] / scene.std()) for each in (scene, rotated(scene, shift).real))


@pytest.mark.parametrize(
    ("blur", "grain", "within"), [(0, 0, 0.003), (6, 0, 0.02), (6, 0.03, 0.1), (10, 0.1, 0.4), (3, 1, 0.3)]
)
def test_smooth_and_noisy_scenes(cpu, blur, grain, within):
    a, b = crops((256, 240), blur, (5.3, -17.6))
    a, b = a + grain * noise(a.shape, seed=1), 3 * (b + grain * noise(a.shape, seed=2)) + 1000
    np.testing.assert_allclose(image.phase_correlate(a, b), (5.3, -17.6), atol=within)


@pytest.mark.parametrize("shift", [(2, -6), (-21.5, 13)])
@pytest.mark.parametrize("size", [(515, 390), (3, 258, 600)])
def test_large_scenes_are_matched_by_their_fine_detail_too(cpu, size, shift):
    shift = (0,) * (len(size) - 2) + shift
    (a, b), (blurred_a, blurred_b) = crops(size, 0, shift), crops(size, 1.5, shift)
    # Bins of four columns hide this scene, and show only the shading, which stays put.
    fine_a, fine_b = (np.diff(each, 6, append=each[..., :6]) for each in (a, b))
    shading = next(crops(size, 8, 0, seed=1))
    first, second = np.stack([a, blurred_a, fine_a + shading]), np.stack([b, blurred_b, fine_b + shading])
    found = image.phase_correlate(first, second, axes=range(1, first.ndim))
    np.testing.assert_allclose(found, [shift] * 3, atol=0.03)


def test_a_scene_of_two_photons_a_pixel(cpu):
    rng = np.random.default_rng(0)
    a, b = (rng.poisson((2 + 0.7 * each).clip(0)).astype(np.uint8) for each in crops((256, 256), 4, (-8, 3)))
    np.testing.assert_allclose(image.phase_correlate(a, b), (-8, 3), atol=0.6)


@pytest.mark.slow_on_the_simulator
def test_the_score_tells_a_match_from_none(backend):
    (a, b), (other, _) = crops((96, 80), 1, (4.5, 2)), crops((96, 80), 1, (0, 0), seed=1)
    shifts, scores = image.phase_correlate(a, np.stack([b * 1e25, other, 0 * b + 3]), return_score=True)
    np.testing.assert_allclose(shifts[::2], [(4.5, 2), (0, 0)], atol=0.01)
    assert scores[0] > 0.95
    assert 0 <= scores[1] < 0.4
    assert scores[2] == 0


@pytest.mark.slow_on_the_simulator
def test_volumes_and_complex_images(backend):
    a, b = crops((20, 24, 30), 0.7, (2.4, -3, 0.7))
    np.testing.assert_allclose(image.phase_correlate(a, b, axes=(0, 1, 2)), (2.4, -3, 0.7), atol=0.02)
    z = noise((20, 24), complex)
    np.testing.assert_allclose(image.phase_correlate(z, np.roll(z, (9, -11), (0, 1))), (9, -11), atol=0.01)


def test_a_stack_needs_the_memory_of_a_few_frames(native):
    a = np.random.default_rng(0).poisson(500, (256, 256)).astype(np.uint16)
    stack = np.broadcast_to(np.roll(a, (2, 3), (0, 1)), (40, 16, 256, 256))
    tracemalloc.start()
    shifts = image.phase_correlate(a, stack)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(shifts, np.broadcast_to((2, 3), (40, 16, 2)))
    assert peak < stack.nbytes / 2


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("boundary", ["reflect", "mirror", "nearest", "wrap", "constant"])
def test_whole_shifts_equal_scipys(backend, boundary):
    x, shifts = noise((3, 6, 9)), [(2, -3), (0, 0), (-13, 1)]
    mode = "grid-wrap" if boundary == "wrap" else boundary
    expected = [scipy.ndimage.shift(*pair, order=0, mode=mode) for pair in zip(wider(x), shifts, strict=True)]
    assert_close(image.shift(x, shifts, boundary=boundary), np.stack(expected))


@pytest.mark.slow_on_the_simulator
def test_fractions_of_a_pixel(backend):
    z, x, shift = noise((5, 6, 8), complex), noise((7, 10, 3)), (0.3, -1.75, 2.5)
    assert_close(image.shift(z, shift, boundary="wrap"), rotated(z, shift))
    period = np.pad(wider(x), [(0, 7), (0, 10), (0, 0)], "symmetric")
    expected = [rotated(period, (*each, 0)).real[:7, :10] for each in (shift[:2], shift[1:])]
    assert_close(image.shift(x, [shift[:2], shift[1:]], channel_axis=-1), np.stack(expected))


def test_a_stack_is_aligned_by_what_was_found(cpu):
    (a, b), (_, c) = crops((64, 64), 2, (3.5, -2.25)), crops((64, 64), 2, (-1.1, 4))
    aligned = image.shift(np.stack([b, c]), -image.phase_correlate(a, np.stack([b, c])))
    np.testing.assert_allclose(aligned[:, 8:-8, 8:-8], np.stack([a, a])[:, 8:-8, 8:-8], atol=0.02)

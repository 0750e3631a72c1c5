"""Inputs on which a plausible implementation gives wrong numbers without a word."""

import os

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal

import gpudsp
from gpudsp import FIR, image, signal

from .helpers import assert_close, noise, on_demand

librosa = on_demand("librosa")


@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
@pytest.mark.parametrize("block_size", [8, 16, 32, 64])
def test_small_blocks(backend, block_size, dtype):
    x = noise(70, dtype)
    assert_close(FIR([1, 2, 3], block_size=block_size).apply(x), np.convolve(x, [1, 2, 3]))


@pytest.mark.sweep
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("block_size", [*range(3, 131), 256, 512, 1024, 2048, 4096])
def test_every_block_size(backend, block_size, dtype):
    test_small_blocks(backend, block_size, dtype)


@pytest.mark.parametrize("side", [3, 4, 21])
@pytest.mark.parametrize("cval", [1e7, np.nan])
def test_cval_touches_only_the_outputs_that_reach_the_border(backend, side, cval):
    x, kernel = noise((2, 30, 26)), 1 + noise((side, side)) ** 2
    expected = scipy.ndimage.convolve(x.astype(float), kernel[None], mode="constant", cval=cval)
    result, inside = image.convolve(x, kernel, boundary="constant", cval=cval), np.s_[:, 10:-10, 10:-10]
    assert_close(result[inside], expected[inside])
    np.testing.assert_allclose(result, expected, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("shapes", [((9,), (4,)), ((4,), (9,)), ((5, 6), (3, 2))], ids=str)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_tap_that_is_not_finite_spoils_only_what_depends_on_it(backend, shapes, bad):
    x, taps = map(noise, shapes)
    for spoiled in (taps, x):
        before, spoiled.flat[1] = spoiled.flat[1], bad
        expected = np.zeros(np.add(*shapes) - 1, np.float32)
        for place, weight in np.ndenumerate(taps):
            expected[*map(slice, place, np.add(place, x.shape))] += weight * x
        np.testing.assert_allclose(signal.convolve(x, taps, method="direct"), expected, atol=1e-5)
        spoiled.flat[1] = before


@pytest.mark.slow_on_the_simulator
def test_phase_correlation_invents_nothing(backend):
    stripes = np.tile(noise(45), (37, 1))
    np.testing.assert_allclose(image.phase_correlate(stripes, np.roll(stripes, 4, 1)), [0, 4], atol=0.01)
    np.testing.assert_allclose(
        image.phase_correlate(stripes.T, np.roll(stripes.T, -3, 0)), [-3, 0], atol=0.01
    )
    blanks = np.multiply.outer([0, 0.3, np.nan], np.ones_like(stripes)).astype(np.float32)
    np.testing.assert_array_equal(image.phase_correlate(blanks, blanks * 2), [[0, 0], [0, 0], [np.nan] * 2])


@pytest.mark.parametrize("blur", [0, 2, 4])
@pytest.mark.parametrize("shift", [(5, 3), (-1, 0), (20, -14)])
def test_phase_correlation_of_blurred_crops(cpu, data, blur, shift):
    photo = scipy.ndimage.gaussian_filter(
        gpudsp.load_image(data / "images" / "camera.png").astype("f4"), blur
    )
    a, b = (np.roll(photo, each, (0, 1))[100:228, 200:328] for each in ((0, 0), shift))
    np.testing.assert_allclose(image.phase_correlate(a, b), shift, atol=0.3)


@pytest.mark.parametrize(("w", "a"), [(0.995 * np.exp(-0.05j), 1), (1.004 * np.exp(-0.1j), 0.9j)])
def test_czt_off_the_unit_circle(backend, w, a):
    x = noise(80)
    result = signal.czt(x, 80, w, a)
    assert result.dtype == np.complex64
    assert_close(result, (a * w ** -np.arange(80.0)[:, None]) ** -np.arange(80.0) @ x)


@pytest.mark.parametrize(("device", "nperseg"), [("a100", 1617), ("a100", 4900), ("t4", 2048)])
def test_densities_of_segments_that_fill_a_block(sim, monkeypatch, device, nperseg):
    monkeypatch.setenv("GPUDSP_SIM_DEVICE", device)
    x, y = noise((2, 2 * nperseg))
    assert_close(signal.welch(x, nperseg=nperseg)[1], scipy.signal.welch(x, nperseg=nperseg)[1], 2e-6)
    assert_close(signal.csd(x, y, nperseg=nperseg)[1], scipy.signal.csd(x, y, nperseg=nperseg)[1], 2e-6)


def test_a_nan_spoils_only_its_frames_of_mfcc(backend):
    x, options = noise(400), {"sr": 8000, "n_fft": 64, "hop_length": 32, "n_mels": 6}
    clean = gpudsp.mfcc(x, **options)
    assert_close(clean, librosa.feature.mfcc(y=x, **options), 1e-5)  # with fewer bands than n_mfcc
    x[200] = np.nan
    result = gpudsp.mfcc(x, **options)
    assert np.flatnonzero(np.isnan(result).any(axis=0)).tolist() == [6, 7]
    assert_close(np.delete(result, [6, 7], 1), np.delete(clean, [6, 7], 1))


@pytest.mark.parametrize("worN", [np.array(7), np.array([7]), np.array(7.0), np.int8(7)], ids=repr)
def test_freqz_tells_a_count_from_a_frequency(worN):
    for ours, theirs in zip(
        signal.freqz([1, 2], worN=worN), scipy.signal.freqz([1, 2], worN=worN), strict=True
    ):
        assert_close(ours, theirs)


@pytest.mark.parametrize("name", ["fftconvolve", "oaconvolve", "convolve", "correlate"])
@pytest.mark.parametrize(
    "inputs", [(2, 3), (2.0, 1j), ([2], [3]), ([1, 2, 3], [2]), ([[1], [2]], [[3, 4]])], ids=str
)
def test_a_convolution_that_is_only_a_product(backend, name, inputs):
    ours, theirs = getattr(signal, name)(*inputs), getattr(scipy.signal, name)(*inputs)
    assert type(ours) is type(theirs)
    np.testing.assert_array_equal(ours, theirs, strict=True)


def test_double_precision_keeps_its_digits_at_lengths_that_are_no_power_of_two(backend):
    x = noise(500, float) + 100
    assert_close(FIR([1, 2, 3], block_size=60).apply(x), np.convolve(x, [1, 2, 3]))
    for samples in (x, x + 1j * x[::-1]):
        options = {"nperseg": 100, "return_onesided": False}
        assert_close(signal.welch(samples, **options)[1], scipy.signal.welch(samples, **options)[1], 1e-12)


@pytest.mark.parametrize("n_fft", [256, 400])
def test_a_block_that_sums_several_frames_into_bands_in_turn(sim, n_fft):
    from gpudsp.sim import cupy
    from gpudsp.sim.cupy.kernel import only_blocks

    x, options = noise(1 << 21), {"sr": 16000, "n_fft": n_fft, "hop_length": 40, "n_mels": 20}
    with only_blocks(lambda blocks: [0]):  # the simulator raises on a race between its turns
        first = gpudsp.melspectrogram(cupy.asarray(x), **options)[:, 0].get()
    assert_close(first, librosa.feature.melspectrogram(y=x[:999], **options)[:, 0])


HUGE_BATCHES = {
    "block filter": ((1024,), np.int8, lambda x: FIR([1, 2, 3], block_size=256).apply(x, "same")),
    "direct filter": ((1024,), np.int8, lambda x: FIR([1, 2, 3], method="direct").apply(x, "same")),
    "tiles": ((32, 32), np.int8, lambda x: image.convolve(x, noise((21, 21)))),
    "mel": ((1024,), np.int8, lambda x: gpudsp.melspectrogram(x, sr=8, n_fft=2048, hop_length=4, n_mels=4)),
    "istft": ((33, 1), np.complex64, lambda x: gpudsp.istft(x, window="boxcar", center=False, length=64)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HUGE_BATCHES)
@pytest.mark.parametrize("bits", [31, 32])
def test_the_last_item_lies_beyond_32_bit_offsets(sim, name, bits):
    from gpudsp.sim import cupy
    from gpudsp.sim.cupy.kernel import only_blocks

    if os.name == "nt" or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < 5 << bits:
        pytest.skip("the system would not promise arrays so large")
    shape, dtype, function = HUGE_BATCHES[name]
    count = (1 << bits) // (64 if name == "istft" else 1024) + 64
    last = (noise((64, *shape)) * 20).astype(dtype)
    items = cupy.empty((count, *shape), dtype)  # untouched pages take no memory
    items[-64:] = cupy.asarray(last)
    with only_blocks(lambda blocks: range(blocks - 8, blocks)):
        result = function(items)[-1].get()
    with gpudsp.use_backend("numpy"):
        assert_close(result, function(last[-1]), 2e-6)

"""Rows that are too long for an ordinary block, in each layout, against SciPy."""

import numpy as np
import pytest
import scipy.fft
import scipy.signal

from gpudsp import fft, signal

from ..helpers import assert_close, noise, wider

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.slow_on_the_simulator]
PRIME = 11_003


def assert_same(name, x, *arguments, tolerance=6e-7, **options):
    expected = getattr(scipy.fft, name)(wider(x), *arguments, **options)
    assert_close(getattr(fft, name)(x, *arguments, **options), expected, tolerance)


@pytest.mark.parametrize("present", [100, PRIME + 5])
def test_a_prime_pads_cuts_and_scales(present):
    assert_same("ifft", noise((2, present)), PRIME, norm="ortho")
    assert_same("irfft", noise((present, 2), np.complex64), 2 * PRIME, axis=0)


def test_real_bins_are_exactly_real_and_their_imaginary_parts_are_ignored():
    spectrum = fft.rfft(noise(2 * PRIME))
    assert not spectrum[[0, -1]].imag.any()
    expected = scipy.fft.irfft(wider(spectrum))
    spectrum.imag[[0, -1]] = np.nan, 1e30
    assert_close(fft.irfft(spectrum), expected)


def test_a_nan_stays_in_its_row():
    x = noise((3, PRIME), np.complex64)
    x[1, 7] = np.nan
    assert_close(fft.fft(x)[::2], scipy.fft.fft(wider(x[::2])))


@pytest.mark.parametrize(
    ("name", "shape"), [("fft2", (8192, 8)), ("ifft2", (2160, 6)), ("rfft2", (PRIME, 4))]
)
def test_long_columns_in_place(name, shape):
    assert_same(name, noise(shape, np.float32 if name == "rfft2" else np.complex64))


@pytest.mark.parametrize("name", ["dct", "dst"])
@pytest.mark.parametrize(
    ("kind", "present", "n"), [(1, 20_000, None), (2, 39_000, 40_000), (3, 40_000, None), (4, 20_000, PRIME)]
)
def test_long_cosines(name, kind, present, n):
    assert_same(name, noise((2, present)), kind, n, norm="ortho")


@pytest.mark.parametrize("kind", [2, 3])
def test_long_cosines_of_an_odd_length_down_columns(kind):
    assert_same("dct", noise((19_683, 3)), kind, axis=0)


@pytest.mark.parametrize("present", [9000, PRIME])
def test_the_analytic_signal_of_a_prime(present):
    x = noise((2, present))
    assert_close(signal.hilbert(x, PRIME), scipy.signal.hilbert(wider(x), PRIME))


def test_a_memory_limit_cuts_the_batch(memory_limit):
    memory_limit(500_000)
    assert_same("fft", noise((5, PRIME), np.complex64))

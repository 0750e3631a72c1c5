"""Lone rows of awkward lengths, whose tables the extension makes."""

import numpy as np
import pytest
import scipy

import gpudsp
from gpudsp import fft, signal
from gpudsp._core.targets.cpu.extension import instruction_sets

from ..helpers import REAL, assert_close, complex_type, noise, python, wider

# They are primes, twice a prime, and products of primes that have butterflies, on both sides of a small job.
LENGTHS = [17, 34, 257, 1009, 5 * 7 * 29, 2 * 1009, 4 * 17 * 31, 8191, 8194, 3 * 127 * 29, 20_011]
LIMITS = {np.float32: 6e-7, np.float64: 1.3e-15}


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("n", LENGTHS)
def test_each_kind_is_scipys(native, n, dtype):
    x, exact = noise(n, dtype), wider(noise(n, dtype))
    assert_close(fft.rfft(x), scipy.fft.rfft(exact), LIMITS[dtype])
    assert_close(fft.ifft(x), scipy.fft.ifft(exact), LIMITS[dtype])
    assert_close(signal.hilbert(x), scipy.signal.hilbert(exact), LIMITS[dtype])
    assert_close(signal.hilbert(x[::2], n), scipy.signal.hilbert(exact[::2], n), LIMITS[dtype])
    for name in ("dct", "dst"):
        for kind in (1, 2, 3, 4):
            expected = getattr(scipy.fft, name)(exact, kind, norm="ortho")
            assert_close(getattr(fft, name)(x, kind, norm="ortho"), expected, LIMITS[dtype])


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("n", LENGTHS)
def test_the_imaginary_parts_of_real_bins_are_not_read(native, n, dtype):
    bins = noise((2, n // 2 + 1), complex_type(dtype))
    spoiled = bins.copy()
    spoiled.imag[:, [0] if n % 2 else [0, -1]] = np.nan
    for name in ("irfft", "hfft"):
        assert_close(getattr(fft, name)(spoiled, n), getattr(scipy.fft, name)(wider(bins), n), LIMITS[dtype])


@pytest.mark.parametrize("n", [1009, 1500, 4 * 17 * 31, 30_000, 30_011])
def test_a_first_call_has_the_bits_of_a_warm_one(native, n):
    sections = scipy.signal.butter(6, 0.1, output="sos")
    calls = [
        fft.rfft,
        fft.dct,
        signal.hilbert,
        lambda x: signal.resample(x, 1234),
        lambda x: signal.sosfilt(sections, x),
        lambda x: gpudsp.resample(x, sr=16000, target_sr=17_389),
    ]
    for call in calls:
        gpudsp.clear_cache()
        first, *later = (call(noise(n)) for _ in range(3))
        np.testing.assert_array_equal(later, [first, first])


@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])
def test_the_tables_of_every_instruction_set(native, isa):
    if isa not in instruction_sets():
        pytest.skip(f"this processor has no {isa}")
    code = """
import numpy as np, gpudsp
x = np.random.default_rng(0).standard_normal(30_011)
resample = lambda x: gpudsp.resample(x, sr=3, target_sr=2.1)
for call in gpudsp.fft.rfft, gpudsp.fft.irfft, gpudsp.fft.dct, gpudsp.signal.hilbert, resample:
    with gpudsp.use_backend("numpy"):
        expected = call(x)
    with gpudsp.use_backend("native"):
        print(*(np.linalg.norm(call(x.astype(each)) - expected) / np.linalg.norm(expected) for each in "fd"))
"""
    errors = np.array(python(code, GPUDSP_ISA=isa).split(), float).reshape(5, 2)
    assert (errors < [1e-6, 1e-12]).all()

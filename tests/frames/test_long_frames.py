"""Frames that need a large block or several passes, against SciPy and NumPy."""

import numpy as np
import pytest
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view

import gpudsp
from gpudsp import signal

from ..helpers import assert_close, noise, wider

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.slow_on_the_simulator]


def spectra(x, n_fft, hop, mode):
    padded = np.pad(x.astype(np.result_type(x, float)), [(0, 0), (n_fft // 2,) * 2], mode)
    frames = sliding_window_view(padded, n_fft, -1)[:, ::hop] * scipy.signal.get_window("hann", n_fft)
    return (np.fft.fft if x.dtype.kind == "c" else np.fft.rfft)(frames).swapaxes(1, 2)


@pytest.mark.parametrize(
    ("n_fft", "mode", "dtype"), [(10_000, "constant", np.float32), (40_000, "reflect", np.int16)]
)
def test_levels(n_fft, mode, dtype):
    x = (100 * noise((2, 30_000))).astype(dtype)
    result = gpudsp.spectrogram(x, n_fft=n_fft, hop_length=n_fft // 2, pad_mode=mode, power=0.7)
    assert_close(result, abs(spectra(x, n_fft, n_fft // 2, mode)) ** 0.7)


@pytest.mark.parametrize(("dtype", "length"), [(np.float32, 29_000), (np.complex64, 60_000)])
def test_the_inverse(dtype, length):
    x = noise((2, 33_000), dtype)
    given = spectra(x, 40_000, 11_000, "constant").astype(np.complex64)
    result = gpudsp.istft(given, n_fft=40_000, hop_length=11_000, length=length)
    assert_close(result[:, :29_000], x[:, :29_000])
    assert not result[:, 53_000:].any()


@pytest.mark.parametrize("detrend", ["constant", "linear"])
@pytest.mark.parametrize(
    ("nperseg", "dtype"), [(20_000, np.float32), (40_000, np.float32), (20_000, np.complex64)]
)
def test_a_large_offset_leaves_no_trace_in_the_lowest_bins(backend, nperseg, dtype, detrend):
    x = noise((2, 60_000), dtype) + dtype(3000)
    options = {"nperseg": nperseg, "detrend": detrend, "return_onesided": dtype is np.float32}
    result, expected = signal.welch(x, **options)[1], scipy.signal.welch(wider(x), **options)[1]
    # The CPU's kernel subtracts a whole line at once, which rounds as the samples themselves were rounded.
    slack = 50 if (backend, detrend) == ("native", "linear") else 1
    assert_close(result, expected, 2e-6 * slack)
    assert_close(result[:, :3], expected[:, :3], 2e-5 * slack)


@pytest.mark.parametrize("limit", [None, 400_000])
def test_cross_spectra(limit, memory_limit):
    memory_limit(limit)
    x, y = noise((2, 40_000)), noise(40_000, seed=1)
    assert_close(signal.csd(x, y, nperseg=20_000)[1], scipy.signal.csd(wider(x), wider(y), nperseg=20_000)[1])


def test_a_padded_frame_loses_its_own_mean():
    x, options = noise(12_000) + 5, {"nperseg": 5000, "nfft": 6000}
    assert_close(signal.welch(x, **options)[1], scipy.signal.welch(wider(x), **options)[1])

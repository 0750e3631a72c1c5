"""gpudsp.signal's whole-spectrum functions, and gpudsp.spectrum."""

import inspect

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import signal

from ..helpers import assert_close, noise

pytestmark = pytest.mark.usefixtures("backend")


def agree(name, *arguments, **options):
    ours, theirs = (getattr(module, name)(*arguments, **options) for module in (signal, scipy.signal))
    for result, expected in zip(ours, theirs, strict=True) if isinstance(theirs, tuple) else [(ours, theirs)]:
        assert result.dtype == expected.dtype
        assert_close(result, expected, 1e-11)


def test_signatures():
    for name in set(signal.__all__) - {
        "estimate_frequency",
        "channelize_poly",
        "channelize_stream",
        "lfilter_stream",
        "sosfilt_stream",
        "multitaper",
        "csd_matrix",
        "coherence_matrix",
    }:
        theirs, ours = (
            inspect.signature(getattr(module, name)).parameters.values() for module in (scipy.signal, signal)
        )
        assert [(p.name, p.default) for p in ours if p.name != "out"] == [(p.name, p.default) for p in theirs]


def test_czt_and_zoom_fft():
    x = noise((21, 3), float)
    agree("czt", x.T)
    agree("czt", x, 12, 0.999 * np.exp(-0.1j), 1.01j, axis=0)
    agree("zoom_fft", x, [0.2, 0.5], 12, axis=0)
    agree("zoom_fft", x.T, 30, 12, fs=100, endpoint=True)
    long = noise(5000)
    assert_close(signal.czt(long), np.fft.fft(long.astype(float)))
    assert signal.czt(long).dtype == np.complex64


def test_freqz():
    b, a = scipy.signal.butter(3, 0.3)
    agree("freqz", b, a, 4)
    agree("freqz", noise(30, float), worN=8, whole=True, fs=100)
    agree("freqz", b, a, 5, include_nyquist=True)
    agree("freqz", b, a, [1, 10, 20.5], fs=100)
    agree("freqz", noise((6, 2, 1), complex), worN=4)
    agree("freqz", [2], noise((3, 2, 1), float), np.linspace(0, 3, 5))
    agree("freqz", noise(30, float), 2, 8, include_nyquist=True)
    agree("freqz", noise(30, float), noise(14, float), 50)
    agree("freqz", noise((20, 2, 1), complex), worN=16)
    seen = []
    result = signal.freqz(np.float32([1, 2]), worN=4, plot=lambda w, h: seen.append(h))[1]
    assert seen[0] is result
    assert result.dtype == np.complex64


@pytest.mark.parametrize("n", [None, 8])
def test_hilbert(n):
    agree("hilbert", noise((2, 21), float), n)
    agree("hilbert", np.arange(42).reshape(21, 2), n, axis=0)
    with pytest.raises(ValueError, match="real"):
        signal.hilbert([1j])


@pytest.mark.parametrize(("n", "num"), [(8, 21), (21, 8), (8, 4), (4, 8), (8, 8)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_resample(n, num, dtype):
    x = noise((2, n), dtype)
    for window in (None, "hamming", lambda f: 1 + f, np.arange(n) + 1.0):
        agree("resample", x, num, axis=1, window=window)
    agree("resample", x, num, 3 + np.arange(n) / 10, axis=-1, domain="freq")


def test_estimate_frequency_is_finer_than_a_bin():
    hertz = np.array([[440.0], [441.37], [1234.5]])
    tones = np.exp(2j * np.pi * hertz * np.arange(1000) / 8000 + 1j)
    noisy = (3 + tones.real + 0.01 * noise((3, 1000))).astype(np.float32)
    np.testing.assert_allclose(
        signal.estimate_frequency(noisy, fs=8000), hertz[:, 0], atol=0.03
    )  # bins are 8 Hz
    np.testing.assert_allclose(
        signal.estimate_frequency(tones.conj().astype(np.complex64), fs=8000), -hertz[:, 0], atol=1e-3
    )
    assert np.isnan(signal.estimate_frequency(np.zeros(1000, np.float32)))


@pytest.mark.parametrize("sr", [100, 100.0, np.float32(100), np.int64(100)])
def test_spectrum(sr):
    x = noise((8, 3))
    spectrum = gpudsp.spectrum(x, sr=sr, n=12, window="hamming", axis=0)
    expected = np.fft.rfft(x * scipy.signal.get_window("hamming", 8)[:, None], 12, axis=0)
    assert spectrum.values.dtype == np.complex64
    assert_close(spectrum.frequencies, np.fft.rfftfreq(12, 0.01))
    assert_close(spectrum.magnitude * np.exp(1j * spectrum.phase), expected)
    assert_close(spectrum.power, abs(expected) ** 2)
    assert_close(gpudsp.spectrum(x[:, 0] * 1j, sr=sr).frequencies, np.fft.fftfreq(8, 0.01))

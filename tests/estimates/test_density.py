import numpy as np
import pytest
import scipy.signal

from gpudsp import signal

from ..helpers import assert_close, noise, wider

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.filterwarnings("ignore:Input data is complex")]


def agree(name, *signals, tolerance=None, **options):
    ours = getattr(signal, name)(*signals, **options)
    assert ours[-1].dtype == getattr(scipy.signal, name)(*signals, **options)[-1].dtype
    exact = [wider(x) if x.dtype.char in "fF" else x.astype(np.result_type(x, float)) for x in signals]
    for result, expected in zip(ours, getattr(scipy.signal, name)(*exact, **options), strict=True):
        assert_close(result, expected, tolerance)


OPTIONS = [
    {"nperseg": 32},
    {"nperseg": 32, "fs": 50, "scaling": "spectrum", "noverlap": 31, "window": ("kaiser", 6)},
    {"nperseg": 32, "detrend": False, "return_onesided": False},
    {"nperseg": 32, "detrend": "linear"},
    {"nperseg": 32, "detrend": lambda frames: frames - frames[..., :1]},
    {"window": np.hamming(21), "nfft": 32},
    {"nperseg": 21},
]


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("name", ["welch", "spectrogram", "csd"])
def test_options(name, options):
    x, y = 3 + noise((2, 3, 900))
    agree(name, *[x, y][: 1 + (name == "csd")], tolerance=2e-6, **options)


@pytest.mark.parametrize("dtype", [np.float64, np.complex64, np.int16, np.int32])
def test_dtypes_and_axes(dtype):
    x = (noise((400, 3), np.complex64 if dtype == np.complex64 else float) * 100).astype(dtype)
    agree("welch", x, nperseg=32, axis=0)
    agree("spectrogram", x, nperseg=32, axis=0)


@pytest.mark.parametrize("length", [200, 216])
def test_median(length):
    x, y = noise((2, 3, length))
    agree("welch", x, nperseg=32, average="median")
    agree("csd", x, y, nperseg=32, average="median")


def test_two_signals_broadcast_and_pad():
    x, y = noise((2, 1, 500)), noise((2, 1, 400), seed=1)
    agree("csd", x, y, nperseg=32)
    agree("csd", x, 1j * noise((3, 500)), nperseg=32, return_onesided=False)
    agree("coherence", x, x + noise((3, 500), seed=2), nperseg=32, fs=9)
    agree("coherence", x, x[..., :300], nperseg=32)


@pytest.mark.parametrize(
    "options",
    [{}, {"nfft": 21}, {"nfft": 64, "window": "hann", "scaling": "spectrum"}, {"window": None, "axis": 0}],
)
def test_periodogram(options):
    agree("periodogram", noise((21, 32)), **options)


def test_a_periodogram_longer_than_any_kernel():
    agree("periodogram", noise((2, 40000)))


@pytest.mark.parametrize("mode", ["complex", "magnitude", "angle", "phase"])
def test_spectrogram_modes(mode):
    agree("spectrogram", noise((2, 300), np.complex64), nperseg=32, mode=mode, detrend=False, tolerance=1e-5)


def test_the_default_segment_with_a_large_offset():
    agree("welch", 1000 + noise(20_000), tolerance=3e-5)


def test_the_sum_stays_accurate_over_a_million_segments():
    period = noise(4)
    expected = scipy.signal.welch(wider(period), window="boxcar", nperseg=4, detrend=False)[1]
    assert_close(
        signal.welch(np.tile(period, 10**6), window="boxcar", nperseg=4, noverlap=0, detrend=False)[1],
        expected,
        3e-6,
    )


def test_items_never_affect_each_other():
    x = noise((5, 900))
    clean = signal.welch(x, nperseg=32)[1]
    x[2, 7] = np.nan
    np.testing.assert_array_equal(np.delete(signal.welch(x, nperseg=32)[1], 2, 0), np.delete(clean, 2, 0))


def test_short_and_empty_signals():
    with pytest.warns(UserWarning, match="nperseg=256"):
        assert signal.welch(noise(32))[1].shape == (17,)
    assert signal.welch(np.ones((0, 99), np.float32), nperseg=32)[1].shape == (0, 17)
    assert signal.welch([])[1].shape == (0,)


@pytest.mark.parametrize(
    "options",
    [
        {"noverlap": 32},
        {"nfft": 31},
        {"scaling": "db"},
        {"average": "mode"},
        {"detrend": "cubic"},
        {"fs": 0},
        {"window": np.ones(31)},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        signal.welch(noise(99), nperseg=32, **options)

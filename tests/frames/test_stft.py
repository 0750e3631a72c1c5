import numpy as np
import pytest
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view

import gpudsp
from gpudsp._core.axes.line import PAD_MODES

from ..helpers import assert_close, noise, on_demand, wider

librosa = on_demand("librosa")
soundfile = on_demand("soundfile")

pytestmark = pytest.mark.filterwarnings("ignore:n_fft=")


def reference(x, n_fft, pad_mode="constant", center=True, hop_length=None, window="hann"):
    """By the definition, and padded by NumPy so that every mode is covered."""
    padding = [(0, 0)] * (x.ndim - 1) + [(n_fft // 2 * center,) * 2]
    frames = sliding_window_view(np.pad(x.astype(float), padding, pad_mode), n_fft, axis=-1)
    windowed = frames[..., :: hop_length or n_fft // 4, :] * scipy.signal.get_window(window, n_fft)
    return np.fft.rfft(windowed).swapaxes(-1, -2)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_fft": 1024, "hop_length": 256, "center": False},
        {"n_fft": 1024, "win_length": 401, "window": ("kaiser", 8.0), "pad_mode": "reflect"},
        {"n_fft": 400, "hop_length": 161, "window": np.hamming},
        {"n_fft": 1103, "hop_length": 441, "window": "hamming"},
        {"n_fft": 64, "hop_length": 100, "window": np.linspace(0, 1, 64)},
        {"n_fft": 1, "hop_length": 50},
    ],
)
def test_equals_librosa(backend, options):
    x = noise((2, 3, 4001))
    result = gpudsp.stft(x, **options)
    assert result.dtype == np.complex64
    assert result.swapaxes(-1, -2).flags.c_contiguous
    assert_close(result, librosa.stft(wider(x), **options), 6e-7)


@pytest.mark.parametrize("n_fft", [20000, 40000])
def test_frames_longer_than_any_kernel(backend, n_fft):
    x = noise((2, 50000))
    assert_close(
        gpudsp.spectrogram(x, n_fft=n_fft, pad_mode="reflect"), abs(reference(x, n_fft, "reflect")) ** 2
    )


@pytest.mark.parametrize("pad_mode", PAD_MODES)
@pytest.mark.parametrize("length", [1, 2, 8, 220, 512, 513, 514, 2000])
def test_padding_as_numpy(backend, pad_mode, length):
    x, options = noise((2, length)), {"n_fft": 1024, "pad_mode": pad_mode, "window": "boxcar"}
    assert_close(gpudsp.stft(x, **options), reference(x, **options))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("power", [1, 2.0, np.float32(0.5)])
def test_powers(backend, dtype, power):
    x = noise((2, 500), dtype)
    result = gpudsp.spectrogram(x, n_fft=64, power=power)
    assert result.dtype == dtype
    assert_close(result, abs(reference(x, 64)) ** float(power))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_decibels_have_a_fixed_floor(backend, dtype):
    x = noise((3, 500), dtype) * np.array([[1e6], [1e-5], [0]], dtype)
    result = gpudsp.spectrogram(x, n_fft=64, db=True)
    expected = 10 * np.log10(np.maximum(abs(reference(x, 64)) ** 2, 1e-10))
    assert_close(result, expected)
    np.testing.assert_array_equal(result[1], gpudsp.spectrogram(x[1], n_fft=64, db=True))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
@pytest.mark.parametrize("n_fft", [61, 120, 128, 240, 256, 400, 1200, 2048])
def test_every_output_of_short_and_long_frames(native, n_fft, dtype):
    x = (noise((3, 10_000)) * 99).astype(dtype)[:, :: 1 + (n_fft == 400)]
    options = {"n_fft": n_fft, "hop_length": 77, "pad_mode": "reflect"}
    expected, limit = reference(x, **options), 1e-14 if dtype == np.float64 else 1e-6
    assert_close(gpudsp.stft(x, **options), expected, limit)
    assert_close(gpudsp.spectrogram(x, power=1, **options), abs(expected), limit)
    assert_close(gpudsp.spectrogram(x, db=True, **options), 20 * np.log10(abs(expected)), 10 * limit)


def test_decibels_keep_nan_and_infinity(backend):
    x = np.array([[np.nan], [1e30]], np.float32) * np.ones(64, np.float32)
    with np.errstate(all="ignore"):
        result = gpudsp.spectrogram(x, n_fft=64, db=True, center=False)
    assert np.isnan(result[0]).all()
    assert result[1, 0, 0] == np.inf


@pytest.mark.parametrize("n_fft", [64, 45])
def test_complex_signals_give_every_bin(backend, n_fft):
    x = noise((2, 300), np.complex64)
    half = reference(x.real, n_fft, "reflect") + 1j * reference(x.imag, n_fft, "reflect")
    mirror = (reference(x.real, n_fft, "reflect") - 1j * reference(x.imag, n_fft, "reflect")).conj()
    expected = np.concatenate([half, mirror[:, (n_fft - 1) // 2 : 0 : -1]], axis=1)
    assert_close(gpudsp.stft(x, n_fft=n_fft, pad_mode="reflect"), expected)
    assert_close(gpudsp.spectrogram(x, n_fft=n_fft, pad_mode="reflect"), abs(expected) ** 2)


@pytest.mark.parametrize("dtype", [np.int16, ">i2", np.uint8, np.int8, bool, np.float16])
def test_narrow_types_give_single_precision_unscaled(backend, dtype):
    x = (noise((2, 301)) * 9000).astype(np.int16).astype(dtype)
    result = gpudsp.stft(x, n_fft=64, pad_mode="edge")
    assert result.dtype == np.complex64
    assert_close(result, reference(x, 64, "edge"))


def test_a_block_walks_over_many_frames(backend):
    x = noise((7, 120_011))
    assert_close(
        gpudsp.spectrogram(x, n_fft=400, hop_length=160), abs(reference(x, 400, hop_length=160)) ** 2
    )


def test_a_memory_limit_changes_nothing(backend, memory_limit):
    x = noise(1_000_000)
    options = {"n_fft": 40000, "hop_length": 50000} if backend.startswith("cuda") else {"n_fft": 1024}
    whole = gpudsp.spectrogram(x, **options)
    memory_limit(1 << 20)
    assert_close(gpudsp.spectrogram(x, **options), whole)


def test_speech(backend, data):
    x, _ = soundfile.read(data / "audio" / "speech.ogg", dtype="float32")
    assert_close(gpudsp.spectrogram(x, n_fft=1024), abs(librosa.stft(x, n_fft=1024)) ** 2, 1e-6)


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"n_fft": 40, "center": False}, ValueError, "39 samples.*n_fft=40"),
        ({"n_fft": 0}, ValueError, "n_fft must be at least 1, got 0"),
        ({"n_fft": 16.0}, TypeError, "n_fft must be an integer, got 16.0"),
        ({"hop_length": -1}, ValueError, "hop_length"),
        ({"n_fft": 16, "win_length": 17}, ValueError, "win_length.*16.*17"),
        ({"window": "nonesuch"}, ValueError, "window='nonesuch'"),
        ({"n_fft": 16, "window": np.ones(15)}, ValueError, r"\(16,\).*\(15,\)"),
        ({"n_fft": 2, "window": [1j, 1]}, TypeError, "real"),
        ({"pad_mode": "mean"}, ValueError, "'reflect'.*'mean'"),
        ({"center": "no"}, TypeError, "center"),
        ({"power": 0}, ValueError, "power"),
        ({"power": 3, "db": True}, ValueError, "power must be 1 or 2"),
    ],
)
def test_bad_options(options, kind, words):
    with pytest.raises(kind, match=words):
        gpudsp.spectrogram(np.ones(39), **options)

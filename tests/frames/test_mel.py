import numpy as np
import pytest

import gpudsp

from ..helpers import assert_close, noise, on_demand

librosa = on_demand("librosa")
soundfile = on_demand("soundfile")

WHISPER = {"sr": 16000, "n_fft": 400, "hop_length": 160, "n_mels": 80}


@pytest.mark.parametrize("htk", [False, True])
@pytest.mark.parametrize("norm", ["slaney", None, 1, np.inf])
def test_filters_equal_librosas(htk, norm):
    options = {"sr": 22050, "n_fft": 1103, "n_mels": 40, "fmin": 30, "fmax": 9000, "htk": htk, "norm": norm}
    assert_close(gpudsp.mel_filters(**options), librosa.filters.mel(**options), 1e-7)


@pytest.mark.parametrize("n_mels", [80, 128])
def test_filters_equal_whispers(data, n_mels):
    expected = np.load(data / "whisper" / "mel_filters.npz")[f"mel_{n_mels}"]
    np.testing.assert_allclose(gpudsp.mel_filters(sr=16000, n_fft=400, n_mels=n_mels), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "dtype"),
    [
        ({"sr": 22050}, np.float32),
        (WHISPER | {"htk": True, "norm": None, "pad_mode": "reflect"}, np.float32),
        (WHISPER | {"power": 1, "fmin": 100, "fmax": 7000}, np.float64),
        (WHISPER | {"power": 1.5}, np.float32),
        ({"sr": 8000, "n_fft": 45, "n_mels": 5}, np.float32),
        ({"sr": 8000, "n_fft": 40000, "n_mels": 5, "hop_length": 4000}, np.float32),
    ],
)
@pytest.mark.filterwarnings("ignore:n_fft=")
def test_melspectrogram_equals_librosas(backend, options, dtype):
    x = noise((2, 2, 5000), dtype)
    result = gpudsp.melspectrogram(x, **options)
    assert result.dtype == dtype
    assert_close(result, librosa.feature.melspectrogram(y=x.astype(float), dtype=float, **options))


def test_empty_filters_give_a_warning(backend):
    x, options = noise(3000), {"sr": 22050, "n_fft": 128, "n_mels": 128}
    with pytest.warns(UserWarning, match="filters are empty"):
        result = gpudsp.melspectrogram(x, **options)
    with pytest.warns(UserWarning, match="Empty"):
        assert_close(result, librosa.feature.melspectrogram(y=x, **options))


def test_a_quiet_clip_is_not_floored_by_a_loud_one(backend):
    x = noise((2, 4000)) * np.float32([[1], [1e-5]])
    x[:, 2000:] *= 1e-6
    levels, cepstra = gpudsp.melspectrogram(x, db=True, **WHISPER), gpudsp.mfcc(x, lifter=22, **WHISPER)
    for item in range(2):
        power = librosa.feature.melspectrogram(y=x[item], **WHISPER)
        assert_close(levels[item], librosa.power_to_db(power, top_db=None))
        assert_close(cepstra[item], librosa.feature.mfcc(y=x[item], lifter=22, **WHISPER), 3e-6)


def test_mfcc_of_speech(backend, data):
    x, sr = soundfile.read(data / "audio" / "speech.ogg", dtype="float32")
    assert_close(gpudsp.mfcc(x, sr=sr), librosa.feature.mfcc(y=x, sr=sr), 3e-6)


@pytest.mark.parametrize("top_db", [0, 30, 300])
def test_each_signal_has_its_own_floor(cpu, top_db):
    options = {"sr": 8000, "n_fft": 64, "hop_length": 32, "n_mels": 6}
    fading = np.geomspace(1, 1e-4, 330)  # 11 frames, so that neighbouring signals share a vector
    x = noise((2, 3, 330), float) * [[1e3 * fading], [fading[::-1]]] * [[1], [10], [0.1]]
    x = x.swapaxes(0, 1)
    result = gpudsp.mfcc(x, top_db=top_db, **options)
    for index in np.ndindex(3, 2):
        decibels = librosa.power_to_db(librosa.feature.melspectrogram(y=x[index], **options), top_db=top_db)
        assert_close(result[index], librosa.feature.mfcc(S=decibels), 1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: gpudsp.melspectrogram(x, sr=0), "sr"),
        (lambda x: gpudsp.melspectrogram(x, sr=8000, fmin=4000), "fmin"),
        (lambda x: gpudsp.melspectrogram(x, sr=8000, norm="area"), "norm"),
        (lambda x: gpudsp.melspectrogram(x, sr=8000, power=1, db=True), "power must be 2"),
        (lambda x: gpudsp.melspectrogram(x * 1j, sr=8000), "real"),
        (lambda x: gpudsp.mfcc(x, sr=8000, n_mfcc=0), "n_mfcc"),
        (lambda x: gpudsp.mfcc(x, sr=8000, top_db=-1), "top_db"),
    ],
)
def test_bad_options(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(np.ones(99))

"""The constant-Q transforms and the chromas, beside librosa's."""

import tracemalloc

import numpy as np
import pytest

import gpudsp
from gpudsp import features

from ..helpers import assert_close, noise, on_demand

librosa, dask = on_demand("librosa"), on_demand("dask.array")

pytestmark = pytest.mark.filterwarnings("ignore:n_fft=.* is too large")

SMALL = {"sr": 8000, "fmin": 200, "n_bins": 30, "hop_length": 64}


def assert_near(actual, expected, share=1e-3):
    assert actual.shape == expected.shape
    assert abs(actual - expected).max() < share * abs(expected).max()


def chord(cents, samples=12_000, sr=22050):
    hertz = 440 * 2 ** (np.array([-9, -5, -2, 3, 14])[:, None] / 12 + cents / 1200)
    return np.float32(np.sin(2 * np.pi * hertz * np.arange(samples) / sr).sum(0) + 0.05 * noise(samples))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "options", "power"),
    [
        ((2, 2, 1501), SMALL, None),
        ((2000,), {"sr": 8000, "fmin": 400, "n_bins": 40, "bins_per_octave": 36, "hop_length": 200}, 1),
        ((3, 300), SMALL | {"hop_length": 49, "pad_mode": "reflect"}, 0.6),
    ],
)
def test_cqt_on_every_backend(backend, shape, options, power):
    x = noise(shape)
    expected = librosa.cqt(x, **options)
    assert_near(gpudsp.cqt(x, power=power, **options), abs(expected) ** power if power else expected)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_bins": 252, "bins_per_octave": 36},
        {"hop_length": 441},
        {"hop_length": 160, "n_bins": 100},
        {"n_bins": 30, "scale": False},
        {"n_bins": 1, "fmin": 100},
        {"window": "boxcar", "norm": None, "filter_scale": 0.5, "tuning": 0.3},
        {"sparsity": 0, "norm": 2, "pad_mode": "edge"},
    ],
    ids=str,
)
@pytest.mark.parametrize(("length", "dtype"), [(20_003, "f4"), (1023, "f8")])
def test_cqt_takes_librosas_options(cpu, options, length, dtype):
    x = noise(length, dtype)
    assert_near(gpudsp.cqt(x, sr=22050, **options), librosa.cqt(x, **options))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gamma": 20, "intervals": "pythagorean"},
        {"intervals": "ji7", "bins_per_octave": 19},
        {"intervals": [1, 1.2, 1.5], "n_bins": 17},
    ],
    ids=str,
)
def test_vqt_equals_librosas(cpu, options):
    x = noise(9000)
    assert_near(gpudsp.vqt(x, sr=22050, **options), librosa.vqt(x, **options))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("length", "scale"), [(None, True), (700, False), (2500, True)])
def test_icqt_equals_librosas(backend, length, scale):
    values = librosa.cqt(noise((2, 2000)), scale=scale, **SMALL)
    options = {"sr": 8000, "fmin": 200, "hop_length": 64, "length": length, "scale": scale}
    assert_near(gpudsp.icqt(values, **options), librosa.icqt(values, **options))


def test_a_recording(native, data):
    x, sr = librosa.load(data / "audio" / "jazz.ogg", duration=4)
    assert_near(gpudsp.cqt(x, sr=sr, tuning=None), librosa.cqt(x, tuning=None))
    assert_near(features.chroma_cqt(x, sr=sr), librosa.feature.chroma_cqt(y=x))
    assert_near(features.chroma_stft(x, sr=sr), librosa.feature.chroma_stft(y=x))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("name", "options"),
    [("chroma_stft", {"n_fft": 1024}), ("chroma_cqt", {"n_octaves": 2, "fmin": 220, "bins_per_octave": 24})],
)
def test_each_signal_has_its_own_tuning(backend, name, options):
    x = np.stack([chord(-20, 5000), chord(15, 5000)])
    expected = np.stack([getattr(librosa.feature, name)(y=each, **options) for each in x])
    assert_near(getattr(features, name)(x, sr=22050, **options), expected)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("chroma_stft", {"n_chroma": 24, "norm": 2, "octwidth": None, "base_c": False, "n_fft": 1000}),
        ("chroma_stft", {"n_chroma": 7, "norm": None, "tuning": 0.2, "ctroct": 4}),
        (
            "chroma_cqt",
            {"norm": 1, "threshold": 2.0, "window": np.array([1, 2, 1, 0.5]), "fmin": 60, "n_octaves": 6},
        ),
        ("chroma_cqt", {"n_chroma": 24, "bins_per_octave": None}),
    ],
)
def test_chromas_take_librosas_options(cpu, name, options):
    x = chord(10)
    assert_near(
        getattr(features, name)(x, sr=22050, **options), getattr(librosa.feature, name)(y=x, **options)
    )


def test_silence_has_no_chroma(cpu):
    assert not features.chroma_stft(np.zeros(3000), sr=22050, norm=2).any()
    assert not features.chroma_cqt(np.zeros(3000), sr=22050).any()


@pytest.mark.parametrize("options", [SMALL, {"sr": 8000, "fmin": 50, "n_bins": 40, "bins_per_octave": 36}])
def test_chunks_of_time_change_only_the_rounding(native, memory_limit, options):
    x = noise((2, 300_003))
    whole, lazy = gpudsp.cqt(x, **options), gpudsp.cqt(dask.from_array(x, (1, 70_001)), **options)
    assert lazy.numblocks == (2, 1, 5)
    assert_close(lazy.compute(), whole, 3e-6)
    memory_limit(1 << 12)
    assert_close(gpudsp.cqt(x, **options), whole, 3e-6)


@pytest.mark.parametrize("length", [None, 39_990, 12_345])
def test_icqt_in_chunks_of_time(native, memory_limit, length):
    values, options = noise((2, 30, 625), "c8"), {"sr": 8000, "fmin": 200, "hop_length": 64, "length": length}
    whole, lazy = (
        gpudsp.icqt(values, **options),
        gpudsp.icqt(dask.from_array(values, (2, 30, 200)), **options),
    )
    assert lazy.numblocks == (1, 4)
    assert_close(lazy.compute(), whole)
    memory_limit(1 << 12)
    assert_close(gpudsp.icqt(values, **options), whole)


def test_a_long_signal_needs_little_memory(native):
    x = np.zeros(30_000_000, np.int16)
    tracemalloc.start()
    result = features.chroma_cqt(x, sr=22050)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < 48 << 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sr": 7000}, "84 bins lies at 3951.07 Hz, so its filter passes half the rate, 3500 Hz"),
        ({"n_bins": 10**9}, "n_bins must be at most"),
        ({"n_bins": 16_000}, "half the rate"),
        ({"fmin": 1e-6}, "would have .* samples"),
        ({"sparsity": 1}, "sparsity"),
        ({"intervals": [1, 2.5]}, "within one octave"),
        ({"gamma": -1}, "gamma"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gpudsp.vqt(np.ones(500), **{"sr": 22050, "gamma": 0} | options)

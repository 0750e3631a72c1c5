"""Levels, changes in time, and the harmonic and percussive parts, beside librosa's."""

import numpy as np
import pytest

from gpudsp import effects, features

from ..helpers import assert_close, noise, on_demand, wider

librosa, dask = on_demand("librosa"), on_demand("dask.array")


def powers(shape, dtype="f4"):
    return np.exp(5 * noise(shape, dtype))


def bursts(shape):
    return noise(shape) * np.float32(10.0 ** (np.arange(shape[-1]) // 370 % 7 - 5))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"power": 0.25, "bias": 10, "gain": 0.8},
        {"power": 0, "b": 1},
        {"bias": 0, "time_constant": 30},
        {"max_size": 4, "max_axis": 1},
    ],
)
def test_pcen_equals_librosas(backend, dtype, options):
    S = powers((2, 5, 301), dtype)
    S[0, 0, 7] = 0
    with np.errstate(divide="ignore"):
        expected = librosa.pcen(np.float64(S), **options)
    np.testing.assert_allclose(
        features.pcen(S, sr=22050, **options), expected, rtol=1e-5 if dtype == "f4" else 1e-11
    )


@pytest.mark.slow_on_the_simulator
def test_pcen_carries_on_from_a_state_along_any_axis(backend):
    S, ref = powers((2, 90, 3, 4)), powers((4, 3, 90, 2)).T
    first, state = features.pcen(S[:, :40], sr=8000, axis=1, ref=ref[:, :40], return_zf=True)
    rest = features.pcen(S[:, 40:], sr=8000, axis=1, ref=ref[:, 40:], zi=state)
    assert_close(np.concatenate([first, rest], 1), librosa.pcen(wider(S), sr=8000, axis=1, ref=wider(ref)))


def test_a_nan_spoils_only_what_follows_it(backend):
    S = powers((2, 70))
    S[0, 37] = np.nan
    np.testing.assert_array_equal(np.isnan(features.pcen(S, sr=8000)), [np.arange(70) >= 37, [False] * 70])


@pytest.mark.parametrize(
    "options",
    [{}, {"ref": np.max}, {"ref": np.median, "top_db": None}, {"ref": 30, "amin": 0.01, "top_db": 200}],
)
def test_power_to_db_takes_each_signal_by_itself(backend, options):
    S = powers((2, 9, 11)) * np.float32([[[1]], [[1e-7]]])
    assert_close(
        features.power_to_db(S, **options), [librosa.power_to_db(wider(each), **options) for each in S]
    )
    assert_close(features.power_to_db(S[0, 0], **options), librosa.power_to_db(wider(S[0, 0]), **options))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": 2, "width": 5},
        {"axis": 1, "width": 3},
        *({"mode": mode, "width": 21} for mode in ("nearest", "mirror", "wrap", "constant")),
    ],
)
def test_delta_equals_librosas(backend, options):
    data = noise((2, 4, 9))
    assert_close(features.delta(data, **options), librosa.feature.delta(wider(data), **options))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lag": 2, "max_size": 4, "center": False},
        {"aggregate": np.median, "detrend": True, "max_size": 3},
    ],
)
def test_onset_strength_takes_each_signal_by_itself(backend, options):
    x, options = (
        bursts((2, 3000)) * np.float32([[1], [99]]),
        {"sr": 8000, "n_fft": 128, "hop_length": 30, "n_mels": 12} | options,
    )
    expected = [librosa.onset.onset_strength(y=wider(each), **options) for each in x]
    assert_close(features.onset_strength(x, **options), expected, 1e-5)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 1500), {}),
        ((300,), {"kernel_size": (24, 2), "margin": (1, 3), "power": 1.5}),
        ((900,), {"kernel_size": (1, 131), "power": np.inf, "pad_mode": "reflect"}),
    ],
)
def test_hpss_equals_librosas(backend, shape, options):
    x = bursts(shape) + np.float32(1e-3 * np.sin(np.arange(shape[-1])))
    assert_close(
        np.stack(effects.hpss(x, n_fft=64, **options)),
        librosa.effects.hpss(wider(x), n_fft=64, **options),
        1e-5,
    )


def test_hpss_of_silence_and_of_a_nan(cpu):
    x = noise(9000) * (np.arange(9000) < 6000)
    x[1000] = np.nan
    whole = sum(effects.hpss(x, n_fft=64))
    np.testing.assert_allclose(whole[1100:], x[1100:], atol=1e-5)
    assert np.isfinite(whole[:900]).all()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: features.pcen(x**2, sr=8000),
        lambda x: features.power_to_db(x**2, ref=np.max, top_db=30),
        lambda x: features.delta(x),
        lambda x: features.delta(x, mode="mirror"),
        lambda x: features.onset_strength(x, sr=8000, n_fft=128, hop_length=30, n_mels=12),
        lambda x: features.chroma_stft(x, sr=8000, n_fft=256, tuning=0),
        lambda x: effects.hpss(x, n_fft=64)[1],
    ],
)
def test_chunks_of_time_change_only_the_rounding(native, memory_limit, function):
    x = bursts((2, 30_000))
    whole, lazy = function(x), function(dask.from_array(x, (2, 7001)))
    assert lazy.numblocks[-1] == 5
    assert_close(lazy.compute(), whole, 1e-5)
    memory_limit(1 << 12)
    assert_close(function(x), whole, 1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda S: features.pcen(S, sr=1, b=2), "b must be at most 1"),
        (lambda S: features.pcen(S, sr=1, zi=np.ones((4, 1))), r"zi must have the shape \(3, 1\)"),
        (lambda S: features.pcen(S[None], sr=1, max_size=2), "max_axis"),
        (lambda S: features.power_to_db(1j * S), "must be real"),
        (lambda S: features.delta(S), "width=9 needs so many frames, got 8"),
        (lambda S: features.delta(S, width=4), "must be odd"),
        (lambda S: features.onset_strength(S, sr=1, aggregate=np.max), "aggregate"),
        (lambda S: effects.hpss(S, margin=0.5), "margin"),
        (lambda S: effects.hpss(np.ones((9000, 2))), "transpose it"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(np.ones((3, 8)))

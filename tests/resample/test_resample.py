"""Resampling: the filter's promises, measured with tones, and SciPy's polyphase functions."""

import itertools
import math
import pickle

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import signal
from gpudsp._core.axes.background import BACKGROUNDS
from gpudsp._core.axes.extension import PADDED_AS

from ..helpers import assert_close, chunked, noise

RATES = [(48000, 16000), (44100, 16000), (16000, 44100), (44100, 48000), (44101, 16000), (8000, 11025.5)]
PROMISES = {"high": (0.9, 1e-5, 1e-6), "fast": (0.8, 1e-2, 10 ** (-70 / 20))}


def tones(frequencies, sr, count):
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(count)) / sr)


def steady(frequencies, sr, target_sr, quality, seconds):
    """Without the ends, where the filter meets the zeros outside."""
    y = gpudsp.resample(
        tones(frequencies, sr, int(seconds * sr)), sr=sr, target_sr=target_sr, quality=quality
    )
    margin = math.ceil(90 * max(1, target_sr / sr))
    return y[:, margin:-margin], tones(frequencies, target_sr, y.shape[1])[:, margin:-margin]


@pytest.mark.parametrize("quality", PROMISES)
@pytest.mark.parametrize(("sr", "target_sr"), [*RATES, (math.pi * 1000, 1000), (3000, 1), (1, 700)])
def test_pass_band_stop_band_and_delay(native, sr, target_sr, quality):
    share, ripple, leak = PROMISES[quality]
    nyquist, seconds = min(sr, target_sr) / 2, 220 / min(sr, target_sr)
    count = 60 if max(sr, target_sr) < 100 * min(sr, target_sr) else 6
    # Images and any delay would show here too.
    actual, expected = steady(np.linspace(0, share, count) * nyquist, sr, target_sr, quality, seconds)
    assert abs(actual - expected).max() < ripple
    edge = np.linspace(1, 1.03, count) * nyquist
    rejected = np.append(edge, np.linspace(nyquist, sr / 2, count)) if sr > target_sr else [nyquist]
    assert abs(steady(rejected, sr, target_sr, quality, seconds)[0]).max() < leak * (
        1 if sr > target_sr else 2
    )


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("sr", "target_sr"), RATES)
def test_every_backend_and_precision_agree(backend, sr, target_sr):
    x = noise((3, 1500))
    with gpudsp.use_backend("numpy"):
        expected = gpudsp.resample(x.astype(float), sr=sr, target_sr=target_sr)
    assert expected.shape == (3, math.ceil(1500 * target_sr / sr))
    result = gpudsp.resample(x, sr=sr, target_sr=target_sr)
    assert result.dtype == np.float32
    assert_close(result, expected, 1e-6)


@pytest.mark.parametrize(("sr", "target_sr"), RATES)
def test_long_signals_which_the_cpu_takes_in_blocks(native, sr, target_sr):
    x = noise((150_001, 2))
    expected = gpudsp.resample(x.astype(float), sr=sr, target_sr=target_sr, axis=0)
    assert_close(gpudsp.resample(x, sr=sr, target_sr=target_sr, axis=0), expected, 1e-6)
    assert_close(gpudsp.resample(x.T.copy(), sr=sr, target_sr=target_sr), expected.T, 1e-6)


@pytest.mark.parametrize(
    ("sr", "target_sr"),
    [
        (3, 1),
        (1, 3),
        (3, 2),
        (2, 3),
        (6, 1),
        (1, 6),
        (7, 5),
        (2, 1),
        (9, 1),
        (1, 20),
        (441, 160),
        (320, 441),
        (147, 160),
    ],
)
def test_blocks_in_double_precision_keep_the_stop_band(native, sr, target_sr):
    x = noise((2, 30_001)).astype(float)
    with gpudsp.use_backend("numpy"):
        expected = gpudsp.resample(x, sr=sr, target_sr=target_sr)
    assert_close(
        gpudsp.resample(x, sr=sr, target_sr=target_sr),
        expected,
        1e-14 if max(sr, target_sr) <= 6 else 3e-13,
    )


@pytest.mark.parametrize(("sr", "target_sr"), [*RATES, (5, 5), (3001, 1), (100_000, 1)])
def test_a_stream_equals_one_call(native, sr, target_sr):
    x = noise((2, max(3000, 5 * sr // int(target_sr))), float)
    resampler = pickle.loads(pickle.dumps(gpudsp.Resampler(sr=sr, target_sr=target_sr)))
    stream = resampler.stream()
    for cuts in ([0, 1, 2, 2, 700, 701, 2900], [1500]):
        pieces = [stream.process(chunk) for chunk in np.split(x, cuts, axis=-1)]
        assert_close(np.concatenate([*pieces, stream.flush()], axis=-1), resampler.apply(x), 1e-9)


def test_a_stream_on_a_device(cupy):
    x, resampler = noise(900), gpudsp.Resampler(sr=3, target_sr=2, quality="fast")
    stream = resampler.stream()
    pieces = [*(stream.process(cupy.asarray(chunk)) for chunk in np.split(x, [5, 400])), stream.flush()]
    assert_close(cupy.concatenate(pieces).get(), resampler.apply(x), 1e-6)


def test_awkward_rates_need_no_large_table(native):
    gpudsp.clear_cache()
    for sr, target_sr in ((44101, 16000), (2.4e6, 1.1), (1.3, 96001)):
        gpudsp.resample(np.ones(10, np.float32), sr=sr, target_sr=target_sr)
    assert gpudsp._core.cache.cached_bytes() < 8 << 20


def test_integers_empty_signals_and_out(backend):
    x = (noise((2, 300)) * 9000).astype(np.int16)
    out = np.empty((2, 200), np.float32)
    assert gpudsp.resample(x, sr=3, target_sr=2, out=out) is out
    assert_close(out, gpudsp.resample(x.astype(float), sr=3, target_sr=2), 1e-6)
    assert gpudsp.resample(x[:, :0], sr=3, target_sr=2).shape == (2, 0)


@pytest.mark.parametrize("name", ["sr", "target_sr"])
@pytest.mark.parametrize("rate", [0, -8000, math.nan, math.inf])
def test_a_bad_rate_is_named(name, rate):
    rates = {"sr": 8000, "target_sr": 16000, name: rate}
    with pytest.raises(ValueError, match=f"^{name} must"):
        gpudsp.resample([1.0], **rates)
    with pytest.raises(ValueError, match=f"^{name} must"):
        gpudsp.Resampler(**rates)


@pytest.mark.parametrize(
    ("taps", "up", "down"), [(1, 1, 1), (31, 3, 2), (5, 7, 3), (200, 1, 9), (3, 2, 50), (700, 147, 160)]
)
def test_upfirdn(backend, taps, up, down):
    h, x = noise(taps, float, seed=1), noise((3, 500), float)
    assert_close(signal.upfirdn(h, x, up, down), scipy.signal.upfirdn(h, x, up, down))


@pytest.mark.parametrize(
    ("of_h", "of_x"), list(itertools.product([np.float32, complex], [np.int16, np.complex64]))
)
def test_upfirdn_dtypes_and_axes(backend, of_h, of_x):
    h, x = (
        noise(12, of_h, seed=1),
        (noise((2, 40, 3, 2), np.result_type(of_x, "f")) * 99).astype(of_x)[:, :, ::2],
    )
    result, expected = (module.upfirdn(h, x, 3, 2, axis=1) for module in (signal, scipy.signal))
    assert result.dtype == expected.dtype
    assert_close(result, expected, 1e-6)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("length", [2, 5, 60])
@pytest.mark.parametrize(
    "padtype",
    [*PADDED_AS, *BACKGROUNDS],
)
def test_resample_poly(backend, padtype, length):
    x, options = (
        noise((length, 2), float),
        {"padtype": padtype, "cval": 2.5 if padtype == "constant" else None},
    )
    assert_close(
        signal.resample_poly(x, 6, 4, **options), scipy.signal.resample_poly(x, 6, 4, **options), 1e-11
    )


def by_the_direct_sum(x, **options):
    with gpudsp.use_backend("numpy"), np.errstate(all="ignore"):
        return gpudsp.resample(x.astype(float), **options)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("sr", "target_sr", "dtype"), [(44100, 16000, np.int16), (16000, 24000, np.float32)])
def test_blocks_on_a_gpu_down_columns_and_in_a_stream(cupy, sr, target_sr, dtype):
    x, rates = (100 * noise((20_001, 2))).astype(dtype), {"sr": sr, "target_sr": target_sr}
    expected = by_the_direct_sum(x, axis=0, **rates)
    with gpudsp.trace() as record:
        assert_close(gpudsp.resample(x, axis=0, **rates), expected)
    assert [launch.kernel for launch in record.launches] == ["block_resample"]
    assert_close(chunked(gpudsp.Resampler(**rates).stream(), x.T, [7001, 100, 5003]), expected.T)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("value", "count"), [(np.nan, 1), (1e20, 1), (1e20, 4000)])
def test_an_outlier_changes_only_the_outputs_that_depend_on_it(backend, value, count):
    x = noise(9000)
    x[2000 : 2000 + count] = value
    result, expected = gpudsp.resample(x, sr=3, target_sr=2), by_the_direct_sum(x, sr=3, target_sr=2)
    is_clean = abs(expected) < 10
    assert 2000 < is_clean.sum() < len(expected)
    assert_close(result[is_clean], expected[is_clean], 2e-6)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(expected))

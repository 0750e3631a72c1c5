"""Frame functions give what whole arrays do, on every backend."""

import numpy as np
import pytest

import gpudsp
from gpudsp import per_frame

from ..helpers import assert_close, chunked, noise
from .expressions import FORMS, function_of, random_expression, seeds
from .reference import Reference

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.slow_on_the_simulator]
METHODS = ["map", "mean", "filter"]
both_ways = pytest.mark.parametrize(
    "fuse",
    [pytest.param(True, id="fused"), pytest.param(False, id="unfused", marks=pytest.mark.sweep_on_a_gpu)],
)


def wiener(X, floor):
    power = abs(X) ** 2
    return X * (power / (power + floor))


def masked(X, g):
    return X * g


def check(reference, method, function, *signals, fuse=True, tolerance=None, **inputs):
    result = getattr(reference.pair, method)(function, *signals, fuse=fuse, **inputs)
    assert_close(result, getattr(reference, method)(function, *signals, **inputs), tolerance)
    return result


@pytest.mark.parametrize("seed", seeds(on_a_gpu=range(0, FORMS, 5)))
def test_random_expressions(seed):
    method, dtype = METHODS[seed % 3], [np.float64, np.float32][seed // 3 % 2]
    reference = Reference(*[(32, 8), (256, 100), (30, 7), (21, 5)][seed // 4 % 4])
    bins, (x, y) = (
        reference.n_fft // 2 + 1,
        noise((2, 2, 5 * reference.n_fft), dtype, seed) / reference.n_fft**0.5,
    )
    inputs = {
        "level": 0.7,
        "weights": noise(bins, float, 1),
        "matrix": noise((bins, 11), float, 2) / bins**0.5,
        "mask": per_frame(noise((2, bins, reference.frames(x.shape[-1])), dtype, 3)),
        "turn": noise(bins, complex, 4),
    }
    function = function_of(random_expression(seed, method == "filter"), np)
    result = check(
        reference, method, function, x, y, tolerance=2e-5 if dtype is np.float32 else 1e-12, **inputs
    )
    assert result.real.dtype == dtype


@pytest.mark.parametrize("dtype", [np.float32, pytest.param(np.float64, marks=pytest.mark.sweep_on_a_gpu)])
def test_each_function_is_accurate_over_its_range(dtype):
    """The values come as an input, so the transform's rounding plays no part."""
    special = [0, 1, -1, 2, -3, 0.5, np.inf, -np.inf, np.nan]
    values = np.r_[
        special, np.geomspace(1e-30, 1e30, 61), np.linspace(-80, 80, 321), np.linspace(-1, 1, 201)
    ].astype(dtype)
    functions = [np.sqrt, np.exp, np.log, np.log10, np.log1p, np.tanh]
    functions += [lambda v: np.sin(np.clip(v, -999, 999)), lambda v: np.cos(np.clip(v, -999, 999))]
    functions += [
        lambda v: np.angle(np.clip(v, -9, 9) + 0.7j),
        lambda v: np.clip(v, -9, 9) ** 3.0,
        lambda v: 1.1**v,
    ]
    eps, pair = np.finfo(dtype).eps, gpudsp.STFT(16, center=False)
    for function in functions:
        result = pair.map(lambda X, v, f=function: f(v), np.ones(16, dtype), v=values)[:, 0]
        with np.errstate(all="ignore"):
            expected = function(values.astype(np.longdouble)).astype(dtype)
        is_relative = function in (np.sqrt, np.exp, np.log1p, np.tanh)
        rtol = (10 if function in functions[:-2] else 150) * eps
        np.testing.assert_allclose(result, expected, rtol=rtol, atol=1e-37 if is_relative else 4 * eps)


def test_functions_of_complex_values():
    def function(X):
        z = X / 8 + 0.1j
        return (
            np.sqrt(z) + np.log(z) + np.log1p(z) + np.sin(z) + np.cos(z) + np.tanh(z) + z**0.3 + 2**z + 1 / z
        )

    check(Reference(16, 4), "map", function, noise(99, float), tolerance=1e-12)


@both_ways
@pytest.mark.parametrize(
    "options",
    [
        (1024, 256),
        (400, 160, True, "reflect"),
        (64, 33, True, "wrap", "hamming"),
        (63, 9, True, "symmetric"),
        (512, 128, False, "constant", "hamming", "hann"),
        (46, 46, False, "constant", "boxcar"),
        (32, 20, True, "linear_ramp"),
        (2, 1, True, "edge", "boxcar"),
    ],
    ids=str,
)
def test_a_filter_equals_the_inverse_to_the_last_sample(options, fuse):
    reference, width = Reference(*options), options[0]
    for length in (width, width + 3, 7 * width - 1):
        x, floor = noise((2, length), float), 0.3 * width
        result = reference.pair.filter(wiener, x, floor=floor, fuse=fuse)
        expected = reference.filter(wiener, x, floor=floor)
        np.testing.assert_allclose(result, expected, rtol=1e-9, atol=1e-9)


@both_ways
@pytest.mark.parametrize("method", METHODS)
def test_many_frames(backend, method, fuse, memory_limit):
    memory_limit(1 << 15)
    x = noise(3000 if backend.startswith("cuda") else 150_000)
    for options in [(32, 8, True, "reflect"), (256, 64, True, "wrap")]:
        reference = Reference(*options)
        mask = per_frame(noise((options[0] // 2 + 1, reference.frames(len(x)))))
        check(reference, method, masked, x, g=mask, fuse=fuse, tolerance=3e-6)


@both_ways
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.complex64, np.int16])
def test_other_signals(method, dtype, fuse):
    x = noise((2, 300), dtype) if dtype is np.complex64 else (999 * noise((2, 300))).astype(dtype)
    result = check(Reference(32, 8), method, wiener, x, floor=9.0, fuse=fuse, tolerance=2e-6)
    assert result.real.dtype == np.float32


@both_ways
def test_signals_of_two_dtypes(fuse):
    x, y = noise(200), noise(200, complex)
    result = gpudsp.STFT(32, 8).mean(lambda X, Y: X.conj() * Y, x, y, fuse=fuse)
    assert_close(result, Reference(32, 8).mean(lambda X, Y: X.conj() * Y, x + 0j, y))


@both_ways
@pytest.mark.parametrize(
    ("batch", "shape"),
    [
        ((2, 3), (2, 1, 17, 26)),
        ((2, 3), (3, 1, 26)),
        ((2, 1), (2, 3, 17, 1)),
        ((2, 3, 2), (2, 1, 2, 17, 26)),
        ((), (2, 17, 26)),
    ],
)
def test_a_mask_broadcasts(batch, shape, fuse):
    x, reference = noise((*batch, 200)), Reference(32, 8)
    for mask in (noise(shape), np.asfortranarray(noise(shape, np.complex64))[..., ::-1], noise(shape) > 0):
        check(reference, "filter", masked, x, g=per_frame(mask), fuse=fuse)


@both_ways
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n_fft", [32, 256])
def test_each_signal_has_its_own_length(method, n_fft, fuse):
    reference, row = Reference(n_fft, n_fft // 4, pad_mode="reflect"), 6 * n_fft
    x, lengths = noise((4, 2, row)), [row, 0, n_fft + 5, 3]
    mask = noise((4, 1, n_fft // 2 + 1, reference.frames(row)))
    for item, length in enumerate(lengths):
        x[item, :, length:] = np.nan
    result = getattr(reference.pair, method)(masked, x, g=per_frame(mask), lengths=lengths, fuse=fuse)
    assert not result[1].any()
    for item in (0, 2, 3):
        own_mask = per_frame(mask[item, ..., : reference.frames(lengths[item])])
        alone = getattr(reference, method)(masked, x[item, :, : lengths[item]], g=own_mask)
        assert_close(result[item, ..., : alone.shape[-1]], alone, 2e-6)
        assert not result[item, ..., alone.shape[-1] :].any()


@both_ways
@pytest.mark.parametrize("method", METHODS)
def test_an_axis_an_out_and_an_empty_batch(method, fuse):
    reference, (x, y) = Reference(32, 8), noise((2, 300, 2))
    call, expected = getattr(reference.pair, method), getattr(reference, method)(masked, x.T, y.T)
    expected = expected.T if method == "filter" else expected
    out = np.empty(expected.shape, np.float32 if method == "filter" else np.complex64)
    assert call(masked, x, y, axis=0, out=out, fuse=fuse) is out
    assert_close(out, expected)
    assert call(masked, x.T[:0], g=2, fuse=fuse).shape == (0, *call(masked, x.T, g=2).shape[1:])


def test_a_lone_bin_broadcasts():
    check(Reference(1, 1, window="boxcar"), "map", masked, noise(50), g=np.arange(20.0))


def test_a_nan_stays_in_its_frames():
    x = noise((2, 400))
    x[0, 200] = np.nan
    peaks = gpudsp.STFT(32, 8).map(lambda X: abs(X).max(-1), x)
    assert np.argwhere(np.isnan(peaks)).tolist() == [[0, frame] for frame in range(24, 28)]


def test_a_captured_value_is_read_at_each_call():
    pair, x, gains, level = gpudsp.STFT(32, 8), noise(200), np.ones(17), 1.0

    def scaled(X):
        return X * gains * level

    assert_close(pair.filter(scaled, x), x)
    gains *= 3
    level = 2.0
    assert_close(pair.filter(scaled, x), 6 * x)


@both_ways
@pytest.mark.parametrize(
    "options", [(32, 8, True, "reflect"), (32, 20), (33, 5, False, "constant", "hamming")], ids=str
)
def test_streams_equal_the_whole(options, fuse):
    reference, x = Reference(*options), noise((2, 259), float)
    inputs = {"g": per_frame(noise((17, reference.frames(259)), float))}
    for method in ("map", "filter"):
        stream = getattr(reference.pair, f"{method}_stream")(masked, fuse=fuse, **inputs)
        for sizes in ([0, 1, 15, 1, 0, 70, 3, 8, 8], [259]):
            assert_close(chunked(stream, x, sizes), getattr(reference, method)(masked, x, **inputs), 1e-11)


def test_without_fusing_any_function_runs():
    def median(X):
        return np.median(abs(X), axis=-1)

    check(Reference(32, 8), "map", median, noise((3, 500)), fuse=False)

import itertools

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import FIR

from ..helpers import assert_close, chunked, noise, wider

pytestmark = pytest.mark.usefixtures("backend")
METHODS = ["overlap-save", "overlap-add", "direct"]


def fir(taps, method, block_size=64):
    return FIR(taps, method=method, block_size=None if method == "direct" else block_size)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("length", "taps"),
    [(1, 1), (3000, 1), (3001, 20), (3000, 21), (1000, 56), (500, 57), (500, 200), (5, 30)],
)
def test_every_mode_equals_scipy(method, length, taps):
    x, h = noise((3, length)), noise(taps, float, 1)
    for mode in ("full", "same", "valid"):
        result = fir(h, method).apply(x, mode)
        assert result.dtype == np.float32
        assert_close(result, [scipy.signal.convolve(row, h, mode) for row in wider(x)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("x_type", "h_type"),
    [(np.complex64, float), (np.float32, complex), (np.complex64, complex), (np.float64, np.float32)],
)
def test_complex_and_double(method, x_type, h_type):
    x, h = noise(500, x_type), noise(20, h_type, 1)
    assert_close(fir(h, method).apply(x), np.convolve(x.astype(complex), h))


@pytest.mark.parametrize("block_size", [2, 34, 45, 60, 61, 94])
def test_any_block_size(block_size):
    x, h = noise(300), noise(7, float, 1)
    assert_close(FIR(h, block_size=block_size).apply(x), np.convolve(x, h))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("x_shape", "h_shape"),
    [((3, 200), (3, 20)), ((3, 200), (4, 1, 20)), ((200,), (11, 20)), ((2, 1, 2, 90), (3, 1, 70))],
)
def test_a_filter_per_channel_and_banks(method, x_shape, h_shape):
    x, h = noise(x_shape), noise(h_shape, float, 1)
    expected = np.vectorize(np.convolve, signature="(n),(k)->(m)")(x, h)
    assert_close(fir(h, method).apply(x), expected)


@pytest.mark.parametrize(("length", "taps"), [(50_000, 513), (300_000, 200_000), (100, 5)])
def test_automatic_choices(length, taps):
    x, h = noise(length), noise(taps, float, 1)
    assert_close(FIR(h).apply(x), scipy.signal.fftconvolve(wider(x), h))


def test_the_cost_model_takes_short_filters_directly_and_reuses_spectra(cupy):
    x, long = cupy.asarray(noise(50_000)), FIR(noise(513))
    with gpudsp.trace() as record:
        FIR([1, 2, 1]).apply(x), long.apply(x), long.apply(x)
    assert [launch.kernel for launch in record.launches] == ["direct_filter", "block_filter", "block_filter"]


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("taps", [1, 20, 200])
def test_a_stream_gives_what_one_call_gives(method, taps):
    x, each = noise((2, 1500)), fir(noise((3, 1, taps)), method)
    assert_close(chunked(each.stream(), x, [0, 1, 159, 160, 401]), each.apply(x))


@pytest.mark.parametrize("method", METHODS)
def test_a_nan_spreads_no_further_than_documented(method):
    x = noise(9000)
    x[4000] = np.nan
    spoiled = np.flatnonzero(np.isnan(fir(noise(200), method, 512).apply(x)))
    margin = 0 if method == "direct" else 512
    assert set(range(4000, 4200)) <= set(spoiled) <= set(range(4000 - margin, 4200 + margin))


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_int16_does_not_overflow(method):
    result = FIR([1, 1, 1, 1], method=method).apply(np.full(50, 30000, np.int16), "valid")
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, 120000.0, rtol=3e-7)


def test_a_memory_limit_changes_nothing(backend, memory_limit):
    x, h = noise(100_000 if backend == "cuda-sim" else 1_000_000), noise(700, float)
    memory_limit(1 << 17)
    for method in METHODS[:2]:
        assert_close(fir(h, method, 512).apply(x), scipy.signal.oaconvolve(wider(x), h))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: FIR([]), "taps"),
        (lambda: FIR([np.nan]), "finite"),
        (lambda: FIR([1], method="fft"), "overlap-save"),
        (lambda: FIR([1], method="direct", block_size=8), "block_size"),
        (lambda: FIR([1]).apply([1], "middle"), "mode"),
        (lambda: FIR(np.ones((2, 3))).apply(np.ones((3, 9))), "broadcast"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    ("taps", "batch", "dtype"),
    [((5000,), (), np.float32), ((2, 1, 9001), (3,), complex), ((70_000,), (2,), float)],
)
@pytest.mark.slow_on_the_simulator
def test_a_long_filters_stream_in_any_chunks(backend, taps, batch, dtype):
    """Short chunks go by partitions, and a long one whole, after which the partitions are made anew."""
    if backend == "cuda-sim" and taps != (5000,):
        pytest.skip("too slow on the simulator")
    fir, x = gpudsp.FIR(noise(taps, dtype, seed=1)), noise((*batch, 2 * taps[-1]), np.finfo(dtype).dtype)
    sizes = itertools.cycle([256, 0, 1, 600, 511, 500, 97, 610] * 12 + [taps[-1] // 4])
    cuts = list(itertools.takewhile(lambda cut: cut < x.shape[-1], itertools.accumulate(sizes)))
    stream = fir.stream()
    pieces = [stream.process(chunk) for chunk in np.split(x, cuts, axis=-1)]
    assert [piece.shape[-1] for piece in pieces[:-1]] == np.diff([0, *cuts]).tolist()
    expected = scipy.signal.fftconvolve(
        x[(None,) * (len(taps) - x.ndim)], fir.taps[(None,) * (x.ndim - len(taps))], axes=-1
    )
    assert_close(np.concatenate([*pieces, stream.flush()], axis=-1), expected)


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_a_filter_nearly_as_long_as_its_signals(cpu, mode, dtype):
    x, taps = noise((2, 150_001), dtype), noise((1, 70_000), dtype, seed=1)
    expected = scipy.signal.fftconvolve(x.astype(np.result_type(x, float)), taps, mode, axes=-1)
    assert_close(gpudsp.FIR(taps[0]).apply(x, mode), expected)


def test_a_long_filters_stream_stays_on_the_device(cupy):
    fir, x = gpudsp.FIR(noise(4100, seed=1)), noise(3000)
    stream = fir.stream()
    pieces = [stream.process(cupy.asarray(chunk)) for chunk in np.split(x, 6)]
    assert_close(cupy.concatenate(pieces).get(), np.convolve(x, fir.taps)[:3000])

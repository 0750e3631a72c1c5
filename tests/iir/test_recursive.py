"""Recursive filters, against SciPy's and against long double."""

import numpy as np
import pytest
import scipy.signal as reference

import gpudsp
from gpudsp import signal

from ..helpers import assert_close, noise

SOS = reference.butter(8, 0.2, output="sos")
B, A = reference.cheby1(5, 1, 0.3)


def assert_same(name, *arguments, tolerance=1e-11, **options):
    results = [getattr(module, name)(*arguments, **options) for module in (signal, reference)]
    for actual, expected in zip(
        *(each if isinstance(each, tuple) else (each,) for each in results), strict=True
    ):
        assert actual.dtype == expected.dtype
        assert_close(actual, expected, tolerance)


@pytest.mark.parametrize("shape", [(1,), (37, 70), (2, 13_001)])
def test_sosfilt(backend, shape):
    assert_same("sosfilt", SOS, noise(shape, float))
    assert_same("sosfilt", SOS, noise(shape, float), zi=noise((4, *shape[:-1], 2), float, seed=1))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("b", "a"),
    [
        (B, A),
        ([2], [4]),
        ([1, 2, 3], [2]),
        ([1], [2, -1]),
        (B * 1j, A * 0.9j ** np.arange(6)),
        (np.ones(50), [1, 0.5]),
    ],
    ids=["order 5", "gain", "taps", "one pole", "complex", "order 49"],
)
def test_lfilter(backend, b, a):
    x = noise((700, 3), float)
    assert_same("lfilter", b, a, x, axis=0)
    assert_same("lfilter", b, a, x[:2], axis=0, zi=noise((max(len(a), len(b)) - 1, 1), float))


@pytest.mark.parametrize("step", [1, -1, 3])
@pytest.mark.parametrize("order", [1, 4, 10, 11])
def test_a_lone_row(cpu, order, step):
    x, (b, a) = noise(901, float)[::step], reference.butter(order, 0.5)
    sos = reference.butter(order, 0.5, output="sos")
    assert_same("lfilter", b, a, x)
    assert_same("lfilter", b, a, x, zi=noise(order, float, seed=1))
    assert_same("sosfilt", sos, x, zi=noise((len(sos), 2), float, seed=1))


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.complex64, complex])
@pytest.mark.parametrize("sos", [SOS.astype(np.float32), np.tile(SOS, (5, 1))], ids=["single", "20 sections"])
def test_dtypes_and_layouts(cpu, sos, dtype):
    x = (99 * noise((2, 3, 50, 4), np.result_type(dtype, "f"))).astype(dtype)[:, ::-2, :, 1:]
    assert_same("sosfilt", sos, x, axis=2, tolerance=1e-5)
    assert_same("sosfilt", sos, x, axis=2, zi=noise((len(sos), 2, 2, 2, 3)), tolerance=1e-5)


def test_a_long_complex_row(backend):
    assert_same("lfilter", B * 1j, A * 1j ** np.arange(6), noise(13_000, complex), zi=noise(5, complex))
    assert_same("sosfilt", SOS, noise(13_000, complex), zi=noise((4, 2), complex))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "sos",
    [
        reference.butter(4, 0.002, output="sos"),
        reference.butter(4, 0.002, "highpass", output="sos"),
        reference.ellip(4, 0.1, 80, [0.1, 0.1005], "bandpass", output="sos"),
        np.array([[1, 0, 0, 1, -1, 0]]),
    ],
    ids=["low", "high", "band", "integrator"],
)
def test_a_scan_is_as_accurate_as_the_serial_form(backend, sos, dtype):
    sos, x = sos.astype(dtype), noise(70_000, dtype) + 1
    exact = reference.sosfilt(sos.astype(np.longdouble), x.astype(np.longdouble))
    ours, serial = (np.linalg.norm(module.sosfilt(sos, x) - exact) for module in (signal, reference))
    assert ours <= 2 * serial


@pytest.mark.parametrize(
    ("order", "cutoff"), [(4, 0.1), (4, 0.002), (6, 0.01), (8, 0.02), (10, 0.05), (12, 0.3)]
)
def test_a_scan_is_as_accurate_with_crowded_poles(native, order, cutoff):
    (b, a), x = reference.butter(order, cutoff), noise(70_000, float) + 1
    exact = reference.lfilter(*(each.astype(np.longdouble) for each in (b, a, x)))
    ours, serial = (np.linalg.norm(module.lfilter(b, a, x) - exact) for module in (signal, reference))
    assert ours <= 2 * serial


def test_one_long_row_takes_many_blocks(cupy):
    with gpudsp.trace() as record:
        signal.sosfilt(SOS, cupy.zeros(1 << 16))
    assert record.launches[-1].grid[0] * record.launches[-1].block[0] >= 256


@pytest.mark.slow_on_the_simulator
def test_an_unstable_filter_at_rest_stays_at_rest(backend):
    x = np.append(np.zeros(20_000), [1, 0, 0])
    assert signal.lfilter([1], [1, -2], x)[-4:].tolist() == [0, 1, 2, 4]


def test_a_nan_spoils_only_what_follows_it(backend):
    x = noise((2, 15_000), float)
    x[0, 9000] = np.nan
    assert np.array_equal(np.isnan(signal.sosfilt(SOS, x)), np.isnan(reference.sosfilt(SOS, x)))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("padtype", "padlen"), [("odd", None), ("even", 40), ("constant", 7), (None, None), ("odd", 0)]
)
def test_zero_phase(backend, padtype, padlen):
    x = noise((300, 2), float) + 5
    assert_same("filtfilt", B, A, x, axis=0, padtype=padtype, padlen=padlen)
    assert_same("sosfiltfilt", SOS, x.T, padtype=padtype, padlen=padlen)


@pytest.mark.parametrize("irlen", [None, 60])
def test_gustafssons_method(backend, irlen):
    assert_same("filtfilt", B, A, noise((2, 300), float), method="gust", irlen=irlen, tolerance=1e-9)


@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize(
    "ftype", ["iir", "fir", reference.dlti([1, 1], [2, -0.5]), reference.dlti([1, 2, 1], [4])]
)
def test_decimate(cpu, ftype, zero_phase):
    assert_same("decimate", noise((301, 2), float), 3, ftype=ftype, axis=0, zero_phase=zero_phase)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("sos", lambda x: signal.sosfilt(SOS[:, :5], x)),
        ("sos", lambda x: signal.sosfilt(2 * SOS, x)),
        ("sos", lambda x: signal.sosfiltfilt(SOS * np.nan, x)),
        ("sos", lambda x: signal.sosfiltfilt([1, 0, 0, 1, -1, 0], x)),
        ("zi", lambda x: signal.sosfilt(SOS, x, zi=np.zeros((4, 2)))),
        ("zi", lambda x: signal.lfilter(B, A, x, zi=np.zeros((2, 4)))),
        ("a", lambda x: signal.lfilter(B, [0, 1], x)),
        ("b", lambda x: signal.lfilter([], A, x)),
        ("x", lambda x: signal.filtfilt(B, A, x, padlen=50)),
        ("padtype", lambda x: signal.filtfilt(B, A, x, padtype="zero")),
    ],
)
def test_errors_name_the_argument(name, call):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        call(np.ones((2, 50)))


def echoes(order, dtype):
    """A stable section whose every coefficient counts."""
    b, a = noise((2, order + 1), dtype, seed=order)
    return b, np.append(1, a[1:] * 0.9 / abs(a[1:]).sum()).astype(dtype)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("order", "dtype", "length"),
    [(33, float, 20_001), (20, complex, 2001), (100, np.float32, 3001), (300, float, 333)],
)
def test_a_section_of_any_order(backend, order, dtype, length):
    x, zi = noise((2, length), dtype), noise((2, order), dtype, seed=1)
    assert_same("lfilter", *echoes(order, dtype), x, zi=zi, tolerance=2e-6 if dtype is np.float32 else 1e-13)


def test_a_cascade_that_rings_for_long_is_still_cut(cupy, no_kernels):
    with gpudsp.trace() as record:
        signal.sosfilt(reference.butter(32, 0.2, output="sos"), cupy.empty(100_000))
    assert record.launches[-1].grid[0] > 1


def test_a_comb_is_not_left_to_one_block(cupy, no_kernels):
    with gpudsp.trace() as record:
        signal.lfilter(*reference.iircomb(50, 30, fs=2000), cupy.empty(1 << 20))
    assert record.launches[-1].grid[0] > 100


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("length", [513, 2048, 4097, 40_000])
def test_states_and_ends_at_any_count_of_segments(backend, length):
    x = noise((2, length), complex) + 5
    assert_same("sosfiltfilt", SOS, x)
    assert_same("sosfilt", SOS, x.real, zi=noise((4, 2, 2), float))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("padlen", [None, 30, 29, 3])
def test_taps_both_ways(backend, padlen):
    assert_same("filtfilt", noise(31, float), [1], noise((2, 200), float) + 5, padlen=padlen)

"""Every route through the planners, against SciPy in a higher precision."""

import numpy as np
import pytest
import scipy.fft

import gpudsp
from gpudsp._core.engine.program import Runner
from gpudsp._core.fft.transform import fft as backend_fft
from gpudsp._core.fft.transform import rfft as backend_rfft
from gpudsp._core.maths.factors import is_smooth
from gpudsp._core.maths.twiddles import ColumnTwiddles
from gpudsp._core.targets.cpu.backend import NativeBackend
from gpudsp._core.targets.cpu.extension import instruction_sets

from ..helpers import REAL, assert_close, complex_type, noise, python, wider

FAMILIES = ("fft", "ifft", "rfft", "irfft")


def limit(n, dtype):
    return {np.float32: (6e-7, 3e-7), np.float64: (1.3e-15, 6e-16)}[dtype][is_smooth(n)]


def check(name, n, dtype, rows=None):
    shape = (rows or max(2, 600 // n), n // 2 + 1 if name == "irfft" else n)
    x = noise(shape, dtype if name == "rfft" else complex_type(dtype), seed=n)
    result = getattr(gpudsp.fft, name)(x, n)
    assert result.dtype == (dtype if name == "irfft" else complex_type(dtype))
    assert_close(result, getattr(scipy.fft, name)(wider(x), n), limit(n, dtype))


def test_the_checker_rejects_wrong_answers():
    spectrum = scipy.fft.fft(noise(64, np.complex64))
    for wrong in (spectrum.conj(), np.roll(spectrum, 1), spectrum * (1 + 3e-6), spectrum * np.nan):
        with pytest.raises(AssertionError):
            assert_close(wrong, spectrum)


@pytest.mark.parametrize("dtype", REAL)
def test_every_length_to_512(cpu, dtype):
    for n in range(1, 513):
        for name in FAMILIES:
            check(name, n, dtype, rows=max(9, 600 // n))


# Each radix, uneven rounds, odd and packed real rows, Bluestein, and the longest rows of one block.
@pytest.mark.parametrize(
    ("n", "dtype"),
    [
        (1, np.float32),
        (2, np.float64),
        (45, np.float32),
        (154, np.float64),
        (156, np.float32),
        (34, np.float64),
        (1021, np.float32),
        (4096, np.float64),
        (4095, np.float32),
    ],
)
@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_chosen_lengths(backend, name, n, dtype):
    check(name, n, dtype)


# Both sides of: the lone row that is spread over lanes, the longest in lanes at each vector width, the
# longest in a block (mixed radix, power of two, Bluestein), the longest for Rader, and two passes against
# three.
THRESHOLDS = [
    *(256, 260, 2039, 2053, 4093, 4096, 4099, 4116, 8191, 8192, 8232, 8317, 16384, 16464),
    *(32749, 32768, 32771, 32805, 65536, 65537, 17 * 4096, 1 << 20),
]


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("n", THRESHOLDS)
def test_both_sides_of_every_threshold(cpu, n, dtype):
    for name in FAMILIES:
        for rows in (1, 9) if n < 40000 else (1,):
            check(name, n, dtype, rows)


@pytest.mark.parametrize("dtype", REAL)
def test_every_length_to_512_as_a_lone_row(native, dtype):
    for n in range(16, 513):
        for name in ("ifft", "rfft"):
            check(name, n, dtype, rows=2 if dtype == np.float64 else 3)


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize(("nbytes", "rows"), [(1 << 20, 1), (1 << 22, 4)])
def test_both_sides_of_the_longest_row_in_subsequences(native, nbytes, rows, dtype):
    for name, parts in (("fft", 2), ("rfft", 1)):
        longest = nbytes // parts // np.dtype(dtype).itemsize
        for n in (longest, longest // 8 * 9):
            check(name, n, dtype, rows)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("name", "n", "dtype"),
    [
        ("fft", 8192, np.float32),
        ("ifft", 8192, np.float64),
        ("fft", 4116, np.float32),
        ("fft", 4093, np.float32),
        ("ifft", 4099, np.float32),
        ("rfft", 4099, np.float32),
        ("irfft", 4099, np.float32),
        ("rfft", 16384, np.float32),
        ("rfft", 32768, np.float32),
        ("irfft", 32768, np.float32),
        ("rfft", 6561, np.float64),
        ("irfft", 6561, np.float64),
        ("fft", 17 * 512, np.float32),
        ("fft", 10_000, np.float32),
        ("ifft", 8191, np.float32),
        ("ifft", 20_011, np.float64),
        ("rfft", 40_022, np.float32),
        ("irfft", 40_022, np.float32),
        ("rfft", 40_000, np.float32),
        ("irfft", 40_000, np.float32),
        ("ifft", 20_000, np.float32),
    ],
)
def test_beyond_one_block(backend, name, n, dtype):
    check(name, n, dtype)


@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_three_passes(native, name):
    check(name, 5 << 20, np.float32, rows=1)


@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_three_passes_on_the_gpu(cupy, name, monkeypatch):
    monkeypatch.setattr(
        "gpudsp._core.fft.cuda.transform.fits_ordinary_block", lambda rows, count=1: rows.n <= 8
    )
    monkeypatch.setattr("gpudsp._core.fft.cuda.transform.fits_large_block", lambda rows: False)
    gpudsp.clear_cache()
    with gpudsp.trace() as record:
        check(name, 448, np.float32, rows=2)
    gpudsp.clear_cache()
    assert len(record.launches) >= 3


@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_twiddles_that_are_split_by_column(backend, name, monkeypatch):
    monkeypatch.setattr("gpudsp._core.maths.twiddles._MOST_TABLED_COLUMNS", 20)
    gpudsp.clear_cache()
    check(name, 40_000, np.float32, rows=1)
    gpudsp.clear_cache()


@pytest.mark.parametrize("length", [1 << 28, 3**18, 1 << 31])
def test_the_twiddles_of_the_longest_rows_fit_the_cache(length):
    rows = 512 if length % 2 == 0 else 729
    assert ColumnTwiddles(rows, length // rows, length // rows).table().nbytes < 4 << 20


@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])
def test_every_instruction_set(native, isa):
    if isa not in instruction_sets():
        pytest.skip(f"this processor has no {isa}")
    for n in (7, 60, 61, 263, 1024, 1200, 40000):
        for dtype in REAL:
            real = noise((19, n), dtype)
            assert_close(
                backend_rfft(Runner(NativeBackend(isa)), real), scipy.fft.rfft(wider(real)), limit(n, dtype)
            )
            x = noise((n, 19), complex_type(dtype))
            for rows, axis in ((x, 0), (x.T.copy(), 1)):
                assert_close(
                    backend_fft(Runner(NativeBackend(isa)), rows, axis=axis),
                    scipy.fft.fft(wider(rows), axis=axis),
                    limit(n, dtype),
                )
    for n in (64, 128, 256, 512, 1024, 2048, 4096):  # whose subsequences have kernels of their own
        for dtype in REAL:
            real = noise((19, n), dtype)
            spectrum = backend_rfft(Runner(NativeBackend(isa)), real)
            assert_close(spectrum, scipy.fft.rfft(wider(real)), limit(n, dtype))
    report = python(
        "from gpudsp.cli import main; raise SystemExit(main(['doctor', '--backend', 'native']))",
        GPUDSP_ISA=isa,
    )
    assert f"({isa}," in report


@pytest.mark.sweep
@pytest.mark.parametrize("n", range(1, 513))
def test_every_length_to_512_on_the_gpu(cupy, n):
    for name in ("fft", "rfft", "irfft"):
        check(name, n, REAL[n // 2 % 2])


@pytest.mark.sweep
@pytest.mark.parametrize("n", [1 << 26, (1 << 24) + 43])
@pytest.mark.parametrize("name", ["fft", "rfft", "irfft"])
def test_the_longest_rows(native, name, n):
    check(name, n, np.float32, rows=1)


@pytest.mark.parametrize("n", [301, 997, 1022, 1023])
@pytest.mark.parametrize("name", ["fft", "ifft", "irfft", "hfft"])
@pytest.mark.parametrize("shape", [(-1,), (-1, 1)])
def test_a_lone_row_of_an_awkward_length(cpu, name, n, shape):
    x = (noise(n) if name in ("fft", "ifft") else noise(n // 2 + 1, np.complex64)).reshape(shape)
    assert_close(getattr(gpudsp.fft, name)(x, n, 0, "ortho"), getattr(np.fft, name)(wider(x), n, 0, "ortho"))


@pytest.mark.parametrize("n", [19 * 61, 2 * 23 * 47, 19 * 375, 127 * 127])
@pytest.mark.parametrize("dtype", REAL)
def test_a_few_long_rows_with_large_factors(native, n, dtype):
    for name in FAMILIES:
        for rows in (1, 3):
            check(name, n, dtype, rows)
    x = noise(n - 5, dtype)
    assert_close(gpudsp.fft.rfft(x, n), scipy.fft.rfft(wider(x), n), limit(n, dtype))


@pytest.mark.parametrize(("name", "n"), [("fft", 8), ("ifft", 13), ("fft", 32), ("rfft", 8), ("rfft", 64)])
@pytest.mark.parametrize("dtype", REAL)
def test_short_rows_whose_result_outgrows_the_cache(native, name, n, dtype):
    x = noise(((1 << 21) // n + 3, n), dtype if name == "rfft" else complex_type(dtype))
    expected = getattr(scipy.fft, name)(x, norm="ortho")
    assert_close(getattr(gpudsp.fft, name)(x, norm="ortho"), expected)
    unaligned = np.empty(expected.size + 1, expected.dtype)[1:].reshape(expected.shape)
    assert_close(getattr(gpudsp.fft, name)(x, norm="ortho", out=unaligned), expected)


def test_an_inverse_whose_subsequences_need_more_room_than_the_forward_ones(native):
    """Their radices differ, and so does their padding. An overrun would abort the interpreter."""
    code = """if True:
        import numpy as np, scipy.fft, scipy.signal, gpudsp
        errors = []
        for n in (768, 1280, 4608, 8448, 11648, 16640, 19712):
            for dtype in (np.float32, np.float64):
                x = np.random.default_rng(n).standard_normal((2, n)).astype(dtype)
                bins = scipy.fft.rfft(x)
                for ours, theirs in (
                    (gpudsp.fft.irfft(bins), x),
                    (gpudsp.fft.irfft(bins[:1, :-5], n), scipy.fft.irfft(bins[:1, :-5], n)),
                    (gpudsp.fft.idct(x), scipy.fft.idct(x)),
                    (gpudsp.signal.hilbert(x), scipy.signal.hilbert(x)),
                ):
                    errors.append(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
        print(np.max(errors))
    """
    assert float(python(code, GPUDSP_BACKEND="native")) < 1e-6

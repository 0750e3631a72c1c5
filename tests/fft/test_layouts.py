"""The CPU has a kernel for each kind of length and of layout. All give the same numbers."""

import itertools

import numpy as np
import pytest
import scipy.fft
import scipy.signal

import gpudsp
from gpudsp import fft, signal

from ..helpers import assert_close, complex_type, noise, on_demand, wider

librosa = on_demand("librosa")

pytestmark = pytest.mark.usefixtures("cpu")
every_precision = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def complex_noise(shape, dtype):
    return noise(shape, np.result_type(dtype, np.complex64))


@every_precision
@pytest.mark.parametrize("n", [*range(2, 19), 32, 64])
def test_very_short_rows(n, dtype):
    x = complex_noise((1100, n + 3), dtype)
    for rows in (x[:1, :n], x[:7, :n].copy(), x[::-2, :n], x.reshape(11, 100, -1)[:, :9, :n]):
        assert_close(fft.fft(rows), scipy.fft.fft(wider(rows)))
        assert_close(fft.ifft(rows, norm="ortho"), scipy.fft.ifft(wider(rows), norm="ortho"))
    expected = scipy.fft.fft(wider(x[:, :n]))
    rows = x[:, :n].copy()
    assert_close(fft.fft(rows, out=rows), expected)


@every_precision
@pytest.mark.parametrize("n", [32, 128, 144, 512, 1200, 1216, 799, 1798, 2046, 6068, 40_000])
@pytest.mark.parametrize("name", ["irfft", "hfft"])
def test_hermitian_rows(name, n, dtype):
    x = complex_noise((11, n // 2 + 4), dtype)
    for rows in (x, x[0], x[:3, : n // 2 + 1], x[0, : n // 3]):
        assert_close(getattr(fft, name)(rows, n), getattr(scipy.fft, name)(wider(rows), n))


LAYOUTS = {
    "plain": lambda x: x,
    "by columns": np.asfortranarray,
    "every other": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "backwards": lambda x: x[:, ::-1],
    "broadcast": lambda x: np.broadcast_to(x[:, :1], x.shape),
}


@every_precision
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("rows", "n"), [(1, 144), (2, 1021), (2, 1798), (9, 400), (9, 1 << 14)])
def test_rows_that_go_by_way_of_a_copy(rows, n, layout, dtype):
    of_complex = [(name, complex_type(dtype)) for name in ("fft", "irfft")]
    of_real = [(name, dtype) for name in ("fft", "ifft", "rfft", "dct", "idst")]
    for name, kind in of_complex + of_real:
        x = LAYOUTS[layout](noise((rows, n // 2 + 1 if name == "irfft" else n), kind))
        ours, theirs = getattr(fft, name), getattr(scipy.fft, name)
        assert_close(ours(x, n=n), theirs(wider(x), n=n))
        assert_close(ours(x.T, n=n, axis=0), theirs(wider(x).T, n=n, axis=0))
        assert_close(ours(x[:, :-7], n=n), theirs(wider(x)[:, :-7], n=n))


def test_integers_in_fortrans_order():
    x = np.asfortranarray(100 * noise((5, 48, 3))).astype(np.int16)
    for axis in range(3):
        assert_close(fft.fft(x, axis=axis), scipy.fft.fft(x, axis=axis))


@every_precision
@pytest.mark.parametrize("n", [32, 128, 144, 1200, 1216, 40_000])
def test_analytic_rows(n, dtype):
    x = noise((9, n), dtype) + 3
    for rows in (x, x[0], x[:, : n // 2]):
        assert_close(signal.hilbert(rows, n), scipy.signal.hilbert(wider(rows), n))


@every_precision
@pytest.mark.parametrize("n", [1875, 2250, 2187, 1517])
def test_a_lone_row_of_cosines_or_sines(n, dtype):
    x = noise(n, dtype)
    for name, kind, norm in itertools.product(("dct", "dst"), (1, 2, 3, 4), (None, "ortho")):
        assert_close(
            getattr(fft, name)(x, kind, norm=norm), getattr(scipy.fft, name)(wider(x), kind, norm=norm)
        )


@every_precision
@pytest.mark.parametrize("signals", [2, 5, 8, 70])
@pytest.mark.parametrize(("n_fft", "hop"), [(512, 128), (400, 150), (63, 20)])
def test_spectra_in_every_order(signals, n_fft, hop, dtype):
    spectra = complex_noise((signals, n_fft // 2 + 1, 150), dtype)
    for length in (None, 148 * hop + 7):
        options = {"n_fft": n_fft, "hop_length": hop, "length": length}
        expected = librosa.istft(spectra.astype(complex), **options)
        for order in itertools.permutations(range(3)):
            laid_out = spectra.transpose(order).copy().transpose(np.argsort(order))
            assert_close(gpudsp.istft(laid_out, **options), expected)


def test_complex_signals_in_fortrans_order():
    x = noise((9, 3000), np.complex64)
    spectra = np.asfortranarray(gpudsp.stft(x, n_fft=64, hop_length=24))
    assert_close(gpudsp.istft(spectra, n_fft=64, hop_length=24, length=3000), x)


@pytest.mark.parametrize("n", [12, 64, 100, 256, 1000, 1021, 1024])
@pytest.mark.parametrize("name", ["fft", "rfft", "irfft", "dct"])
def test_results_that_are_written_past_the_cache(native, name, n):
    """They begin within a cache line, and what lies on either side must stay."""
    x = noise((2_200_003 // n, n), np.complex64 if name in ("fft", "irfft") else np.float32)
    expected = getattr(scipy.fft, name)(x, n=n)
    room = np.full(expected.size + 2, 7, expected.dtype)
    getattr(gpudsp.fft, name)(x, n=n, out=room[1:-1].reshape(expected.shape))
    assert_close(room[1:-1], expected.ravel())
    assert room[0] == room[-1] == 7

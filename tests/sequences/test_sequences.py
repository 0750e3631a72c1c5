"""Textbook results, and the DFT's identities as properties."""

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import fft
from gpudsp import sequences as seq

from ..helpers import assert_close, noise

pytestmark = pytest.mark.usefixtures("backend")
PI = np.pi
OMEGA = np.linspace(-4, 4, 23)
ALGORITHMS = ["dit", "dif", "stockham"]


def near(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, atol=tolerance, rtol=0)


def peaks(magnitude, share=0.5):
    return scipy.signal.find_peaks(
        magnitude, height=share * magnitude.max(), prominence=0.2 * magnitude.max()
    )[0].tolist()


def test_four_point_dft_every_way():
    x, expected = [1, 3, 5, 7], [16, -4 + 4j, -4, -4 - 4j]
    for result in (
        fft.fft(x),
        seq.dft(x),
        seq.dft_matrix(4) @ x,
        *(seq.radix2_fft(x, algorithm=name) for name in ALGORITHMS),
    ):
        near(result, expected)
    near(seq.dft_matrix(4, inverse=True) @ expected, x)
    near(seq.twiddles(4), [1, -1j, -1, 1j], 0)


def test_zero_padding():
    near(seq.dft(np.ones(4), 8), [4, 1 - 2.4142j, 0, 1 - 0.4142j, 0, 1 + 0.4142j, 0, 1 + 2.4142j], 1e-4)


def test_dtft_and_its_samples():
    near(seq.dtft([1, 1, 1], OMEGA), np.exp(-1j * OMEGA) * (1 + 2 * np.cos(OMEGA)))
    near(seq.dtft([1, 1, 1], 2 * PI * np.arange(5) / 5), seq.dfs([1, 1, 1, 0, 0]))
    near(seq.dtft([0.5, 1.1, 0.5], OMEGA, start=3), np.exp(-4j * OMEGA) * (1.1 + np.cos(OMEGA)))


@pytest.mark.parametrize("limit", [None, 1 << 16])
@pytest.mark.parametrize("length", [1, 7, 333])
def test_dtft_of_a_batch_by_its_definition(backend, memory_limit, length, limit):
    memory_limit(limit)
    x, omega = noise((2, 3, length), float), noise((4, 30), float)
    terms = np.exp(-1j * np.multiply.outer(np.arange(length) - 5, omega))
    assert_close(seq.dtft(x, omega, start=-5), np.tensordot(x, terms, 1), 1e-12)
    assert seq.dtft(x[:0], omega).shape == (0, 3, 4, 30)
    assert seq.dtft(x, []).shape == (2, 3, 0)


def test_dfs_of_a_square_wave():
    k, x = np.arange(1, 20), np.repeat([1, 0], 10)
    coefficients = seq.dfs(x, norm="forward")
    near(coefficients, [0.5, *(np.exp(-9j * PI * k / 20) * np.sin(PI * k / 2) / (20 * np.sin(PI * k / 20)))])
    near(seq.idfs(coefficients, norm="forward"), x)


def test_non_causal_dft():
    near(seq.dft([1, 2, 1], 8, start=-1), 2 + 2 * np.cos(2 * PI * np.arange(8) / 8))
    near(seq.time_alias([1, 2, 1], 8, start=-1), [2, 1, 0, 0, 0, 0, 0, 1])


def test_tone():
    x = 2 * np.cos(0.7 * PI * np.arange(21) + 1)
    spectrum = gpudsp.spectrum(x)
    near(spectrum.values[[0, 7, 8]], [1.0806, -6.7461 + 15.1792j, 6.5451 - 7.2043j], 1e-4)
    assert (spectrum.magnitude.argmax(), gpudsp.spectrum(x, n=2001).magnitude.argmax()) == (7, 702)


def test_resolution():
    n = np.arange(100)
    close = np.cos(4 * PI * n / 9) + np.cos(5 * PI * n / 9)
    assert [peaks(abs(fft.rfft(close[:m], 100))) for m in (10, 100)] == [[25], [22, 28]]
    three = sum(np.cos(w * PI * n) for w in (0.2, 0.22, 0.6))
    assert [len(peaks(abs(fft.rfft(three[:m], 4096)), 0.45)) for m in (25, 50, 100)] == [2, 2, 3]


def test_circular_operations():
    near(seq.circular_shift([1, 3, 2, 4], 2), [2, 4, 1, 3])
    near(seq.circular_convolve([4, -3, 2, -1], [1, 2, 3, 4]), [-4, 10, 4, 10])
    near(seq.circulant([1, 2, 3, 4]) @ [4, -3, 2, -1], [-4, 10, 4, 10])
    near(seq.circular_convolve([0, 1, 2, 3], [2, 0, -1, 1]), [-1, 1, 7, 5])
    near(seq.circular_convolve([2, 3], [1, -4, 5], 4), [2, -5, -2, 15])
    near(seq.circular_convolve([2, 3], [1, -4, 5], 2), [0, 10])
    near(seq.periodic_extension([[1, 2, 3]], 5, start=-4), [[3, 1, 2, 3, 1]])
    near(seq.downsample([1, 2, 3, 4, 5], 2, phase=1), [2, 4])


def test_bit_reversal_and_costs():
    assert seq.bit_reverse(8).tolist() == seq.bit_reverse(range(8)).tolist() == [0, 4, 2, 6, 1, 5, 3, 7]
    assert (seq.operation_count(1024, "direct"), seq.operation_count(1024)) == (
        (1048576, 1047552),
        (5120, 10240),
    )
    near(
        [seq.operation_count(n, "overlap-save", taps=128).products for n in (256, 512, 1024, 2048)],
        [17.86, 13.30, 12.56, 12.79],
        0.005,
    )


def test_dct_is_the_dft_of_the_mirrored_sequence():
    x, k = noise(8, float), np.arange(8)
    near(fft.dct(x), 2 * np.cos(PI * np.outer(k, 2 * k + 1) / 16) @ x)
    near(fft.dct(x), np.fft.fft([*x, *x[::-1]])[:8] * np.exp(-1j * PI * k / 16))


def test_z_transform_and_its_inverses():
    x, z = noise((2, 8), complex), 1.1 * np.exp(1j * OMEGA)
    expected = np.array([np.polyval(row[::-1], 1 / z) for row in x])
    assert_close(seq.z_transform(x, z, start=-2), expected * z**2)
    assert_close(seq.interpolate_dft(np.fft.fft(x), z), expected)
    assert_close(seq.idtft(seq.dtft(x, OMEGA, start=-3), OMEGA, 8, start=-3), x)
    assert seq.dtft(x.astype(np.complex64), OMEGA.reshape(1, -1)).dtype == np.complex64


def test_periodic_response_is_the_steady_state():
    x, b, a = noise((2, 8), float), noise(19, float, 1), [1, -0.5]
    steady = scipy.signal.lfilter(b, a, np.tile(x, 20))[:, -8:]
    assert_close(seq.periodic_response(x, b, denominator=a), steady)
    assert_close(seq.periodic_response(x, b, denominator=a, start=-3), np.roll(steady, -3, axis=1))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_radix2_stages(backend, algorithm):
    x = noise((3, 16), np.complex64)
    with gpudsp.trace() as record:
        stages = seq.radix2_stages(x, algorithm=algorithm)
    assert [launch.kernel for launch in record.launches] == ["radix2"] * 4 * backend.startswith("cuda")
    # After two stages: the DFTs of every fourth sample, or for "dif" the sequences with every fourth bin.
    quarters = np.fft.fft(x.reshape(3, 4, 4).swapaxes(1, 2))
    bins = np.fft.ifft(np.fft.fft(x).reshape(3, 4, 4).swapaxes(1, 2))
    expected = {"dit": quarters[:, [0, 2, 1, 3]], "stockham": quarters, "dif": bins[:, [0, 2, 1, 3]]}[
        algorithm
    ]
    assert_close(stages[1], expected.reshape(3, 16))
    assert_close(stages[-1][:, seq.bit_reverse(16)] if algorithm == "dif" else stages[-1], np.fft.fft(x))
    assert_close(seq.radix2_fft(x, algorithm=algorithm, inverse=True), np.fft.ifft(x))
    near(seq.radix2_fft([5], algorithm=algorithm), [5])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: seq.radix2_fft([1, 2, 3]), "power of two, got 3"),
        (lambda: seq.radix2_fft([1, 2], algorithm="x"), "'stockham'"),
        (lambda: seq.z_transform([1, 2], 0), "pole"),
        (lambda: seq.idtft([1, 1], [0, 2 * PI]), "differ"),
        (lambda: seq.circular_convolve(np.ones((2, 4)), np.ones((3, 4))), "broadcast"),
        (lambda: seq.operation_count(8, taps=3), "taps"),
        (lambda: seq.downsample([1], 2, phase=2), "phase"),
        (lambda: seq.dtft(1, 0), "scalar"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()


# Few lengths, since each is a compilation on the simulator.
@pytest.mark.parametrize("n", [8, 21, 17])
@pytest.mark.parametrize(("seed", "shift"), [(0, 0), (1, -37), (2, 5), (3, 40)])
def test_identities(n, seed, shift):
    x, y = noise((2, 2, n), complex, seed)
    X, Y, k = fft.fft(x), fft.fft(y), np.arange(n)
    ramp = np.exp(-2j * PI * (k * shift % n) / n)
    assert_close(fft.fft(2 * x - 3j * y), 2 * X - 3j * Y)
    assert_close(fft.fft(seq.circular_shift(x, shift)), X * ramp)
    assert_close(fft.fft(x / ramp), seq.circular_shift(X, shift))
    assert_close(fft.fft(seq.circular_reverse(x)), seq.circular_reverse(X))
    assert_close(fft.fft(x.conj()), seq.circular_reverse(X).conj())
    assert_close(fft.fft(X), n * x[:, -k])
    assert_close(fft.ifft(X), fft.fft(X.conj()).conj() / n)
    assert_close((X * Y.conj()).sum() / n, (x * y.conj()).sum())
    direct = np.einsum("bij,bj->bi", seq.circulant(y), x)
    assert_close(fft.fft(direct), X * Y)
    assert_close(fft.fft(x * y), seq.circular_convolve(X, Y) / n)

    even, odd = seq.circular_even_odd(x)
    assert_close(fft.fft(even), X.real)
    assert_close(fft.fft(odd), 1j * X.imag)
    first, second = seq.two_real_dfts(x.real, x.imag)
    assert_close(first, seq.circular_even_odd(X)[0])
    assert_close(second, np.fft.fft(x.imag))

    long = noise(50, complex, seed)
    assert_close(
        fft.ifft(seq.dtft(long, 2 * PI * k / n, start=shift)), seq.time_alias(long, n, start=shift), 1e-12
    )
    assert_close(seq.dtft(seq.upsample(x, 3), OMEGA), seq.dtft(x, 3 * OMEGA))

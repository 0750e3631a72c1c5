"""gpudsp.signal's convolutions against SciPy's."""

import numpy as np
import pytest
import scipy.signal

from gpudsp import signal

from ..helpers import assert_close, noise

pytestmark = pytest.mark.usefixtures("backend")
MODES = ["full", "same", "valid"]


def agree(name, a, b, *arguments, **options):
    result, expected = (
        getattr(module, name)(a, b, *arguments, **options) for module in (signal, scipy.signal)
    )
    assert result.dtype == expected.dtype
    if expected.dtype.kind in "biu":
        np.testing.assert_array_equal(result, expected, strict=True)
    else:
        assert_close(result, expected, 2e-6 if result.dtype.char in "fF" else 1e-13)


SHAPES = [
    ((), ()),
    ((50,), (1,)),
    ((50,), (6,)),
    ((7,), (50,)),
    ((9, 12), (4, 5)),
    ((3, 4), (8, 9)),
    ((9, 12), (1, 4)),
    ((1, 12), (1, 4)),
    ((5, 6, 7), (2, 3, 2)),
    ((4, 1, 3, 3), (2, 1, 2, 3)),
]


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("first", "second"), SHAPES)
@pytest.mark.parametrize("method", ["direct", "fft"])
def test_any_number_of_axes(first, second, method):
    a, b = noise(first), noise(second, seed=1)
    for mode in MODES:
        agree("convolve", a, b, mode, method)
        agree("correlate", a, b, mode, method)


@pytest.mark.parametrize("method", ["direct", "fft"])
@pytest.mark.parametrize(("first", "second"), [((50,), (6,)), ((9, 12), (4, 5)), ((5, 6, 7), (2, 3, 2))])
def test_complex(first, second, method):
    agree("correlate", noise(first, np.complex64), noise(second, np.complex64, 1), "same", method)
    agree("convolve", noise(first), noise(second, np.complex64, 1), "full", method)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("name", ["fftconvolve", "oaconvolve"])
@pytest.mark.parametrize(
    ("first", "second", "axes"),
    [
        ((3, 900), (3, 200), 1),
        ((900, 3), (200, 1), 0),
        ((2, 9, 12), (2, 4, 5), (1, 2)),
        ((9, 2, 12), (4, 1, 5), (-1, 0)),
        ((1, 50), (4, 6), 1),
        ((20000,), (18000,), None),
    ],
)
def test_axes(name, first, second, axes):
    for mode in MODES:
        agree(name, noise(first), noise(second, seed=1), mode, axes)


@pytest.mark.parametrize(
    ("dtype", "scale"), [(np.int16, 100), (np.uint8, 50), (np.int64, 10**4), (np.int64, 10**9), (bool, 1)]
)
def test_integers_are_exact(dtype, scale):
    a, b = ((noise(shape, float) * scale).astype(np.int64).astype(dtype) for shape in ((9, 12), (4, 5)))
    for x, y in ((a, b), (a[0], b[0])):
        expected = scipy.signal.convolve(x.astype(np.int64), y.astype(np.int64), method="direct").astype(
            dtype
        )
        for method in ("auto", "fft"):
            np.testing.assert_array_equal(signal.convolve(x, y, method=method), expected, strict=True)
    agree("fftconvolve", a, b)
    if dtype is not bool:
        agree("convolve2d", a, b, "same", "symm")


@pytest.mark.parametrize("name", ["convolve2d", "correlate2d"])
@pytest.mark.parametrize(
    ("first", "second"), [((9, 12), (3, 3)), ((9, 12), (4, 2)), ((40, 45), (20, 17)), ((3, 4), (8, 9))]
)
def test_two_axes_with_borders(name, first, second):
    a, b = noise(first), noise(second, seed=1)
    for mode in MODES:
        for boundary, fill in (("fill", 0), ("fill", 2.5), ("wrap", 0), ("symm", 0)):
            agree(name, a, b, mode, boundary, fill)
    # SciPy's correlate2d conjugates the wrong input when the second is the larger; its correlate does not.
    a, b = a * 1j, noise(second, np.complex64)
    assert_close(getattr(signal, name)(a, b, "valid"), getattr(scipy.signal, name[:-2])(a, b, "valid"))


def test_empty_input():
    assert signal.fftconvolve([], [1.0]).shape == (0,)


@pytest.mark.parametrize(
    "call",
    [
        lambda m: m.convolve([1], [[1]]),
        lambda m: m.convolve([1, 2], [1, 2], "middle"),
        lambda m: m.convolve([1], [1], method="fast"),
        lambda m: m.convolve(np.ones((2, 3)), np.ones((3, 2)), "valid"),
        lambda m: m.fftconvolve(np.ones((2, 3)), np.ones((3, 2)), axes=0),
        lambda m: m.fftconvolve([1], [1], axes=[]),
        lambda m: m.convolve2d([1], [1]),
        lambda m: m.convolve2d([[1]], [[1]], boundary="none"),
        lambda m: m.convolve2d([[1]], [[1]], fillvalue=[1, 2]),
    ],
)
def test_what_scipy_refuses(call):
    for module in (scipy.signal, signal):
        with pytest.raises(ValueError, match=r"\w"):
            call(module)

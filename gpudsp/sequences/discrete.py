"""The discrete Fourier series and transform."""

import numpy as np

from .. import fft
from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.periodic import reverse, within_period
from .._core.cache import cached
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.fft import transform
from .._core.maths.twiddles import Table, roots
from ..fft.options import scale


def dfs(x: ArrayT | Numbers, *, norm: str = "backward") -> ArrayT:
    """The discrete Fourier series of a periodic sequence.

    Parameters
    ----------
    x : array_like, shape (..., period)
        One period, from time 0.
    norm : {"backward", "forward", "ortho"}
        "backward" gives the plain sums. "forward" divides by the period, which gives each harmonic's
        amplitude.

    Returns
    -------
    complex array, shape (..., period)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.dfs([1, 1, 0, 0], norm="forward").real
    array([0.5 , 0.25, 0.  , 0.25])
    """
    return fft.fft(x, norm=norm)


def idfs(coefficients: ArrayT | Numbers, *, norm: str = "backward") -> ArrayT:
    """One period of the sequence that has these Fourier series coefficients.

    Parameters
    ----------
    coefficients : array_like, shape (..., period)
    norm : {"backward", "forward", "ortho"}
        As given to `dfs`.

    Returns
    -------
    complex array, shape (..., period)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.idfs([0, 0.5, 0, 0.5], norm="forward").real + 0
    array([ 1.,  0., -1.,  0.])
    """
    return fft.ifft(coefficients, norm=norm)


@composite("x")
def _sampled_dtft(runner: Runner, x: Array, n: int | None, start: int) -> Array:
    n = n or axis_length(x.shape)
    return transform.fft(runner, within_period(runner, x, n, start), n)


def dft(x: ArrayT | Numbers, n: int | None = None, *, start: int = 0) -> ArrayT:
    """`n` equally spaced samples of the DTFT of a sequence that need not begin at time 0.

    Parameters
    ----------
    x : array_like, shape (..., samples)
    n : int, optional
        Default: the number of samples. A longer sequence is aliased in time, where `gpudsp.fft.fft` would
        cut it.
    start : int
        The time of the first sample. Samples before time 0 wrap to the end, so any zero padding goes in the
        middle.

    Returns
    -------
    complex array, shape (..., n)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.dft([1, 2, 1], 4, start=-1).real
    array([4., 2., 0., 2.])
    """
    n = None if n is None else arguments.count("n", n, 1)
    return _sampled_dtft(x, n, arguments.integer("start", start))


def twiddles(n: int) -> Table:
    """The `n` powers of ``W = exp(-2j * pi / n)``.

    Parameters
    ----------
    n : int

    Returns
    -------
    complex128 NumPy array, shape (n,)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.twiddles(4).imag + 0
    array([ 0., -1.,  0.,  1.])
    """
    return roots(np.arange(arguments.count("n", n, 1)), n)


_kept_twiddles = cached(twiddles)  # They would take most of a small matrix's time.


def dft_matrix(n: int, *, inverse: bool = False, norm: str = "backward") -> Table:
    """The matrix whose product with a column of samples is their DFT.

    Parameters
    ----------
    n : int
    inverse : bool
        Give the inverse matrix.
    norm : {"backward", "forward", "ortho"}
        As for `gpudsp.fft.fft`.

    Returns
    -------
    complex128 NumPy array, shape (n, n)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.dft_matrix(4) @ [1, 3, 5, 7]
    array([16.+0.j, -4.+4.j, -4.+0.j, -4.-4.j])
    """
    k = np.arange(arguments.count("n", n, 1))
    exponents = k[:, None] * (-k if arguments.flag("inverse", inverse) else k)
    exponents %= n
    return (_kept_twiddles(len(k)) * scale(norm, n, inverse)).take(exponents)


@composite("a", "b")
def _separate_dfts(runner: Runner, a: Array, b: Array) -> tuple[Array, Array]:
    if "c" in (a.dtype.kind, b.dtype.kind):
        raise TypeError(f"a and b must be real, got dtypes {a.dtype} and {b.dtype}")
    if a.shape != b.shape:
        raise ValueError(f"a and b must have one shape, got {a.shape} and {b.shape}")
    both = transform.fft(runner, a + 1j * b, axis_length(a.shape, name="a"))
    mirrored = reverse(runner, both).conj()
    return (both + mirrored) * 0.5, (both - mirrored) * -0.5j


def two_real_dfts(a: ArrayT | Numbers, b: ArrayLike) -> tuple[ArrayT, ArrayT]:
    """The DFTs of two real sequences, from one complex FFT of ``a + 1j * b``.

    The two share their rounding errors, and any NaN. `gpudsp.fft.rfft` is as fast and keeps them apart.

    Parameters
    ----------
    a, b : array_like, shape (..., n)
        Real, and of one shape.

    Returns
    -------
    two complex arrays, shape (..., n)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> [spectrum.real for spectrum in sequences.two_real_dfts([1, 1], [1, -1])]
    [array([2., 0.]), array([0., 2.])]
    """
    return _separate_dfts(a, b)

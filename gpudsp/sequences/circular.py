"""Operations on sequences taken modulo their length."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, axis_length, batch_shape
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.periodic import alias, reverse
from .._core.operations.transform import fft, ifft, irfft, rfft
from .._core.plans.twiddles import Table


def _at_times(backend: Backend, x: Array, times: Table) -> Array:
    return x[..., backend.adopt(times % axis_length(x), times.dtype)]


def periodic_extension(x: ArrayLike, length: int, *, start: int = 0) -> Any:
    """A stretch of the endless repetition of `x`.

    Parameters
    ----------
    x : array_like, shape (..., period)
        One period, from time 0.
    length : int
        Samples to return.
    start : int
        The time of the first; it may be negative.

    Returns
    -------
    array, shape (..., length)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.periodic_extension([1, 2, 3], 5, start=-1)
    array([3., 1., 2., 3., 1.])
    """
    times = arguments.integer("start", start) + np.arange(arguments.integer("length", length, 0))
    return compute(lambda backend, x: _at_times(backend, x, times), {"x": x})


def time_alias(x: ArrayLike, n: int, *, start: int = 0) -> Any:
    """Sum the samples whose times are equal modulo `n`: what sampling the DTFT at `n` points does.

    Parameters
    ----------
    x : array_like, shape (..., samples)
    n : int
        The period.
    start : int
        The time of the first sample.

    Returns
    -------
    array, shape (..., n)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.time_alias([2, -5, -2, 15], 3)
    array([17., -5., -2.])
    """
    n, start = arguments.integer("n", n, 1), arguments.integer("start", start)
    return compute(lambda backend, x: alias(backend, x, n, start), {"x": x})


def circular_shift(x: ArrayLike, shift: int) -> Any:
    """``x[(n - shift) % N]``: a delay that wraps round.

    Parameters
    ----------
    x : array_like, shape (..., N)
    shift : int
        Samples; negative for an advance.

    Returns
    -------
    array, shape (..., N)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.circular_shift([1, 3, 2, 4], 1)
    array([4., 1., 3., 2.])
    """
    shift = arguments.integer("shift", shift)
    return compute(lambda backend, x: backend.xp.roll(x, shift % axis_length(x), axis=-1), {"x": x})


def circular_reverse(x: ArrayLike) -> Any:
    """``x[-n % N]``: sample 0 stays, and the rest run backwards.

    Parameters
    ----------
    x : array_like, shape (..., N)

    Returns
    -------
    array, shape (..., N)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.circular_reverse([1, 2, 3, 4])
    array([1., 4., 3., 2.])
    """
    return compute(reverse, {"x": x})


def circular_even_odd(x: ArrayLike) -> tuple[Any, Any]:
    """The conjugate-symmetric and conjugate-antisymmetric parts, whose DFTs are real and imaginary.

    Parameters
    ----------
    x : array_like, shape (..., N)

    Returns
    -------
    even, odd : arrays, shape (..., N)
        Their sum is `x`.

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.circular_even_odd([1, 2, 3, 4])
    (array([1., 3., 3., 3.]), array([ 0., -1.,  0.,  1.]))
    """

    def parts(backend: Backend, x: Array) -> tuple[Array, Array]:
        mirrored = reverse(backend, x).conj()
        return (x + mirrored) / 2, (x - mirrored) / 2

    even, odd = compute(parts, {"x": x})
    return even, odd


def circulant(h: ArrayLike) -> Any:
    """The matrix whose product with a column is its circular convolution with `h`.

    Parameters
    ----------
    h : array_like, shape (..., N)
        The first column.

    Returns
    -------
    array, shape (..., N, N)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.circulant([1, 2, 3])[0]
    array([1., 3., 2.])
    """
    return compute(
        lambda backend, h: _at_times(backend, h, np.subtract.outer(*[np.arange(h.shape[-1])] * 2)), {"h": h}
    )


def _filtered(backend: Backend, n: int, start: int, x: Array, h: Array, denominator: Array = None) -> Array:
    given = [array for array in (x, h, denominator) if array is not None]
    batch_shape(*(array.shape for array in given))
    is_real = all(array.dtype.kind != "c" for array in given)
    forward = rfft if is_real else fft
    spectrum = forward(backend, alias(backend, x, n)) * forward(backend, alias(backend, h, n, start))
    if denominator is not None:
        spectrum = spectrum / forward(backend, alias(backend, denominator, n))
    return irfft(backend, spectrum, n) if is_real else ifft(backend, spectrum)


def circular_convolve(x: ArrayLike, h: ArrayLike, n: int | None = None) -> Any:
    """The `n`-point circular convolution: the linear one, aliased in time to `n` samples.

    Parameters
    ----------
    x, h : array_like, shapes (..., samples) and (..., taps)
        Their batch axes broadcast.
    n : int, optional
        Default: the longer of the two. From ``samples + taps - 1`` up, nothing wraps round.

    Returns
    -------
    array, shape (..., n)
        Real if both inputs are.

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.circular_convolve([4, -3, 2, -1], [1, 2, 3, 4])
    array([-4., 10.,  4., 10.])
    """

    def convolve(backend: Backend, x: Array, h: Array) -> Array:
        longer = max(axis_length(x), axis_length(h, name="h"))
        return _filtered(backend, longer if n is None else arguments.integer("n", n, 1), 0, x, h)

    return compute(convolve, {"x": x, "h": h})


def periodic_response(x: ArrayLike, h: ArrayLike, *, start: int = 0, denominator: ArrayLike = None) -> Any:
    """One period of an LTI system's steady response to a periodic input.

    Parameters
    ----------
    x : array_like, shape (..., period)
        One period of the input, from time 0.
    h : array_like, shape (..., taps)
        The impulse response, of any length, or the numerator of a recursive system.
    start : int
        The time of the first tap.
    denominator : array_like, shape (..., order + 1), optional
        Of a stable recursive system, as `a` in `scipy.signal.lfilter`.

    Returns
    -------
    array, shape (..., period)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.periodic_response([1, 0], [1, 1, 1])
    array([2., 1.])
    """
    start = arguments.integer("start", start)
    arrays = {"x": x, "h": h} | ({} if denominator is None else {"denominator": denominator})
    return compute(lambda backend, x, *system: _filtered(backend, axis_length(x), start, x, *system), arrays)

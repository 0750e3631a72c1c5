"""Operations on sequences taken modulo their length."""

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length, batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.padding import framed
from .._core.axes.periodic import alias, reverse, rolled, within_period
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.fft.transform import fft, ifft, irfft, rfft


@composite("x")
def _extension(runner: Runner, x: Array, start: int, length: int) -> Array:
    times = (start + np.arange(length)) % axis_length(x.shape)
    return x[..., runner.constant(times, times.dtype)]


@composite("x")
def _shifted(runner: Runner, x: Array, shift: int) -> Array:
    return rolled(runner, x, shift % axis_length(x.shape))


@composite("x", item_axes=None)
def _even_and_odd(runner: Runner, x: Array) -> tuple[Array, Array]:
    mirrored = reverse(runner, x).conj()
    return (x + mirrored) / 2, (x - mirrored) / 2


@composite("h")
def _circulant(runner: Runner, h: Array) -> Array:
    backwards = runner.xp.concatenate([h[..., ::-1], h[..., :0:-1]], axis=-1)
    return framed(runner.xp, backwards, axis_length(h.shape), hop=1)[..., ::-1, :].copy()


_aliased = composite("x")(alias)
_reversed = composite("x")(reverse)


def periodic_extension(x: ArrayT | Numbers, length: int, *, start: int = 0) -> ArrayT:
    """A span of the endless repetition of `x`.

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
    return _extension(x, arguments.integer("start", start), arguments.count("length", length, 0))


def time_alias(x: ArrayT | Numbers, n: int, *, start: int = 0) -> ArrayT:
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
    return _aliased(x, arguments.count("n", n, 1), arguments.integer("start", start))


def circular_shift(x: ArrayT | Numbers, shift: int) -> ArrayT:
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
    return _shifted(x, arguments.integer("shift", shift))


def circular_reverse(x: ArrayT | Numbers) -> ArrayT:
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
    return _reversed(x)


def circular_even_odd(x: ArrayT | Numbers) -> tuple[ArrayT, ArrayT]:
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
    return _even_and_odd(x)


def circulant(h: ArrayT | Numbers) -> ArrayT:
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
    return _circulant(h)


def _filtered(runner: Runner, n: int, start: int, x: Array, h: Array, denominator: Array = None) -> Array:
    given = [array for array in (x, h, denominator) if array is not None]
    batch_shape(*(array.shape for array in given))
    is_real = all(array.dtype.kind != "c" for array in given)
    forward = rfft if is_real else fft
    spectrum = forward(runner, within_period(runner, x, n), n)
    spectrum = spectrum * forward(runner, within_period(runner, h, n, start), n)
    if denominator is not None:
        spectrum = spectrum / forward(runner, within_period(runner, denominator, n), n)
    return irfft(runner, spectrum, n) if is_real else ifft(runner, spectrum)


@composite("x", "h")
def _circular_convolve(runner: Runner, x: Array, h: Array, n: int | None) -> Array:
    longer = max(axis_length(x.shape), axis_length(h.shape, name="h"))
    return _filtered(runner, n or longer, 0, x, h)


@composite("x", "h")
def _response(runner: Runner, x: Array, h: Array, start: int) -> Array:
    return _filtered(runner, axis_length(x.shape), start, x, h)


@composite("x", "h", "denominator")
def _recursive_response(runner: Runner, x: Array, h: Array, denominator: Array, start: int) -> Array:
    return _filtered(runner, axis_length(x.shape), start, x, h, denominator)


def circular_convolve(x: ArrayT | Numbers, h: ArrayLike, n: int | None = None) -> ArrayT:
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
    return _circular_convolve(x, h, None if n is None else arguments.count("n", n, 1))


def periodic_response(
    x: ArrayT | Numbers, h: ArrayLike, *, start: int = 0, denominator: ArrayLike = None
) -> ArrayT:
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
    if denominator is None:
        return _response(x, h, start)
    return _recursive_response(x, h, denominator, start)

"""The frequency response of a digital filter."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.periodic import within_period
from .._core.engine.composite import Composite
from .._core.engine.program import Runner
from .._core.engine.route import Request, any_shape, entry
from .._core.fft.transform import fft, rfft
from .._core.maths.precision import DOUBLE, precision_of
from .._core.maths.twiddles import Table

_MOST_SUMMED = 12  # More coefficients are faster by a DFT.


def _delays(omega: FrozenArray) -> Table:
    return np.asarray(np.exp(-1j * omega.values()))


def _polynomial(runner: Runner, coefficients: Array, omega: FrozenArray, period: int) -> Array:
    """Coefficients run along the first axis. `period` is not zero if `omega` is the start of a DFT's grid."""
    count = axis_length(coefficients.shape, 0, "each of b and a")
    if period and count > _MOST_SUMMED and coefficients.shape[1:][-1:] in ((), (1,)):
        return _on_a_grid(runner, coefficients, omega.shape[0], period)
    delays = runner.table(_delays, precision_of(coefficients.dtype).complex, omega)
    value = delays * 0 + coefficients[-1]
    for index in reversed(range(count - 1)):
        value *= delays
        value += coefficients[index]
    return value


def _on_a_grid(runner: Runner, coefficients: Array, points: int, period: int) -> Array:
    rows = coefficients if coefficients.ndim == 1 else runner.xp.moveaxis(coefficients[..., 0], 0, -1)
    half_will_do = rows.dtype.kind != "c" and points <= period // 2 + 1
    return (rfft if half_will_do else fft)(runner, within_period(runner, rows, period), period)[..., :points]


def _ratio(runner: Runner, b: Array, a: Array, omega: FrozenArray, period: int) -> Array:
    top = _polynomial(runner, b.reshape(b.shape or 1), omega, period)
    return top / (_polynomial(runner, a, omega, period) if a.ndim else a)


@entry("b", "a")
def _freqz(b: Array, a: Array, worN: Option, whole: Option, fs: Option, include_nyquist: Option) -> Request:
    fs = arguments.positive("fs", fs)
    worN = worN[()] if isinstance(worN, np.ndarray) else worN  # An array with no axes may be a count.
    if worN is None or isinstance(worN, int | np.integer):
        count = 512 if worN is None else arguments.count("worN", worN, 0)
        closed = include_nyquist and not whole
        period = count if whole else max(0, 2 * (count - closed))
        frequencies = np.linspace(0, fs if whole else fs / 2, count, endpoint=closed)
    else:
        frequencies, period = np.atleast_1d(host_numbers(worN, "worN", real=True)), 0
    is_recursive_double = a.ndim and precision_of(a.dtype) == DOUBLE
    precision = DOUBLE if is_recursive_double else precision_of(b.dtype)
    omega = frozen(frequencies * (2 * math.pi / fs))
    operation = Composite(_ratio, (omega, period), (precision.like(b.dtype), precision.like(a.dtype)))
    return Request(operation, any_shape, coordinates=lambda shape: (frozen(frequencies),))


def freqz(
    b: ArrayT | Numbers,
    a: ArrayLike = 1,
    worN: ArrayLike = 512,
    whole: bool = False,
    plot: Callable[[Any, Any], Any] | None = None,
    fs: float = 2 * math.pi,
    include_nyquist: bool = False,
) -> tuple[ArrayT, ArrayT]:
    """The frequency response of the filter ``b / a``, as `scipy.signal.freqz`.

    Parameters
    ----------
    b, a : array_like
        Numerator and denominator, with coefficients along the first axis. Their other axes broadcast with
        the frequencies, so a batch of filters has the shape (taps, filters, 1).
    worN : int or array_like
        How many equally spaced frequencies, or the frequencies themselves in the units of `fs`.
    whole : bool
        Space them up to `fs`, rather than ``fs / 2``.
    plot : callable, optional
        Called with the two results.
    fs : float
        The sampling rate. The default gives radians per sample.
    include_nyquist : bool
        Without `whole`, end exactly at ``fs / 2``.

    Returns
    -------
    w : array
        The frequencies.
    h : complex array
        The response: single precision if `b` is, and `a` is too or is one number.

    Examples
    --------
    >>> from gpudsp import signal
    >>> w, h = signal.freqz([0.5, 0.5], worN=3, fs=4, include_nyquist=True)
    >>> w, abs(h).round(3)
    (array([0., 1., 2.]), array([1.   , 0.707, 0.   ]))
    """
    results: tuple[ArrayT, ArrayT] = _freqz(b, a, worN, whole, fs, include_nyquist)
    if plot is not None:
        plot(*results)
    return results

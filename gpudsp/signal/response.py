"""The frequency response of a digital filter."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept, axis_length, host_numbers
from .._core.backends.base import Backend
from .._core.dispatch import Call
from .._core.operations.periodic import alias
from .._core.operations.transform import fft
from .._core.plans.precision import DOUBLE, precision_of
from .._core.plans.twiddles import Table


def _polynomial(backend: Backend, coefficients: Array, omega: Table, period: int) -> Array:
    """Coefficients run along the first axis. `period` is not zero if `omega` is the start of a DFT's grid."""
    axis_length(coefficients, 0, "each of b and a")
    if period and len(coefficients) > 1 and coefficients.shape[1:][-1:] in ((), (1,)):
        rows = backend.xp.moveaxis(coefficients, 0, -1)
        return fft(backend, alias(backend, rows[..., 0, :] if rows.ndim > 1 else rows, period))[
            ..., : omega.size
        ]
    delay = backend.adopt(np.exp(-1j * omega), precision_of(coefficients.dtype).complex)
    value = delay * 0 + coefficients[-1]
    for index in reversed(range(len(coefficients) - 1)):
        value = value * delay + coefficients[index]
    return value


def freqz(
    b: ArrayLike,
    a: ArrayLike = 1,
    worN: ArrayLike = 512,
    whole: bool = False,
    plot: Callable[[Any, Any], Any] | None = None,
    fs: float = 2 * math.pi,
    include_nyquist: bool = False,
) -> tuple[Any, Any]:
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
    fs, numerator, denominator = arguments.positive("fs", fs), accept(b, "b"), accept(a, "a")
    if worN is None or isinstance(worN, int | np.integer):
        count = 512 if worN is None else arguments.integer("worN", worN, 0)
        closed = include_nyquist and not whole
        period = count if whole else max(0, 2 * (count - closed))
        frequencies = np.linspace(0, fs if whole else fs / 2, count, endpoint=closed)
    else:
        frequencies, period = np.atleast_1d(host_numbers(worN, "worN", real=True)), 0
    is_recursive_double = denominator.ndim and precision_of(denominator.dtype) == DOUBLE
    precision = DOUBLE if is_recursive_double else precision_of(numerator.dtype)
    with Call(b, numerator) as call:
        top, bottom = (
            _polynomial(
                call.backend,
                call.take(c.reshape(c.shape or 1), precision.like(c.dtype)),
                frequencies * (2 * math.pi / fs),
                period,
            )
            for c in (numerator, denominator)
        )
        w, h = call.give(frequencies), call.give(top / bottom)
    if plot is not None:
        plot(w, h)
    return w, h

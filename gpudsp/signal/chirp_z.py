"""The z-transform on spirals and arcs, by Bluestein's algorithm."""

import cmath
import math
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, axis_length, host_numbers
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.transform import chirp_convolve
from .._core.plans import twiddles
from .._core.plans.factors import next_product
from .._core.plans.precision import precision_of


def _spiral(n: int, m: int, log_w: complex | None, log_a: complex) -> twiddles.Table:
    """The three factors of `chirp_convolve`, end to end."""
    k = np.arange(max(n, m))
    chirp = twiddles.roots(k**2, 2 * m) if log_w is None else np.exp(log_w / 2 * k.astype(float) ** 2)
    response = twiddles.chirp_response(chirp, n, m, next_product(n + m - 1))
    return np.concatenate([np.exp(-log_a * k[:n]) * chirp[:n], response, chirp[:m]])


def _transform(backend: Backend, x: Array, axis: int, m: int, log_w: complex | None, log_a: complex) -> Array:
    rows = backend.xp.moveaxis(x, axis, -1)
    n = rows.shape[-1]
    factors = backend.table(_spiral, precision_of(x.dtype).complex, n, m, log_w, log_a)
    return backend.xp.moveaxis(
        chirp_convolve(backend, rows, factors[:n], factors[n:-m], factors[-m:]), -1, axis
    )


def _axis_and_points(x: Array, axis: Any, m: Any) -> tuple[int, int]:
    axis = arguments.axis_index(axis, x.ndim)
    n = axis_length(x, axis)
    return axis, n if m is None else arguments.integer("m", m, 1)


def _logarithm(name: str, value: Any) -> complex:
    number = host_numbers(value, name)
    if number.ndim or number == 0:
        raise ValueError(f"{name} must be one number other than 0, got {value!r}")
    return cmath.log(complex(number))


def czt(
    x: ArrayLike, m: int | None = None, w: complex | None = None, a: complex = 1 + 0j, *, axis: int = -1
) -> Any:
    """The z-transform at the `m` points ``a * w ** -k``, as `scipy.signal.czt`.

    Parameters
    ----------
    x : array_like
    m : int, optional
        Default: the length of `axis`.
    w : complex, optional
        Default: `m` equal steps round the unit circle. Off the circle, the chirp ``abs(w) ** (k**2 / 2)``
        soon outgrows the precision.
    a : complex
        The first point.
    axis : int

    Returns
    -------
    complex array
        With `m` points along `axis`, in the precision of `x`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.czt([1, 3, 5, 7]).real
    array([16., -4., -4., -4.])
    """
    log_w, log_a = None if w is None else _logarithm("w", w), _logarithm("a", a)
    return compute(
        lambda backend, x: _transform(backend, x, *_axis_and_points(x, axis, m), log_w, log_a), {"x": x}
    )


def zoom_fft(
    x: ArrayLike,
    fn: ArrayLike,
    m: int | None = None,
    *,
    fs: float = 2,
    endpoint: bool = False,
    axis: int = -1,
) -> Any:
    """The DTFT at `m` equal steps over a band, as `scipy.signal.zoom_fft`.

    Parameters
    ----------
    x : array_like
    fn : float or (float, float)
        The band, in the units of `fs`. One number is its upper end, from 0.
    m : int, optional
        Default: the length of `axis`.
    fs : float
        The sampling rate.
    endpoint : bool
        Include the upper end.
    axis : int

    Returns
    -------
    complex array
        With `m` points along `axis`, in the precision of `x`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> tone = np.cos(2 * np.pi * 50.3 * np.arange(1000) / 1000)
    >>> int(abs(signal.zoom_fft(tone, [50, 51], 10, fs=1000)).argmax())
    3
    """
    band = host_numbers(fn, "fn", real=True).ravel() * (2 * math.pi / arguments.positive("fs", fs))
    if band.size not in (1, 2):
        raise ValueError(f"fn must be one frequency or two, got {band.size}")
    low, high = (0.0, *band.tolist())[-2:]

    def zoom(backend: Backend, x: Array) -> Array:
        time, points = _axis_and_points(x, axis, m)
        steps = max(1, points - arguments.flag("endpoint", endpoint))
        return _transform(backend, x, time, points, -1j * (high - low) / steps, 1j * low)

    return compute(zoom, {"x": x})

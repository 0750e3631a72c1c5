"""The z-transform on spirals and arcs, by Bluestein's algorithm."""

import cmath
import math

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.fft.chirps import Spiral
from .._core.fft.transform import bind_chirps
from .._core.maths.precision import DOUBLE, precision_of


def _on_spiral(
    runner: Runner, x: Array, time: int, points: int, log_w: complex | None, log_a: complex
) -> Array:
    rows = runner.xp.moveaxis(x, time, -1)
    spiral = Spiral(axis_length(x.shape, time), outputs=points, period=points, log_w=log_w, log_a=log_a)
    dtype = precision_of(x.dtype).complex
    # Off the unit circle the chirps span many orders of magnitude, and their sums cancel.
    is_on_the_circle = (
        abs((log_w or 0).real) * max(spiral.inputs, points) ** 2 + abs(log_a.real) * spiral.inputs < 1
    )
    out = runner.empty((*rows.shape[:-1], points), dtype if is_on_the_circle else DOUBLE.complex)
    runner.run(bind_chirps, (rows, out), spiral)
    return runner.xp.moveaxis(out.astype(dtype, copy=False), -1, time)


@composite("x", takes_axis=True)
def _czt(runner: Runner, x: Array, time: int, m: int | None, log_w: complex | None, log_a: complex) -> Array:
    return _on_spiral(runner, x, time, m or x.shape[time], log_w, log_a)


@composite("x", takes_axis=True)
def _zoom(
    runner: Runner, x: Array, time: int, m: int | None, low: float, high: float, endpoint: bool
) -> Array:
    points = m or x.shape[time]
    steps = max(1, points - endpoint)
    return _on_spiral(runner, x, time, points, -1j * (high - low) / steps, 1j * low)


def _points(m: Option) -> int | None:
    return None if m is None else arguments.count("m", m, 1)


def _logarithm(name: str, value: Option) -> complex:
    number = host_numbers(value, name)
    if number.ndim or number == 0:
        raise ValueError(f"{name} must be one number other than 0, got {value!r}")
    return cmath.log(complex(number))


def czt(
    x: ArrayT | Numbers,
    m: int | None = None,
    w: complex | None = None,
    a: complex = 1 + 0j,
    *,
    axis: int = -1,
) -> ArrayT:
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
    log_w = None if w is None else _logarithm("w", w)
    return _czt(x, axis, _points(m), log_w, _logarithm("a", a))


def zoom_fft(
    x: ArrayT | Numbers,
    fn: ArrayLike,
    m: int | None = None,
    *,
    fs: float = 2,
    endpoint: bool = False,
    axis: int = -1,
) -> ArrayT:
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
    ends = host_numbers(fn, "fn", real=True).ravel() * (2 * math.pi / arguments.positive("fs", fs))
    if ends.size not in (1, 2):
        raise ValueError(f"fn must be one frequency or two, got {ends.size}")
    low = float(ends[0]) if ends.size == 2 else 0.0
    high = float(ends[-1])
    return _zoom(x, axis, _points(m), low, high, arguments.flag("endpoint", endpoint))

"""Frequencies, shifts, fast lengths and threads."""

import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._core import arguments, resources
from .._core.arguments import Option
from .._core.arrays.kinds import (
    DEVICE_MODULES,
    Array,
)
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Entry, Request, any_shape
from .._core.fftn.shift import HalfShift
from .._core.maths.factors import next_product, previous_product
from .._core.maths.twiddles import Table
from . import options
from .many_axes import Integers

_INTEGERS = int | np.integer


def _cupy_of(xp: Any, device: Any) -> Any:
    """CuPy or its stand-in, if either argument belongs to one."""
    for name in DEVICE_MODULES.values():
        cupy = sys.modules.get(name)
        if cupy and (xp is cupy or (xp is None and isinstance(device, cupy.cuda.Device))):
            return cupy
    return None


def _frequencies(cycles: Table, n: int, d: float, xp: Any, device: Any) -> Array:
    frequencies = cycles * (1.0 / (n * d))
    if device is None:
        return frequencies if xp is None else xp.asarray(frequencies)
    if cupy := _cupy_of(xp, device):  # CuPy's asarray takes no device.
        with cupy.cuda.Device(getattr(device, "id", device)):
            return cupy.asarray(frequencies)
    return (xp or np).asarray(frequencies, device=device)


def _points(n: Option) -> int:
    if not isinstance(n, _INTEGERS) or n < 1:
        raise ValueError(f"n must be an integer of at least 1, got {n!r}")
    return arguments.count("n", n)


def fftfreq(n: int, d: float = 1.0, *, xp: Any = None, device: Any = None) -> Any:
    """The frequency of each bin of `fft`.

    Parameters
    ----------
    n : int
        Points in the transform.
    d : float
        Sample spacing; seconds give hertz.
    xp, device : optional
        The array module and device of the result. Default: NumPy.

    Returns
    -------
    float64 array, shape (n,)

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.fftfreq(4, 1 / 8)
    array([ 0.,  2., -4., -2.])
    """
    n = _points(n)
    cycles = np.arange(n, dtype=float)
    cycles[(n + 1) // 2 :] -= n
    return _frequencies(cycles, n, d, xp, device)


def rfftfreq(n: int, d: float = 1.0, *, xp: Any = None, device: Any = None) -> Any:
    """The frequency of each bin of `rfft`.

    Parameters
    ----------
    n, d, xp, device
        As for `fftfreq`.

    Returns
    -------
    float64 array, shape (n // 2 + 1,)

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.rfftfreq(4, 1 / 8)
    array([0., 2., 4.])
    """
    return _frequencies(np.arange(_points(n) // 2 + 1, dtype=float), n, d, xp, device)


def _check_shift(x: Array, axes: Option, direction: int) -> Request:
    listed = range(x.ndim) if axes is None else options.integers("axes", axes)
    chosen = tuple(arguments.axis_index(axis, x.ndim, "axes") for axis in listed)
    return Request(HalfShift(chosen, direction, x.dtype), any_shape)


_shift = Entry(_check_shift, ("x",), "fft.fftshift", needs_numbers=False)


@preparable
def fftshift(x: ArrayT | Numbers, axes: Integers = None) -> ArrayT:
    """Move the zero frequency to the middle.

    Parameters
    ----------
    x : array_like
        Spectra in the order of `fftfreq`.
    axes : int or sequence of int, optional
        Default: all.

    Returns
    -------
    array
        Of the shape and dtype of `x`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.fftshift([0, 1, 2, -2, -1])
    array([-2, -1,  0,  1,  2])
    """
    return _shift(x, axes, 1)


@preparable
def ifftshift(x: ArrayT | Numbers, axes: Integers = None) -> ArrayT:
    """The inverse of `fftshift`, from which it differs for odd lengths.

    Parameters
    ----------
    x, axes
        As for `fftshift`.

    Returns
    -------
    array
        Of the shape and dtype of `x`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.ifftshift([-2, -1, 0, 1, 2])
    array([ 0,  1,  2, -2, -1])
    """
    return _shift(x, axes, -1)


@functools.lru_cache(maxsize=1024)
def _fast_length(search: Callable[[int, Sequence[int]], int], target: int, real: bool) -> int:
    if arguments.integer("target", target, 0) >= 1 << 62:
        raise ValueError(f"target must be below 2**62, got {target}")
    return search(target, (3, 5) if real else (3, 5, 7, 11)) if target else 0


def next_fast_len(target: int, real: bool = False) -> int:
    """The least length from `target` up that has only small prime factors, as SciPy chooses it.

    Parameters
    ----------
    target : int
        Not negative.
    real : bool
        Allow the factors 2, 3 and 5 only, rather than 7 and 11 too.

    Returns
    -------
    int

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.next_fast_len(1021)
    1024
    """
    return _fast_length(next_product, arguments.integer("target", target), bool(real))


def prev_fast_len(target: int, real: bool = False) -> int:
    """The greatest length up to `target` that has only small prime factors, as SciPy chooses it.

    Parameters
    ----------
    target, real
        As for `next_fast_len`.

    Returns
    -------
    int

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.prev_fast_len(1021)
    1008
    """
    return _fast_length(previous_product, arguments.integer("target", target), bool(real))


@contextmanager
def set_workers(workers: int) -> Iterator[None]:
    """Override the number of CPU threads inside a ``with`` block, for the current thread or task.

    Parameters
    ----------
    workers : int
        Negative values count back from the number of CPUs: -1 is all of them.

    Examples
    --------
    >>> from gpudsp import fft
    >>> with fft.set_workers(3):
    ...     fft.get_workers()
    3
    """
    with resources.using_workers(options.worker_count(arguments.integer("workers", workers))):
        yield


def get_workers() -> int:
    """The number of CPU threads that a call made here may use.

    Returns
    -------
    int

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.get_workers() >= 1
    True
    """
    return resources.workers()

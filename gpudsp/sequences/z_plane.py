"""The z-transform of a finite sequence, and the DTFT on its unit circle."""

import math
from collections.abc import Callable

import numpy as np

from .._core import arguments
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike, array_module
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.padding import fitted
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.fft.transform import ifft
from .._core.maths.factors import ceil_div
from .._core.maths.precision import precision_of
from .._core.maths.twiddles import Table
from .._core.resources import within_memory_limit

Powers = Callable[[Array, Array], Array]  # It takes a row of points and a column of times.

_MATRIX_BYTES = 1 << 24


def _unit_powers(omega: Array, times: Array) -> Array:
    return array_module(omega).exp(-1j * omega * times)


def _powers(z: Array, times: Array) -> Array:
    return z.astype(complex) ** -times


def _refuse_poles(z: FrozenArray, last_time: int) -> None:
    if last_time > 0 and not z.values().all():
        raise ValueError(
            "z must not be 0, where the transform of a sequence with samples after time 0 has a pole"
        )


def _table_of_powers(powers: Powers, points: FrozenArray, times: range) -> Array:
    return powers(points.values().ravel(), np.arange(times.start, times.stop, times.step)[:, None])


def _evaluate(
    runner: Runner, x: Array, points: FrozenArray, start: int, powers: Powers, block: int | None = None
) -> Array:
    """Return the sum over n of x[n] powers(point, n).

    The powers are computed in double, a few points at a time. Each `block` of samples is summed as if it were
    the first, and then delayed. That needs far fewer powers.
    """
    dtype, length = precision_of(x.dtype).complex, axis_length(x.shape)
    block = block or length
    count = ceil_div(length, block)
    blocks = fitted(runner, x.astype(dtype, copy=False), x.ndim - 1, count * block).reshape(-1, block)
    result = runner.empty((math.prod(x.shape[:-1]), math.prod(points.shape)), dtype)
    step = max(1, within_memory_limit(_MATRIX_BYTES) // (16 * (block + len(blocks))))

    def powers_at(some: slice, times: range) -> Array:
        if step >= result.shape[1]:  # One table holds every point, so it is kept for the next call.
            return runner.table(_table_of_powers, dtype, powers, points, times)
        all_points = runner.table(FrozenArray.values, points.dtype, points).ravel()
        column = runner.xp.arange(times.start, times.stop, times.step)[:, None]
        return powers(all_points[some], column).astype(dtype, copy=False)

    for first in range(0, result.shape[1], step):
        some = slice(first, first + step)
        sums = blocks @ powers_at(some, range(start, start + block))
        if count > 1:
            sums = sums.reshape(len(result), count, sums.shape[-1])
            sums *= powers_at(some, range(0, count * block, block))
            sums = sums.sum(axis=1)
        result[:, some] = sums
    return result.reshape(x.shape[:-1] + points.shape)


@composite("x")
def _dtft(runner: Runner, x: Array, omega: FrozenArray, start: int) -> Array:
    """It goes in blocks. Off the unit circle, a block's powers could overflow where their products do not."""
    block = min(x.shape[-1], 2 * math.isqrt(x.shape[-1]))
    return _evaluate(runner, x, omega, start, _unit_powers, block)


@composite("x")
def _z_transform(runner: Runner, x: Array, z: FrozenArray, start: int) -> Array:
    _refuse_poles(z, start + axis_length(x.shape) - 1)
    return _evaluate(runner, x, z, start, _powers)


@composite("spectrum")
def _interpolate(runner: Runner, spectrum: Array, z: FrozenArray) -> Array:
    _refuse_poles(z, axis_length(spectrum.shape, name="spectrum") - 1)
    return _evaluate(runner, ifft(runner, spectrum), z, 0, _powers)


def _least_squares(omega: FrozenArray, n: int, start: int) -> Table:
    forward = _unit_powers(omega.values(), start + np.arange(n)[:, None])
    if (rank := np.linalg.matrix_rank(forward)) < n:
        raise ValueError(
            f"n={n} samples need as many frequencies that differ modulo 2 pi; omega has in effect {rank}"
        )
    return np.asarray(np.linalg.pinv(forward))


@composite("spectrum")
def _idtft(runner: Runner, spectrum: Array, omega: FrozenArray, n: int, start: int) -> Array:
    if omega.shape != spectrum.shape[-1:]:
        raise ValueError(
            f"omega must have shape {spectrum.shape[-1:]}, like the last axis of spectrum, got {omega.shape}"
        )
    return spectrum @ runner.table(_least_squares, precision_of(spectrum.dtype).complex, omega, n, start)


def dtft(x: ArrayT | Numbers, omega: ArrayLike, *, start: int = 0) -> ArrayT:
    """The discrete-time Fourier transform, ``sum(x[n] * exp(-1j * omega * n))``, at any frequencies.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Finite sequences.
    omega : array_like
        Frequencies in radians per sample.
    start : int
        The time of the first sample.

    Returns
    -------
    complex array, shape ``(..., *omega.shape)``

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import sequences
    >>> abs(sequences.dtft([1, 1, 1], [0, np.pi]))
    array([3., 1.])
    """
    return _dtft(x, frozen(host_numbers(omega, "omega", real=True)), arguments.integer("start", start))


def idtft(spectrum: ArrayT | Numbers, omega: ArrayLike, n: int | None = None, *, start: int = 0) -> ArrayT:
    """The sequence whose DTFT is closest, by least squares, to the given samples of one.

    It undoes `dtft` for any `n` or more distinct frequencies. On an even grid over one period it is the
    inverse DTFT's integral, taken as a sum.

    Parameters
    ----------
    spectrum : array_like, shape (..., frequencies)
        Samples of the DTFT.
    omega : array_like, shape (frequencies,)
        Where they were taken, in radians per sample.
    n : int, optional
        Samples to find. Default: one for each frequency.
    start : int
        The time of the first.

    Returns
    -------
    complex array, shape (..., n)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> omega = [0.1, 1.0, 2.5, 4.0]
    >>> sequences.idtft(sequences.dtft([1, 2, 3], omega), omega, 3).real
    array([1., 2., 3.])
    """
    points = host_numbers(omega, "omega", real=True)
    n = arguments.count("n", points.size if n is None else n, 1)
    return _idtft(spectrum, frozen(points), n, arguments.integer("start", start))


def z_transform(x: ArrayT | Numbers, z: ArrayLike, *, start: int = 0) -> ArrayT:
    """``sum(x[n] * z ** -n)`` at any points of the plane.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Finite sequences.
    z : array_like
        Complex points.
    start : int
        The time of the first sample.

    Returns
    -------
    complex array, shape ``(..., *z.shape)``

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.z_transform([1, 2, 4], [1, 2]).real
    array([7., 3.])
    """
    return _z_transform(x, frozen(host_numbers(z, "z")), arguments.integer("start", start))


def interpolate_dft(spectrum: ArrayT | Numbers, z: ArrayLike) -> ArrayT:
    """The z-transform of the sequence whose DFT is given; ``z = exp(1j * omega)`` gives its DTFT.

    This is the Lagrange formula's value, computed through the sequence so that it holds at the bins too.

    Parameters
    ----------
    spectrum : array_like, shape (..., n)
        All `n` bins of a DFT.
    z : array_like
        Complex points.

    Returns
    -------
    complex array, shape ``(..., *z.shape)``

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.interpolate_dft(sequences.dft([1, 2, 4]), [1, 2]).real
    array([7., 3.])
    """
    return _interpolate(spectrum, frozen(host_numbers(z, "z")))

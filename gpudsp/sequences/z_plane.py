"""The z-transform of a finite sequence, and the DTFT on its unit circle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, axis_length, host_numbers
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.transform import ifft
from .._core.plans.precision import precision_of
from .._core.plans.twiddles import Table
from .._core.resources import within_memory_limit

_MATRIX_BYTES = 1 << 24


def _unit_powers(omega: Table, times: Table) -> Table:
    return np.asarray(np.exp(-1j * omega * times))


def _powers(z: Table, times: Table) -> Table:
    if times.max() > 0 and not z.all():
        raise ValueError(
            "z must not be 0, where the transform of a sequence with samples after time 0 has a pole"
        )
    return np.asarray(z.astype(complex) ** -times)


def _evaluate(
    backend: Backend, x: Array, points: Table, start: int, powers: Callable[[Table, Table], Table]
) -> Array:
    """The sum over n of x[n] powers(point, n). The powers are computed in double, a few columns at a time."""
    dtype, times = precision_of(x.dtype).complex, start + np.arange(axis_length(x))[:, None]
    x = x.astype(dtype, copy=False)
    result = backend.empty((*x.shape[:-1], points.size), dtype)
    step = max(1, within_memory_limit(_MATRIX_BYTES) // (16 * len(times)))
    for first in range(0, points.size, step):
        result[..., first : first + step] = x @ backend.adopt(
            powers(points.ravel()[first : first + step], times), dtype
        )
    return result.reshape(x.shape[:-1] + points.shape)


def dtft(x: ArrayLike, omega: ArrayLike, *, start: int = 0) -> Any:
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
    complex array, shape (..., *omega.shape)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import sequences
    >>> abs(sequences.dtft([1, 1, 1], [0, np.pi]))
    array([3., 1.])
    """
    points, start = host_numbers(omega, "omega", real=True), arguments.integer("start", start)
    return compute(lambda backend, x: _evaluate(backend, x, points, start, _unit_powers), {"x": x})


def idtft(spectrum: ArrayLike, omega: ArrayLike, n: int | None = None, *, start: int = 0) -> Any:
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
    n = arguments.integer("n", points.size if n is None else n, 1)
    forward = _unit_powers(points.ravel(), arguments.integer("start", start) + np.arange(n)[:, None])

    def solve(backend: Backend, spectrum: Array) -> Array:
        if points.shape != spectrum.shape[-1:]:
            raise ValueError(
                f"omega must have shape {spectrum.shape[-1:]}, like the last axis of spectrum, got "
                f"{points.shape}"
            )
        if (rank := np.linalg.matrix_rank(forward)) < n:
            raise ValueError(
                f"n={n} samples need as many frequencies that differ modulo 2 pi; omega has in effect {rank}"
            )
        return spectrum @ backend.adopt(np.linalg.pinv(forward), precision_of(spectrum.dtype).complex)

    return compute(solve, {"spectrum": spectrum})


def z_transform(x: ArrayLike, z: ArrayLike, *, start: int = 0) -> Any:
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
    complex array, shape (..., *z.shape)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.z_transform([1, 2, 4], [1, 2]).real
    array([7., 3.])
    """
    points, start = host_numbers(z, "z"), arguments.integer("start", start)
    return compute(lambda backend, x: _evaluate(backend, x, points, start, _powers), {"x": x})


def interpolate_dft(spectrum: ArrayLike, z: ArrayLike) -> Any:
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
    complex array, shape (..., *z.shape)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.interpolate_dft(sequences.dft([1, 2, 4]), [1, 2]).real
    array([7., 3.])
    """
    points = host_numbers(z, "z")

    def interpolate(backend: Backend, spectrum: Array) -> Array:
        axis_length(spectrum, name="spectrum")
        return _evaluate(backend, ifft(backend, spectrum), points, 0, _powers)

    return compute(interpolate, {"spectrum": spectrum})

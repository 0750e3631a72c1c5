"""Finds how far an image has moved."""

from typing import Any

import numpy as np

from .._core.arrays.kinds import Array, ArrayLike, batch_shape
from .._core.backends.base import Backend
from .._core.dispatch import Call
from .._core.operations.transform import fft, ifft
from .._core.plans.precision import SINGLE, precision_of
from ..fft import fftfreq
from .planes import Planes

_GRID = np.arange(-10, 11)
_GRID_STEPS = (0.1, 0.01, 0.001)  # pixels


def _peak(backend: Backend, surface: Array) -> list[Array]:
    *batch, rows, columns = surface.shape
    index = backend.xp.argmax(surface.real.reshape(*batch, rows * columns), axis=-1)
    return [index // columns, index % columns]


def _displacement(backend: Backend, cross: Array) -> Array:
    xp, real = backend.xp, precision_of(cross.dtype).real
    fy, fx = (backend.table(fftfreq, np.dtype(float), n) for n in cross.shape[-2:])
    cross /= xp.maximum(abs(cross), np.finfo(real).tiny)
    # The highest frequencies hold mostly noise and aliasing, which whitening would make as loud as the rest.
    cross *= (xp.cos(np.pi * fy)[:, None] * xp.cos(np.pi * fx)).astype(real) ** 2
    whole = _peak(backend, ifft(backend, ifft(backend, cross), axis=-2))
    shifts = [(index + n // 2) % n - n // 2 for index, n in zip(whole, cross.shape[-2:], strict=True)]
    # The correlation between pixels is the inverse DFT evaluated there: on finer and finer grids.
    for step in _GRID_STEPS:
        offsets = backend.adopt(_GRID * step, np.dtype(float))
        down, across = (
            xp.exp(2j * np.pi * (shift[..., None] + offsets)[..., None] * f)
            for shift, f in zip(shifts, (fy, fx), strict=True)
        )
        best = _peak(backend, down @ cross @ across.swapaxes(-1, -2))
        shifts = [
            shift + offsets[index] * (n > 1)
            for shift, index, n in zip(shifts, best, cross.shape[-2:], strict=True)
        ]
    return xp.stack(shifts, axis=-1).astype(real)


def phase_correlate(a: ArrayLike, b: ArrayLike, *, channel_axis: int | None = None) -> Any:
    """How far `b` is shifted from `a`, to a fraction of a pixel.

    Parameters
    ----------
    a, b : array_like, shape (..., rows, columns)
        Of one size; their other axes broadcast. They are taken as periodic.
    channel_axis : int, optional
        An axis of colours, which share one shift.

    Returns
    -------
    real array, shape (..., 2)
        Pixels down and to the right, such that ``b = roll(a, shift)``, each within half the image.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> a = np.random.default_rng(0).random((32, 32))
    >>> image.phase_correlate(a, np.roll(a, (3, -5), axis=(0, 1)))
    array([ 3., -5.])
    """
    first, second = Planes(a, channel_axis, "a", False), Planes(b, channel_axis, "b", False)
    if first.shape != second.shape:
        raise ValueError(f"a and b must have the same rows and columns, got {first.shape} and {second.shape}")
    batch_shape(first.view.shape, second.view.shape, axes=2)
    precision = precision_of(first.data.dtype, SINGLE)
    with Call(a, first.data) as call:
        backend = call.backend
        x, y = (
            fft(backend, fft(backend, call.take(p.view, precision.like(p.data.dtype))), axis=-2)
            for p in (first, second)
        )
        cross = x.conj() * y
        return call.give(_displacement(backend, cross if channel_axis is None else cross.sum(axis=-3)))

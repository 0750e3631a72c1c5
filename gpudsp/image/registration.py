"""Finds how far an image has moved."""

import numpy as np

from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.arrays.shapes import batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.backends.program import Runner
from .._core.operations.composite import Composite
from .._core.operations.transform import fft, ifft
from .._core.plans.precision import SINGLE, precision_of
from .._core.run.route import Request, entry
from ..fft import fftfreq
from .planes import planes_of

_GRID = np.arange(-10, 11)
_GRID_STEPS = (0.1, 0.01, 0.001)  # pixels


def _peak(runner: Runner, surface: Array) -> list[Array]:
    *batch, rows, columns = surface.shape
    index = runner.xp.argmax(surface.real.reshape(*batch, rows * columns), axis=-1)
    return [index // columns, index % columns]


def _displacement(runner: Runner, cross: Array) -> Array:
    xp, real = runner.xp, precision_of(cross.dtype).real
    fy, fx = (runner.table(fftfreq, np.dtype(float), n) for n in cross.shape[-2:])
    cross /= xp.maximum(abs(cross), np.finfo(real).tiny)
    # The highest frequencies hold mostly noise and aliasing, which whitening would make as loud as the rest.
    cross *= (xp.cos(np.pi * fy)[:, None] * xp.cos(np.pi * fx)).astype(real) ** 2
    whole = _peak(runner, ifft(runner, ifft(runner, cross), axis=-2))
    shifts = [(index + n // 2) % n - n // 2 for index, n in zip(whole, cross.shape[-2:], strict=True)]
    # The correlation between pixels is the inverse DFT evaluated there: on finer and finer grids.
    for step in _GRID_STEPS:
        offsets = runner.constant(_GRID * step, np.dtype(float))
        down, across = (
            xp.exp(2j * np.pi * (shift[..., None] + offsets)[..., None] * f)
            for shift, f in zip(shifts, (fy, fx), strict=True)
        )
        best = _peak(runner, down @ cross @ across.swapaxes(-1, -2))
        shifts = [
            shift + offsets[index] * (n > 1)
            for shift, index, n in zip(shifts, best, cross.shape[-2:], strict=True)
        ]
    return xp.stack(shifts, axis=-1).astype(real)


def _shift_between(
    runner: Runner, a: Array, b: Array, orders: tuple[Shape, Shape], has_channels: bool
) -> Array:
    first, second = (
        fft(runner, fft(runner, image.transpose(order)), axis=-2)
        for image, order in zip((a, b), orders, strict=True)
    )
    cross = first.conj() * second
    return _displacement(runner, cross.sum(axis=-3) if has_channels else cross)


@entry("a", "b")
def _phase_correlate(a: Array, b: Array, channel_axis: Option) -> Request:
    first, second = planes_of(a.shape, channel_axis, "a"), planes_of(b.shape, channel_axis, "b")
    if first.size != second.size:
        raise ValueError(f"a and b must have the same rows and columns, got {first.size} and {second.size}")
    batch_shape(
        tuple(a.shape[axis] for axis in first.order), tuple(b.shape[axis] for axis in second.order), axes=2
    )
    precision = precision_of(a.dtype, SINGLE)
    options = ((first.order, second.order), channel_axis is not None)
    return Request(Composite(_shift_between, options, (precision.like(a.dtype), precision.like(b.dtype))))


def phase_correlate(a: ArrayT | Numbers, b: ArrayLike, *, channel_axis: int | None = None) -> ArrayT:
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
    return _phase_correlate(a, b, channel_axis)

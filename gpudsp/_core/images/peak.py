"""Finds the top of a correlation between its pixels, by Newton's method on the cross spectrum.

The steps climb the correlation's logarithm, which is a parabola for a peak of Gauss's shape. So two will do.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.kinds import Array, Shape
from ..engine.layout import View
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..fft.transform import weigh_inner_bins
from ..maths.factors import ceil_div
from ..maths.precision import Precision, precision_of
from ..maths.twiddles import Table
from .spectra import frequencies_of
from .whitening import Cross

_LEAST_CURVATURE = 1e-9  # It keeps the step finite along an axis on which nothing varies.
_ROWS_OF_A_THREAD = 16


class Peak(NamedTuple):
    shifts: Array  # Its shape is (pairs, axes).
    scores: Array  # Each is the correlation there, as a share of what it would be if all frequencies agreed.
    curvatures: Array  # Along each axis they are those of the logarithm. Only the host finds them.


class RowMomentsKernel(Protocol):
    def __call__(self, builder: Builder, cross: View, turns: View, powers: View, out: View, /) -> None:
        """Add the launch that sums each row, times its pair's turns and each row of powers."""


class RowMoments(NamedTuple):
    precision: Precision

    @property
    def kernel_type(self) -> type[RowMomentsKernel]:
        return RowMomentsKernel


def climb(runner: Runner, correlations: Cross, size: Shape, guesses: Array, steps: int) -> Peak:
    if runner.xp is np:
        return _on_the_host(runner, correlations, size, guesses, steps)
    cross = correlations.spectra
    pairs, axes = guesses.shape
    groups = ceil_div(math.prod(size[:-1]), _ROWS_OF_A_THREAD)
    parts = runner.empty((pairs, 2 + axes + axes**2, groups, cross.shape[-1]), cross.real.dtype)
    shifts, scores = guesses.copy(), runner.empty((pairs,), np.dtype(float))
    for _ in range(steps):
        runner.run(_bind_derivatives, (cross, shifts, parts), size)
        runner.run(_bind_step, (parts.sum(axis=(2, 3), dtype=float), shifts, scores))
    return Peak(shifts, scores, None)


def _bind_derivatives(builder: Builder, cross: View, shifts: View, parts: View, size: Shape) -> None:
    def of_pairs(view: View) -> View:
        return view.transposed([0]).with_axis(1).with_axis(1)

    views = of_pairs(cross), of_pairs(shifts), parts.without_axis(1)
    depth, height, width = (1, *size)[-3:]
    constants = {"IMAGE_AXES": len(size), "ROWS": _ROWS_OF_A_THREAD, "IS_LONG": True}
    bind_per_element(builder, "images/derivatives", views, depth, height, width, **constants)


def _bind_step(builder: Builder, sums: View, shifts: View, scores: View) -> None:
    views = sums.without_axis(1), shifts.without_axis(1), scores
    constants = {"IMAGE_AXES": shifts.shape[1], "LEAST_CURVATURE": _LEAST_CURVATURE, "IS_LONG": True}
    bind_per_element(builder, "images/climb", views, **constants)


def _powers(size: Shape, axis: int) -> Table:
    """Return an axis's angular frequencies to the powers 0, 1 and 2, times the bins that each stands for."""
    powers = (2 * np.pi * frequencies_of(size)[axis]) ** np.arange(3)[:, None]
    if axis == len(size) - 1:
        weigh_inner_bins(powers, 1, size[-1], 2)
    return np.asarray(powers)


def _bind_row_moments(builder: Builder, *views: View) -> None:
    if kernel := builder.backend.kernel(RowMoments(precision_of(views[0].dtype))):
        kernel(builder, *views)
    else:
        builder.add(_by_array_operations, views)


def _by_array_operations(cross: Array, turns: Array, powers: Array, out: Array) -> None:
    np.matmul(cross, turns[:, :, None] * powers.T, out=out)


def _moments(runner: Runner, cross: Array, size: Shape, shifts: Array) -> Array:
    """Return (pairs, 3, 3...): the sums of the shifted spectrum times each power of each axis's frequency."""
    turns = [np.exp(2j * np.pi * shifts[:, axis, None] * f) for axis, f in enumerate(frequencies_of(size))]
    powers = [runner.table(_powers, cross.real.dtype, size, axis) for axis in range(len(size))]
    rows = cross.reshape(len(cross), -1, cross.shape[-1])
    sums = runner.empty((*rows.shape[:2], 3), cross.dtype)
    runner.run(_bind_row_moments, (rows, turns[-1].astype(cross.dtype), powers[-1], sums))
    for axis, n in enumerate(size[:-1]):
        weights = turns[axis][:, None, None] * powers[axis]
        sums = weights @ sums.reshape(len(cross), 3**axis, n, -1)
    return sums.reshape(-1, *[3] * len(size))


def _on_the_host(runner: Runner, correlations: Cross, size: Shape, shifts: Array, steps: int) -> Peak:
    axes, (cross, totals) = len(size), correlations
    once = np.eye(axes, dtype=int)  # Its rows are the powers of the first derivatives.
    for _ in range(steps):
        moments = _moments(runner, cross, size, shifts)
        heights = moments[:, *[0] * axes].real
        per_height = np.where(heights <= 0, 0, 1 / heights)[:, None]
        slopes = -moments[:, *once].imag * per_height
        bends = moments[:, *(once[:, None] + once[:, :, None])].real * per_height[:, None]
        bends += slopes[:, None] * slopes[:, :, None] + _LEAST_CURVATURE * once
        moves = np.linalg.solve(bends, slopes[..., None])[..., 0]
        # A step that would lead downhill is not taken, and none goes further than the peak is wide.
        rises = np.vecdot(moves, slopes)[:, None]
        shifts = shifts + moves * np.where(rises <= 0, 0, 1 / np.sqrt(np.maximum(rises, 1)))
    scores = np.where(heights <= 0, 0, np.minimum(heights / totals, 1))
    return Peak(shifts, scores, abs(bends[:, range(axes), range(axes)]))

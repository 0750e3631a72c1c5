"""Moves images by any fraction of a pixel, with a ramp of phase along each axis in turn."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import along, resized
from ..axes.padding import Span, copy_padded
from ..axes.periodic import folded
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View, inverse_order
from ..engine.operation import Operation, SplitAxis
from ..engine.program import Builder, Runner
from ..fft.transform import bind_new_transform, forward_plan, inverse_plan
from ..maths.twiddles import Table

# In these modes the image is interpolated as if it were reflected, and what comes from outside is replaced.
_REPLACED = ("edge", "constant")


@dataclass(frozen=True)
class Shift(Operation):
    """Its second source is (..., axes), and broadcasts with the image's batch."""

    order: Shape  # This lists the result's axes: the batch, any channels, and then those that are shifted.
    axes: int
    has_channels: bool
    pad_mode: str
    dtypes: tuple[DType, DType]
    result_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtypes

    def _shifts_shape(self, shifts: Shape) -> Shape:
        """Return the shifts' batch in the result's own order, with ones for the axes that they lack."""
        batch = (*shifts[:-1], *[1] * (self.has_channels + self.axes))
        return (*[1] * (len(self.order) - len(batch)), *batch)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        counts, padded = self._shifts_shape(others[0]), (*[1] * (len(self.order) - len(shape)), *shape)
        sizes = (
            counts[place] if size == 1 else size
            for size, place in zip(padded, inverse_order(self.order), strict=True)
        )
        return ArraySpec(tuple(sizes), self.result_dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        counts, added = self._shifts_shape(others[0]), len(self.order) - len(shape)
        missing = len(self.order) - self.has_channels - self.axes - (len(others[0]) - 1)
        return [
            SplitAxis(
                axis - added,
                axis,
                shape[axis - added],
                other_axes=(place - missing if counts[place] > 1 else None,),
            )
            for place, axis in enumerate(self.order[: -self.axes])
            if axis >= added and shape[axis - added] > 1
        ]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        while x.ndim < out.ndim:
            x = x.with_axis(0)
        builder.compute(self._move, (x.transposed(self.order), others[0], out.transposed(self.order)))

    def _move(self, runner: Runner, x: Array, shifts: Array, out: Array) -> None:
        xp, batch, size = runner.xp, out.shape[: -self.axes], out.shape[-self.axes :]
        shifts = shifts.reshape(*self._shifts_shape(shifts.shape), self.axes)
        x, shifts = (
            xp.broadcast_to(x, out.shape),
            xp.broadcast_to(shifts, (*batch, *shifts.shape[len(batch) :])),
        )
        for group in groups_of_items(
            batch, cells_per_chunk(runner.backend, 2 * math.prod(size) * out.itemsize)
        ):
            images, distances = x[group].astype(out.dtype, copy=False), shifts[group]
            for axis in range(-self.axes, 0):
                images = _moved(runner, images, distances[..., axis], images.ndim + axis, self.pad_mode)
            out[group] = images

    @property
    def is_linear(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index == 0

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(self._move_back, (), (self.result_dtype, self.dtypes[1]))

    def _move_back(self, runner: Runner, gradient: Array, shifts: Array) -> Array:
        gradient = gradient.transpose(self.order)
        shifts = shifts.reshape(*self._shifts_shape(shifts.shape), self.axes)
        for axis in range(-self.axes, 0):
            gradient = _moved_back(runner, gradient, shifts[..., axis], gradient.ndim + axis, self.pad_mode)
        return gradient.transpose(inverse_order(self.order))


def _period_of(length: int, pad_mode: str) -> Span:
    mode = "symmetric" if pad_mode in _REPLACED else pad_mode
    return Span(0, {"wrap": length, "symmetric": 2 * length, "reflect": max(1, 2 * length - 2)}[mode], mode)


def _turns(n: int, bins: int, trailing_axes: int) -> Table:
    """Return each bin's exponent for a shift of one pixel."""
    return (-2j * np.pi * np.fft.fftfreq(n)[:bins]).reshape(-1, *[1] * trailing_axes)


def _rotated(runner: Runner, x: Array, distances: Array, axis: int, n: int, kept: int) -> Array:
    """Shift a period of `n` samples, of which `x` is the start, and return the first `kept`."""
    forward = forward_plan(x, n)._replace(axis=axis)
    spectra = runner.new(bind_new_transform, x, forward)
    turns = runner.table(_turns, np.dtype(complex), n, forward.target_length, x.ndim - 1 - axis)
    spectra *= runner.xp.exp(turns * distances).astype(spectra.dtype)
    return runner.new(bind_new_transform, spectra, inverse_plan(forward, 1 / n)._replace(kept=kept % n))


def _from_outside(runner: Runner, x: Array, distances: Array, axis: int) -> tuple[Array, Array]:
    """Return which outputs come from before the first pixel, and which from after the last."""
    length = x.shape[axis]
    sources = runner.xp.arange(length).reshape(-1, *[1] * (x.ndim - 1 - axis)) - distances
    return sources < -0.5, sources > length - 0.5


def _moved(runner: Runner, x: Array, distances: Array, axis: int, pad_mode: str) -> Array:
    length, period, whole = x.shape[axis], _period_of(x.shape[axis], pad_mode), x
    if period.stop > length:
        whole = runner.empty(resized(x.shape, axis, period.stop), x.dtype)
        copy_padded(runner, x, whole, axis, period)
    moved = _rotated(runner, whole, distances, axis, period.stop, length)
    if pad_mode in _REPLACED:
        for is_outside, end in zip(
            _from_outside(runner, x, distances, axis), (slice(1), slice(-1, None)), strict=True
        ):
            moved = runner.xp.where(is_outside, x[along(axis, end)] if pad_mode == "edge" else 0, moved)
    return moved


def _moved_back(runner: Runner, gradient: Array, distances: Array, axis: int, pad_mode: str) -> Array:
    """Apply the adjoint of `_moved`."""
    xp, length = runner.xp, gradient.shape[axis]
    period, (before, after) = _period_of(length, pad_mode), _from_outside(runner, gradient, distances, axis)
    inside = xp.where(before | after, 0, gradient) if pad_mode in _REPLACED else gradient
    whole = _rotated(runner, inside, -distances, axis, period.stop, period.stop)
    result = xp.moveaxis(folded(runner, xp.moveaxis(whole, axis, -1), 0, length, period.mode), -1, axis)
    if pad_mode == "edge":
        for is_outside, end in ((before, 0), (after, -1)):
            result[along(axis, end)] += (gradient * is_outside).sum(axis=axis)
    return result

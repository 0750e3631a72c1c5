"""Arrays as a program sees them while it is bound: where each element lies, but not what it holds."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..arrays.kinds import DType, Shape
from ..maths.precision import precision_of


def contiguous_strides(shape: Shape) -> Shape:
    strides: Shape = ()
    step = 1
    for size in shape[::-1]:
        strides = (step, *strides)
        step *= size
    return strides


class View(NamedTuple):
    """A way to look at one of a program's arrays. Every view begins at that array's first element."""

    buffer: int  # This numbers the array within its program.
    shape: Shape
    strides: Shape  # These count elements.
    dtype: DType

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def is_contiguous(self) -> bool:
        axes = zip(self.shape, self.strides, contiguous_strides(self.shape), strict=True)
        return all(size == 1 or stride == dense for size, stride, dense in axes)

    @property
    def memory_order(self) -> Shape:
        """Its axes as they lie in memory, slowest first."""
        return tuple(sorted(range(self.ndim), key=lambda axis: -abs(self.strides[axis])))

    def transposed(self, order: Sequence[int]) -> "View":
        shape = tuple(map(self.shape.__getitem__, order))
        return View(self.buffer, shape, tuple(map(self.strides.__getitem__, order)), self.dtype)

    def order_for(self, other: "View") -> Shape | None:
        """Return the order of axes that transposes this view into the other, if there is one."""
        own, wanted = (list(zip(view.shape, view.strides, strict=True)) for view in (self, other))
        if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
            return None
        return tuple(map(own.index, wanted))

    def swapped(self) -> "View":
        """Return the view with the last two axes the other way round."""
        buffer, shape, strides, dtype = self
        return View(
            buffer, (*shape[:-2], shape[-1], shape[-2]), (*strides[:-2], strides[-1], strides[-2]), dtype
        )

    def moved_last(self, axis: int) -> "View":
        if axis == len(self.shape) - 1:
            return self
        return self.transposed([*range(axis), *range(axis + 1, self.ndim), axis])

    def cropped(self, axis: int, length: int) -> "View":
        shape = list(self.shape)
        shape[axis] = length
        return self._replace(shape=tuple(shape))

    def with_axis(self, axis: int, size: int = 1, stride: int = 0) -> "View":
        """Return the view with a new axis in front of the present `axis`."""
        buffer, shape, strides, dtype = self
        return View(
            buffer, (*shape[:axis], size, *shape[axis:]), (*strides[:axis], stride, *strides[axis:]), dtype
        )

    def without_axis(self, axis: int) -> "View":
        """Return only the first element along `axis`, which must not be negative."""
        return self.transposed([other for other in range(self.ndim) if other != axis])

    def last_axes(self, count: int) -> "View":
        """Return the last `count` axes, at the first element of the others."""
        return View(self.buffer, self.shape[-count:], self.strides[-count:], self.dtype)

    def framed(self, width: int, hop: int) -> "View":
        """Return the view with its last axis as two, (frames, width)."""
        frames = 1 + (self.shape[-1] - width) // hop
        return self.cropped(-1, width).with_axis(-1, frames, hop * self.strides[-1])

    def parts(self, axis: int) -> "View":
        """Complex elements as real ones, with the two parts on a new `axis`."""
        strides = tuple(2 * stride for stride in self.strides)
        return View(self.buffer, self.shape, strides, precision_of(self.dtype).real).with_axis(axis, 2, 1)


class ArraySpec(NamedTuple):
    """An array that is yet to be allocated."""

    shape: Shape
    dtype: DType
    # These are its axes as they lie in memory, slowest first, if not as in `shape`.
    order: Shape | None = None

    @property
    def stored_shape(self) -> Shape:
        return self.shape if self.order is None else tuple(map(self.shape.__getitem__, self.order))

    @property
    def size_in_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def byte_strides(self) -> Shape:
        return tuple(stride * self.dtype.itemsize for stride in self.view(0).strides)

    def view(self, buffer: int) -> View:
        if self.order is None:
            return View(buffer, self.shape, contiguous_strides(self.shape), self.dtype)
        strides, step = [0] * len(self.shape), 1
        for axis in self.order[::-1]:
            strides[axis] = step
            step *= self.shape[axis]
        return View(buffer, self.shape, tuple(strides), self.dtype)


@functools.cache
def frame_major(ndim: int) -> Shape:
    """The order in memory of spectra (..., bins, frames): each frame's bins lie together."""
    return (*range(ndim - 2), ndim - 1, ndim - 2)


@functools.lru_cache(maxsize=256)
def inverse_order(order: Shape) -> Shape:
    return tuple(sorted(range(len(order)), key=order.__getitem__))


class BatchAxis(NamedTuple):
    """An axis of independent items, with its strides in a kernel's arrays."""

    size: int
    source: int
    second: int  # This is the stride of a filter, or the other signal of a pair.
    target: int


Batch = list[BatchAxis]  # The slowest axis comes first, and there are as few as will do.
ONE_ITEM = BatchAxis(1, 0, 0, 0)


def batch_of(source: View, second: View, target: View, item_axes: tuple[int, int, int]) -> Batch:
    """Return the target's batch, to which the sources broadcast. `item_axes` counts each one's other axes."""
    batch: Batch = []
    for back in range(len(target.shape) - item_axes[2], 0, -1):
        size = target.shape[-item_axes[2] - back]
        if size == 1:
            continue
        axis = BatchAxis(
            size,
            _broadcast_stride(source, -item_axes[0] - back),
            _broadcast_stride(second, -item_axes[1] - back),
            target.strides[-item_axes[2] - back],
        )
        if batch and batch[-1][1:] == (size * axis.source, size * axis.second, size * axis.target):
            axis = axis._replace(size=size * batch.pop().size)
        batch.append(axis)
    return batch


def items_of(batch: Batch) -> int:
    return math.prod([axis.size for axis in batch])


def _broadcast_stride(view: View, axis: int) -> int:
    return view.strides[axis] if -axis <= len(view.shape) and view.shape[axis] > 1 else 0


class Sizes(NamedTuple):
    """The sizes of a batch of evenly spaced items. A kernel takes them at run time, so they may change."""

    items: int
    stride: int  # The source's items lie so many elements apart.
    length: int  # An item's last axis has so many elements.
    outputs: int  # The result's last axis has so many.
    height: int = 1  # An image has so many rows.
    output_height: int = 1

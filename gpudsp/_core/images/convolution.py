"""The operations on images: convolution with a border rule, and a gain for each frequency."""

import dataclasses
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from operator import add
from typing import Any

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import Span, padded_span
from ..axes.periodic import folded
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, Sizes, View, inverse_order
from ..engine.operation import Operation, SplitAxis, batch_splits
from ..engine.program import Builder, Runner
from ..filters.convolve_2d import bind_planes
from ..filters.convolve_3d import bind_convolution
from ..filters.convolve_integers import bind_in_dtype
from ..filters.convolve_nd import Kept, bind_flipped, mirrored, operand_gradient
from ..filters.direct_filter import bind_direct
from ..filters.plan import Extent, Extents, KeptRange, Taps, kept_range
from ..filters.splitting import convolution_splits
from ..maths.precision import precision_of


@dataclass(frozen=True)
class PlaneConvolution(Operation):
    """Convolves images with the kernel that it holds, or if it holds none with its second source."""

    kernel: FrozenArray | None
    order: Shape  # This lists the image's axes, with the two or three that are convolved last.
    mode: str
    middle: Shape  # This element of the kernel lies on each output in mode "same".
    pad_mode: str
    fill: complex  # This value lies beyond the edges, for the pad mode "constant".
    dtypes: tuple[DType, ...]
    result_dtype: DType
    correlates: bool = False
    kernel_is_larger: bool = False  # The two then change places in mode "valid".
    skips_zeros: bool = False  # No NaN passes through a tap of zero, as in scipy.ndimage.

    is_resizable = True

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtypes

    @property
    def _axes(self) -> Shape:
        return self.order[-len(self.middle) :]

    def _kept(self, shape: Shape, *others: Shape) -> list[KeptRange]:
        """Return the part of the full convolution that is kept, along each axis."""
        taps = others[0] if self.kernel is None else self.kernel.shape
        lengths = [shape[axis] for axis in self._axes]
        if self.mode == "same":
            return list(map(KeptRange, self.middle, lengths))
        return [kept_range(self.mode, length, count) for length, count in zip(lengths, taps, strict=True)]

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        sizes = list(shape)
        for axis, kept in zip(self._axes, self._kept(shape, *others), strict=True):
            sizes[axis] = kept.length
        return ArraySpec(tuple(sizes), self.result_dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        splits = batch_splits(shape, self.order[: -len(self.middle)])
        if self.kernel_is_larger:
            return splits
        taps = others[0] if self.kernel is None else self.kernel.shape
        for axis, count, kept in zip(self._axes, taps, self._kept(shape, *others), strict=True):
            splits += convolution_splits(
                Extent(count, kept.start, self.pad_mode), shape[axis], kept.length, axis, axis
            )
        return splits

    def on_pieces(self) -> "PlaneConvolution":
        if self.pad_mode == "wrap" or self.kernel_is_larger:  # Only its batch is ever split.
            return self
        return dataclasses.replace(self, mode="full")

    def sizes(self, x: Array, result: Shape) -> Sizes | None:
        is_dense = x.flags.c_contiguous and x.strides[-1] == x.itemsize
        if self._axes != (x.ndim - 2, x.ndim - 1) or not is_dense:
            return None
        height, width = x.shape[-2:]
        return Sizes(x.size // (height * width), height * width, width, result[-1], height, result[-2])

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        rows, columns = others[0] if self.kernel is None else self.kernel.shape
        # An image that is smaller than the kernel has another border, and a complex one is taken apart.
        is_plain = sizes.height >= rows and sizes.length >= columns and self.result_dtype.kind == "f"
        return True if is_plain and not self.kernel_is_larger else None

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        firsts = [kept.start for kept in self._kept(x.shape, *(view.shape for view in others))]
        x, out = x.transposed(self.order), out.transposed(self.order)
        taps: Taps = self.kernel or others[0]
        if self.correlates:
            taps = bind_flipped(builder, others[0])
        if self.kernel_is_larger and isinstance(taps, View):
            x, taps = taps, x
        skips_zeros = self.skips_zeros and not (self.kernel and self.kernel.values().all())
        extents = tuple(
            Extent(count, first, self.pad_mode, is_local=True, skips_zeros=skips_zeros)
            for count, first in zip(taps.shape, firsts, strict=True)
        )
        if isinstance(taps, FrozenArray) or len(extents) == 3:
            bind_convolution(builder, x, taps, out, extents)
        else:
            bind_in_dtype(builder, x, taps, out, _bind_any_dtype, "auto", extents)
        if self.fill:  # The kernels only ever pad with zeros.
            weights = (
                builder.table(FrozenArray.values, taps.dtype, taps) if isinstance(taps, FrozenArray) else taps
            )
            builder.compute(_add_fill, (weights, out), extents, x.shape[-len(extents) :], self.fill)

    @property
    def is_linear(self) -> bool:
        return not self.fill

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        firsts = tuple(kept.start for kept in self._kept(*shapes))
        precision = precision_of(self.result_dtype)
        read = [dtype for source, dtype in enumerate(self.dtypes) if source != index or not self.is_linear]
        dtypes = tuple(map(precision.like, (self.result_dtype, *read)))
        return Composite(_pullback, (self, index, firsts, shapes), dtypes)

    def with_batch_axis(self) -> Operation | None:
        return dataclasses.replace(self, order=behind_one_more(self.order)) if self.kernel else None


def behind_one_more(order: Shape) -> Shape:
    return (0, *(axis + 1 for axis in order))


def _pullback(runner: Runner, gradient: Array, *arguments: Any) -> Array:
    *read, operation, index, firsts, shapes = arguments
    order, gradient = operation.order, gradient.transpose(operation.order)
    axes = tuple(range(gradient.ndim - len(firsts), gradient.ndim))
    size, taps = (
        [shapes[0][axis] for axis in order[axes[0] :]],
        (operation.kernel.shape if operation.kernel else shapes[1]),
    )
    pads = [0 if operation.pad_mode == "constant" and not operation.fill else count - 1 for count in taps]
    starts, extended = (
        tuple(map(add, firsts, pads)),
        tuple(length + 2 * pad for length, pad in zip(size, pads, strict=True)),
    )
    if index == 1:
        image = _extended(runner, read[0].transpose(order), pads, operation)
        of_each = operand_gradient(runner, gradient, image, Kept(axes, starts, taps))
        return mirrored(of_each, axes).copy() if operation.correlates else of_each
    precision = precision_of(gradient.dtype)
    kernel = (
        runner.table(FrozenArray.values, precision.like(operation.kernel.dtype), operation.kernel)
        if operation.kernel
        else read[-1]
    )
    kernel = mirrored(kernel, (0, 1)) if operation.correlates else kernel
    of_extended = operand_gradient(runner, gradient, kernel[(None,) * axes[0]], Kept(axes, starts, extended))
    return folded_planes(runner, of_extended, pads, size, operation.pad_mode).transpose(inverse_order(order))


def _extended(runner: Runner, image: Array, pads: list[int], operation: PlaneConvolution) -> Array:
    """With zeros, the fill is what the image differs from."""
    image = image - operation.fill if operation.fill else image
    for pad in reversed(pads):
        span = Span(-pad, image.shape[-1] + pad, operation.pad_mode, pad)
        image = padded_span(runner.xp, image, span, image.dtype)
        image = runner.xp.moveaxis(image, -1, -len(pads))
    return image + operation.fill if operation.fill else image


def folded_planes(
    runner: Runner, planes: Array, margins: Sequence[int], size: Sequence[int], pad_mode: str
) -> Array:
    for margin, length in zip(reversed(margins), reversed(size), strict=True):
        planes = runner.xp.moveaxis(folded(runner, planes, margin, length, pad_mode), -1, -len(size))
    return planes


def _bind_any_dtype(builder: Builder, x: View, taps: View, out: View, method: str, extents: Extents) -> None:
    if out.dtype.kind in "fc":
        bind_planes(builder, x, taps, out, extents, method)
    else:
        bind_direct(builder, x, taps, out, extents)


def _add_fill(runner: Runner, taps: Array, out: Array, extents: Extents, size: Shape, fill: complex) -> None:
    """Add `fill` times the taps that lie beyond the edges, to the outputs that have any."""
    xp, dtype = runner.xp, np.result_type(taps.dtype, float if out.dtype.kind in "fc" else np.int64)
    axes = len(extents)
    corners = xp.zeros(tuple(np.add(taps.shape, 1)), dtype)  # Each will be the sum of the taps before it.
    corners[(slice(1, None),) * axes] = taps
    for axis in range(axes):
        corners = xp.cumsum(corners, axis=axis)

    def sums_inside(strip: Sequence[slice]) -> Array:
        """Return for each output the sum of the taps that meet the image."""
        sums = corners
        for axis, outputs in enumerate(strip):
            ends = extents[axis].first + np.arange(out.shape[axis - axes])[outputs] + 1
            bounds = np.clip([ends - size[axis], ends], 0, extents[axis].taps)
            begin, end = runner.constant(bounds, np.dtype(np.intp))
            sums = xp.take(sums, end, axis) - xp.take(sums, begin, axis)
        return sums

    inner = [
        slice(max(0, -extent.origin(0)), max(0, -extent.origin(0), length - extent.first))
        for extent, length in zip(extents, size, strict=True)
    ]
    for axis in range(axes):
        for border in (slice(inner[axis].start), slice(inner[axis].stop, None)):
            strip = (*inner[:axis], border, *[slice(None)] * (axes - 1 - axis))
            outputs = out[..., *strip]
            if outputs.size:
                outputs += (fill * (corners[(-1,) * axes] - sums_inside(strip))).astype(out.dtype)

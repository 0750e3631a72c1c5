"""Convolution over the last one or two axes by its defining sum."""

from collections.abc import Hashable

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType
from ..axes.items import MOST_BATCH_AXES
from ..axes.padding import Span, padded_span
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.layout import View, batch_of
from ..engine.program import Bind, Builder, Runner
from ..maths.precision import precision_of
from .plan import POINTWISE, Extent, Extents, PlaneFilter, Taps, separated

_LEAST_COLUMNS = 256  # A chunk of fewer columns would leave array operations mostly overhead.


def bind_by_real_parts(
    builder: Builder, bind: Bind, x: View, taps: Taps, out: View, *options: Hashable
) -> None:
    """Bind a convolution of any kind, from ``bind(builder, x, taps, out, *options)`` for real ones."""
    if taps.dtype.kind == "c":
        real, imaginary = _parts_of(builder, taps)
        first = out if x.dtype.kind == "c" else builder.scratch(out.shape, precision_of(out.dtype).real)
        second = builder.scratch(out.shape, first.dtype)
        bind_by_real_parts(builder, bind, x, real, first, *options)
        bind_by_real_parts(builder, bind, x, imaginary, second, *options)
        if first is out:
            builder.add(_add_times_i, (second, out))
        else:
            builder.add(_join_parts, (first, second, out))
    elif x.dtype.kind == "c":  # The two parts are one more batch axis, in front of all the others.
        while x.ndim < out.ndim:
            x = x.with_axis(0)
        bind(builder, x.parts(0), taps, out.parts(0), *options)
    else:
        bind(builder, x, taps, out, *options)


def _parts_of(builder: Builder, taps: Taps) -> tuple[Taps, Taps]:
    if isinstance(taps, FrozenArray):
        return frozen(taps.values().real), frozen(taps.values().imag)
    real, imaginary = (builder.scratch(taps.shape, precision_of(taps.dtype).real) for _ in range(2))
    builder.add(_split_parts, (taps, real, imaginary))
    return real, imaginary


def _split_parts(values: Array, real: Array, imaginary: Array) -> None:
    real[...], imaginary[...] = values.real, values.imag


def _join_parts(real: Array, imaginary: Array, out: Array) -> None:
    out.real[...], out.imag[...] = real, imaginary


def _add_times_i(term: Array, out: Array) -> None:
    """Add i times `term`, part by part, since multiplying an infinity by 1j would make a NaN."""
    out.real[...] -= term.imag
    out.imag[...] += term.real


def dense_taps(builder: Builder, taps: Taps, dtype: DType, axes: int) -> View:
    """Return the taps with each filter, of so many `axes`, contiguous. Frozen ones get the `dtype`."""
    if isinstance(taps, FrozenArray):
        return builder.table(FrozenArray.values, dtype, taps)
    is_dense = taps.strides[-axes:] == (taps.shape[-1], 1)[-axes:]
    return taps if is_dense else builder.converted(taps, taps.dtype)


def bind_direct(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    """`x` and `taps` broadcast to the batch axes of `out`. An integer `out` is summed exactly."""
    if out.dtype.kind == "c":
        bind_by_real_parts(builder, bind_direct, x, taps, out, extents)
        return
    axes = len(extents)
    taps = dense_taps(builder, taps, out.dtype, axes)
    kernel = None
    if out.dtype.kind == "f":
        kernel = builder.backend.kernel(PlaneFilter(extents, precision_of(out.dtype), x.dtype))
    item_axes = (axes, axes, axes)
    batch = batch_of(x, taps, out, item_axes)
    if kernel and len(batch) <= MOST_BATCH_AXES:
        kernel(builder, batch, x, taps, out)
    elif kernel:
        bind_flat(builder, bind_direct, batch, (x, taps, out), item_axes, extents, batch_axes=MOST_BATCH_AXES)
    else:
        bind_flat(builder, _bind_unfused, batch, (x, taps, out), item_axes, extents)


def bind_separated(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> bool:
    """Convolve images with a column and then a row, or return False if that is not possible in one kernel."""
    precision, batch = precision_of(out.dtype), batch_of(x, x, out, (2, 2, 2))
    if not isinstance(taps, FrozenArray) or out.dtype.kind != "f" or len(batch) > MOST_BATCH_AXES:
        return False
    factors = separated(taps, precision)
    plan = PlaneFilter(extents, precision, x.dtype, is_separable=True)
    if factors is None or not (kernel := builder.backend.kernel(plan)):
        return False
    table = builder.table(FrozenArray.values, out.dtype, factors)
    kernel(builder, batch_of(x, table, out, (2, 2, 2)), x, table, out)
    return True


def _bind_unfused(builder: Builder, x: View, taps: View, out: View, extents: Extents) -> None:
    if len(extents) == 1:  # A signal is an image of one row.
        builder.compute(_sum_in_chunks, [view.with_axis(1) for view in (x, taps, out)], POINTWISE, *extents)
    else:
        builder.compute(_sum_in_chunks, (x, taps, out), *extents)


def _span_of(extent: Extent, wanted: slice, length: int, outputs: int) -> Span:
    return Span(
        extent.origin(wanted.start), extent.first + wanted.stop, extent.pad_mode, extent.pad(length, outputs)
    )


def _sum_in_chunks(runner: Runner, images: Array, filters: Array, out: Array, y: Extent, x: Extent) -> None:
    xp, (count, height, width) = runner.xp, out.shape
    down = _span_of(y, slice(0, height), images.shape[1], height)
    cells = cells_per_chunk(runner.backend, 4 * height * out.itemsize, _LEAST_COLUMNS)

    def patch_of(planes: Array, columns: slice) -> Array:
        strip = padded_span(xp, planes, _span_of(x, columns, images.shape[2], width), out.dtype)
        return xp.ascontiguousarray(padded_span(xp, strip.swapaxes(1, 2), down, out.dtype).swapaxes(1, 2))

    # A tap that is not finite must not meet the zeros beyond the ends. On a device, a look means a wait.
    may_spoil = out.dtype.kind == "f" and (xp is not np or not np.isfinite(filters).all())
    ones = xp.zeros((1, *images.shape[1:]), out.dtype) + 1 if may_spoil else None
    for items, columns in chunks(count, width, cells):
        inside = None if ones is None else patch_of(ones, columns) != 0
        with np.errstate(invalid="ignore", over="ignore"):
            out[items, :, columns] = _sum_shifts(
                runner, patch_of(images[items], columns), filters[items], inside, x.skips_zeros
            )


def _sum_shifts(
    runner: Runner, patch: Array, filters: Array, inside: Array | None, skips_zeros: bool
) -> Array:
    """Return the outputs for which every tap meets the patch, from its samples that are `inside`."""
    height, width = (patch.shape[axis] - filters.shape[axis] + 1 for axis in (1, 2))
    flipped = filters[:, ::-1, ::-1, None, None]
    total = runner.xp.zeros((len(patch), height, width), patch.dtype)
    for y, x in np.ndindex(filters.shape[1:]):
        met = np.s_[:, y : y + height, x : x + width]
        terms = flipped[:, y, x] * patch[met]
        if skips_zeros and (runner.xp is not np or not flipped[:, y, x].all()):
            terms = runner.xp.where(flipped[:, y, x] == 0, 0, terms)
        total += terms if inside is None else runner.xp.where(inside[met], terms, 0)
    return total

"""Filters that transform a whole image or volume: forward along each axis, times a response, and back."""

import math
from operator import imul
from typing import NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import resized
from ..axes.padding import Span, copy_padded
from ..dct.transform import bind_cosine
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.layout import View, batch_of
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..fft.transform import bind_new_transform, bind_transform, inverse_plan
from ..frames.levels import Output
from ..frames.plan import Framing, Stft
from ..frames.stft import bind_new_stft
from ..maths.factors import next_product
from ..maths.precision import Precision, precision_of
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table, roots
from .block_filter import bind_overlap_save
from .plan import BlockFilter, Extent, Extents, Taps


class Period(NamedTuple):
    """The shape to which `bind_whole_filter` extends an image or a volume, which lies in its middle."""

    shape: Shape
    pad_mode: str

    def margins(self, shape: Shape) -> Shape:
        """Return how many samples come before an image of `shape`, along each of its own axes."""
        lengths = shape[-len(self.shape) :]
        margins = tuple((n - length + 1) // 2 for n, length in zip(self.shape, lengths, strict=True))
        # Zeros may as well all follow a volume's rows, where the transform adds them for nothing.
        return resized(margins, 1, 0) if len(margins) == 3 and self.pad_mode == "constant" else margins

    def first_axis_filter(self, shape: Shape, outputs: int, dtype: DType) -> BlockFilter:
        """Plan to filter an image of `shape` along its first axis, with the whole period as one block."""
        margin = self.margins(shape)[0]
        extent = Extent(taps=margin + 1, first=0, pad_mode=self.pad_mode, least_pad=margin)
        return BlockFilter(self.shape[0], outputs, extent, precision_of(dtype), dtype, across_columns=True)

    def aligned(self, response: Table, shape: Shape, firsts: Shape = (0, 0, 0)) -> Table:
        """Return the response, advanced so that the output at `firsts` is the first that the passes keep."""
        margins = (0, *self.margins(shape)[1:])  # The pass along the first axis drops its own margin.
        steps = np.ix_(*map(np.arange, response.shape))
        for n, first, margin, bins in zip(self.shape, firsts, margins, steps, strict=False):
            if first + margin:
                response = response * roots(-(first + margin) * bins, n)
        return response


def bind_spectrum(builder: Builder, taps: View, size: Shape, kind: Kind) -> View:
    """Bind the DFT of real taps. `kind` is that of the transform of their rows."""
    precision, last = precision_of(taps.dtype), len(size) - 1
    for axis in range(last, -1, -1):
        plan = Transform(kind if axis == last else Kind.COMPLEX, size[axis], axis, precision)
        taps = bind_new_transform(builder, taps, plan)
    return taps


def _kernel_response(taps: FrozenArray, period: Period, shape: Shape, extents: Extents) -> Table:
    spectrum = np.fft.rfftn(taps.values().astype(float), period.shape, range(len(shape)))
    return period.aligned(spectrum, shape, tuple(extent.first for extent in extents))


def bind_untiled(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    """Convolve real images or volumes with one real kernel."""
    axes, dtype = len(extents), precision_of(out.dtype).complex
    shape = x.shape[-axes:]
    sides = zip(extents, shape, out.shape[-axes:], strict=True)
    halves = (length // 2 + 1 + extent.pad(length, count) for extent, length, count in sides)
    period = Period(tuple(2 * next_product(half) for half in halves), extents[0].pad_mode)
    if isinstance(taps, FrozenArray):
        response = builder.table(_kernel_response, dtype, taps, period, shape, extents)
    else:  # An impulse's response is the alignment alone.
        response, impulse = bind_spectrum(builder, taps, period.shape, Kind.REAL_TO_HALF), np.ones([1] * axes)
        alignment = builder.table(_kernel_response, dtype, frozen(impulse), period, shape, extents)
        builder.add(imul, (response, alignment))
    bind_whole_filter(builder, x, response, out, period)


def bind_whole_filter(builder: Builder, x: View, response: View, out: View, period: Period) -> None:
    """Extend `x` to the period, and multiply its spectrum by the aligned `response`."""
    views, item_axes = (x, response, out), (len(period.shape),) * 3
    bind_flat(builder, _bind_images, batch_of(*views, item_axes), views, item_axes, period)


def bind_cosine_filter(builder: Builder, x: View, gains: View, out: View) -> None:
    """Multiply the DCT by even `gains`. It is the reflected image's spectrum, at half its length a side."""
    if x.dtype != out.dtype:
        builder.copy(x, out)
        x = out
    # In the order of memory, the axes on each side of a transformed one merge, whatever the colours' place.
    order, precision = out.memory_order, precision_of(out.dtype)
    source, stored = x.transposed(order), out.transposed(order)
    axes = range(out.ndim - 1, out.ndim - 1 - gains.ndim, -1)
    plans = [Transform(Kind.DCT2, out.shape[axis], order.index(axis), precision) for axis in axes]
    for plan in plans:
        bind_cosine(builder, source, stored, plan)
        source = stored
    builder.add(imul, (out, gains))
    for plan in reversed(plans):
        bind_cosine(builder, stored, stored, plan._replace(kind=Kind.DCT3, scale=1 / (2 * plan.n)))


def reflected_columns(shape: Shape, precision: Precision) -> BlockFilter:
    """Plan to filter the real columns of an image, each in one block that holds its reflection too."""
    height, width = shape
    return Period((2 * height, width), "symmetric").first_axis_filter(shape, height, precision.real)


def bind_half_cosine_filter(builder: Builder, x: View, gains: View, out: View) -> None:
    """Do as `bind_cosine_filter` in three passes, with a DCT only along the rows of real images.

    The `gains` are complex, with a row for each bin of the reflected columns.
    """
    precision, width = precision_of(out.dtype), out.shape[-1]
    rows, cosines = (
        Transform(Kind.DCT2, width, out.ndim - 1, precision),
        builder.scratch(out.shape, out.dtype),
    )
    bind_cosine(builder, x if x.dtype == out.dtype else builder.converted(x, out.dtype), cosines, rows)
    columns = reflected_columns(out.shape[-2:], precision)
    bind_overlap_save(builder, cosines.swapped(), gains.swapped().with_axis(1), out.swapped(), columns)
    bind_cosine(builder, out, out, rows._replace(kind=Kind.DCT3, scale=1 / (2 * width)))


def _bind_images(builder: Builder, x: View, response: View, out: View, period: Period) -> None:
    at_once = cells_per_chunk(builder.backend, math.prod(response.shape[1:]) * response.dtype.itemsize)
    if x.shape[0] <= at_once:
        _bind_passes(builder, x, response, out, period)
    else:
        builder.compute(_filter_in_chunks, (x, response, out), period, at_once)


def _filter_in_chunks(
    runner: Runner, x: Array, response: Array, out: Array, period: Period, at_once: int
) -> None:
    for items, _ in chunks(len(x), 1, at_once):
        runner.run(_bind_passes, (x[items], response[items], out[items]), period)


def _bind_passes(builder: Builder, x: View, response: View, out: View, period: Period) -> None:
    """Transform the rows, filter along the first axis, and transform the rows back.

    The kernels of the first two passes also pad. A volume's middle axis is padded by a copy, and is
    transformed on each side of the filter.
    """
    precision, margins = precision_of(out.dtype), period.margins(x.shape)
    is_volume, width = len(period.shape) == 3, period.shape[-1]
    if is_volume and period.pad_mode != "constant" and margins[1]:
        span = Span(-margins[1], period.shape[1] - margins[1], period.pad_mode, margins[1])
        source, x = x, builder.scratch(resized(x.shape, 2, period.shape[1]), x.dtype)
        builder.compute(copy_padded, (source, x), 2, span)

    one_frame = Framing(width, hop=2, pad=margins[-1], pad_mode=period.pad_mode)
    rows = Stft(
        one_frame, width, np.ones(width, precision.real).tobytes(), precision, x.dtype, Output.SPECTRUM
    )
    spectra = bind_new_stft(builder, x, rows).without_axis(x.ndim - 1)
    if is_volume:
        middle = Transform(Kind.COMPLEX, period.shape[1], 2, precision)
        planes = (
            spectra
            if spectra.shape[2] == middle.n
            else builder.scratch(middle.target_shape(spectra.shape), spectra.dtype)
        )
        bind_transform(builder, spectra, planes, middle)
        filtered = _bind_first_axis(builder, planes, response, out, period)
        bind_transform(builder, filtered, filtered, inverse_plan(middle, 1 / middle.n))
        filtered = filtered.cropped(2, out.shape[2])
    else:
        filtered = _bind_first_axis(builder, spectra, response, out, period)

    kind = Kind.COMPLEX if rows.is_complex else Kind.HALF_TO_REAL
    inverse = Transform(
        kind, width, out.ndim - 1, precision, inverse=True, scale=1 / width, kept=out.shape[-1]
    )
    bind_transform(builder, filtered, out, inverse)


def _bind_first_axis(builder: Builder, spectra: View, response: View, out: View, period: Period) -> View:
    """Filter (items, first axis, ...) along that axis, in one block, to the length that it has in `out`."""
    filtered = builder.scratch(resized(spectra.shape, 1, out.shape[1]), spectra.dtype)
    plan = period.first_axis_filter(spectra.shape, out.shape[1], spectra.dtype)
    bind_overlap_save(
        builder, spectra.moved_last(1), response.moved_last(1).with_axis(-1), filtered.moved_last(1), plan
    )
    return filtered

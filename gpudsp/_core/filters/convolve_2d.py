"""Convolution over the last two axes: directly, by tiles, or by transforms of the whole image."""

import math
from operator import imul
from typing import NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, Shape
from ..axes.items import MOST_BATCH_AXES
from ..dct.transform import bind_cosine
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.layout import View, batch_of
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..fft.transform import bind_new_transform, bind_transform
from ..frames.levels import Output
from ..frames.plan import Framing, Stft
from ..frames.stft import bind_new_stft
from ..maths.factors import next_product
from ..maths.precision import precision_of
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table, roots
from .block_filter import bind_overlap_save
from .direct_filter import bind_by_real_parts, bind_direct, bind_separated, dense_taps
from .outliers import bind_repair
from .plan import BlockFilter, Extent, Extents, PlaneFilter, Taps, TileFilter
from .target_costs import costs_of

_BETWEEN_PASSES = 8  # A separable filter spends the worth of so many taps on its intermediate results.


def bind_planes(
    builder: Builder, x: View, taps: Taps, out: View, extents: Extents, method: str = "auto"
) -> None:
    """Convolve `x` (..., y, x) with one kernel (y, x). The method is "auto", "direct" or "fft"."""
    backend, costs = builder.backend, costs_of(builder.backend)
    by_tiles = costs.tiles(taps.shape, fused=backend.target != "numpy")
    in_two_passes = taps.shape[0] + 2 * taps.shape[1] + _BETWEEN_PASSES  # A tap along a row costs double.
    is_worth_separating = in_two_passes < math.prod(taps.shape) and costs.direct(1, in_two_passes) <= by_tiles
    if method == "auto" and is_worth_separating and bind_separated(builder, x, taps, out, extents):
        return
    if method == "direct" or (method == "auto" and costs.direct(1, math.prod(taps.shape)) <= by_tiles):
        bind_direct(builder, x, taps, out, extents)
    elif isinstance(taps, View) and backend.xp is np:
        builder.compute(_with_frozen_taps, (x, taps, out), extents)
    else:
        _bind_by_transforms(builder, x, out, taps, extents)


def _with_frozen_taps(runner: Runner, x: Array, taps: Array, out: Array, extents: Extents) -> None:
    """On the host, taps can be read for nothing, so their spectrum is kept from call to call."""
    runner.run(_bind_by_transforms, (x, out), frozen(taps), extents)


def _bind_by_transforms(builder: Builder, x: View, out: View, taps: Taps, extents: Extents) -> None:
    bind_by_real_parts(builder, _bind_real, x, taps, out, extents)


def _bind_real(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    height, width = out.shape[-2:]
    plan = TileFilter(PlaneFilter(extents, precision_of(out.dtype), x.dtype), (height, width))
    kernel = builder.backend.kernel(plan)
    if kernel is None:
        _bind_untiled(builder, x, taps, out, extents)
        bind_repair(builder, x, taps, out, extents)
        return
    batch = batch_of(x, x, out, (2, 2, 2))
    if len(batch) <= MOST_BATCH_AXES:
        if isinstance(taps, FrozenArray):
            kernel.bind(builder, batch, x, taps, out)
        else:
            spectrum = _bind_spectrum(builder, taps, kernel.tile, Kind.REAL_TO_COMPLEX)
            kernel.bind(builder, batch, x, (dense_taps(builder, taps, out.dtype, 2), spectrum), out)
    elif isinstance(taps, FrozenArray):
        bind_flat(builder, _bind_by_transforms, batch, (x, out), (2, 2), taps, extents)
    else:
        bind_flat(
            builder,
            _bind_repeated_taps,
            batch_of(x, taps, out, (2, 2, 2)),
            (x, taps, out),
            (2, 2, 2),
            extents,
        )


def _bind_repeated_taps(builder: Builder, x: View, taps: View, out: View, extents: Extents) -> None:
    _bind_real(builder, x, taps.last_axes(2), out, extents)


def _bind_spectrum(builder: Builder, taps: View, size: tuple[int, int], kind: Kind) -> View:
    precision = precision_of(taps.dtype)
    rows = bind_new_transform(builder, taps, Transform(kind, size[1], 1, precision))
    return bind_new_transform(builder, rows, Transform(Kind.COMPLEX, size[0], 0, precision))


class Period(NamedTuple):
    """The size to which `bind_whole_filter` extends an image. The image lies in its middle."""

    height: int
    width: int
    pad_mode: str

    def margins(self, shape: Shape) -> tuple[int, int]:
        """Above the image, and to its left."""
        return (self.height - shape[-2] + 1) // 2, (self.width - shape[-1] + 1) // 2

    def aligned(self, response: Table, shape: Shape, top: int = 0, left: int = 0) -> Table:
        """Advanced so that output (top, left) comes under the top margin, and in the first column."""
        left += self.margins(shape)[1]
        if top == left == 0:
            return response
        down = roots(-top * np.arange(response.shape[0]), self.height)
        across = roots(-left * np.arange(response.shape[1]), self.width)
        return np.asarray(response * down[:, None] * across)


def _kernel_response(taps: FrozenArray, period: Period, shape: Shape, extents: Extents) -> Table:
    spectrum = np.fft.rfft2(taps.values().astype(float), (period.height, period.width))
    return period.aligned(spectrum, shape, extents[0].first, extents[1].first)


def _bind_untiled(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    shape, dtype = x.shape[-2:], precision_of(out.dtype).complex
    sides = zip(extents, shape, out.shape[-2:], strict=True)
    height, width = (
        2 * next_product(length // 2 + 1 + extent.pad(length, count)) for extent, length, count in sides
    )
    period = Period(height, width, extents[0].pad_mode)
    if isinstance(taps, FrozenArray):
        response = builder.table(_kernel_response, dtype, taps, period, shape, extents)
    else:  # An impulse's response is the alignment alone.
        response = _bind_spectrum(builder, taps, (height, width), Kind.REAL_TO_HALF)
        alignment = builder.table(_kernel_response, dtype, frozen(np.ones((1, 1))), period, shape, extents)
        builder.add(imul, (response, alignment))
    bind_whole_filter(builder, x, response, out, period)


def bind_whole_filter(builder: Builder, x: View, response: View, out: View, period: Period) -> None:
    """Extend `x` to the period, and multiply its spectrum by the aligned `response`."""
    views = (x, response, out)
    bind_flat(builder, _bind_images, batch_of(*views, (2, 2, 2)), views, (2, 2, 2), period)


def bind_cosine_filter(builder: Builder, x: View, gains: View, out: View) -> None:
    """The spectrum of a reflected image is its DCT, a quarter of the size, if the `gains` are even too."""
    if x.dtype != out.dtype:
        builder.copy(x, out)
        x = out
    # In the order of memory, the axes on each side of a transformed one merge, whatever the colours' place.
    order, precision = out.memory_order, precision_of(out.dtype)
    source, stored = x.transposed(order), out.transposed(order)
    rows, columns = (
        Transform(Kind.DCT2, out.shape[axis], order.index(out.ndim + axis), precision) for axis in (-1, -2)
    )
    bind_cosine(builder, source, stored, rows)
    bind_cosine(builder, stored, stored, columns)
    builder.add(imul, (out, gains))
    for forward in (columns, rows):
        bind_cosine(builder, stored, stored, forward._replace(kind=Kind.DCT3, scale=1 / (2 * forward.n)))


def _bind_images(builder: Builder, x: View, response: View, out: View, period: Period) -> None:
    at_once = cells_per_chunk(builder.backend, math.prod(response.shape[1:]) * response.dtype.itemsize)
    if x.shape[0] <= at_once:
        _bind_three_passes(builder, x, response, out, period)
    else:
        builder.compute(_filter_in_chunks, (x, response, out), period, at_once)


def _filter_in_chunks(
    runner: Runner, x: Array, response: Array, out: Array, period: Period, at_once: int
) -> None:
    for items, _ in chunks(len(x), 1, at_once):
        runner.run(_bind_three_passes, (x[items], response[items], out[items]), period)


def _bind_three_passes(builder: Builder, x: View, response: View, out: View, period: Period) -> None:
    """Transform the rows, filter the columns, and transform the rows back. The first two passes also pad."""
    precision, (top, left) = precision_of(out.dtype), period.margins(x.shape)
    count, out_height, out_width = out.shape
    one_frame = Framing(period.width, hop=2, pad=left, pad_mode=period.pad_mode)
    boxcar = np.ones(period.width, precision.real).tobytes()
    rows = Stft(one_frame, period.width, boxcar, precision, x.dtype, Output.SPECTRUM)
    spectra = bind_new_stft(builder, x, rows).without_axis(2)

    filtered = builder.scratch((count, out_height, rows.bins), precision.complex)
    extent = Extent(taps=top + 1, first=0, pad_mode=period.pad_mode, least_pad=top)
    columns = BlockFilter(
        period.height, out_height, extent, precision, precision.complex, across_columns=True
    )
    bind_overlap_save(
        builder, spectra.swapped(), response.swapped().with_axis(2), filtered.swapped(), columns
    )

    kind = Kind.COMPLEX if rows.is_complex else Kind.HALF_TO_REAL
    inverse = Transform(
        kind, period.width, 2, precision, inverse=True, scale=1 / period.width, kept=out_width
    )
    bind_transform(builder, filtered, out, inverse)

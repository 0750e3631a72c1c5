"""Describes convolutions for block_filter.cpp, direct_filter.cpp and tile_filter.cpp in kernels/cpu."""

import functools
import math

import numpy as np

from ...arrays.frozen import FrozenArray
from ...arrays.kinds import DType
from ...cache import cached
from ...plans.costs import size_class
from ...plans.factors import ceil_div, next_product
from ...plans.filtering import BlockFilter, Extents, PlaneFilter, packed_filtering, regrid_filtering
from ...plans.lanes import stage_cost
from ...plans.layout import Batch, BatchAxis, Grid, View
from ...plans.transform import Kind
from ...resources import worker_setting
from ..base import Kernel, TileKernel
from ..program import Builder
from .extension import Extension
from .structs import BLOCK_FILTER, DIRECT_FILTER, TILE_FILTER, Job, template
from .tables import as_points, lane_tables
from .transform import strided_groups

LONGEST_BLOCK = 1 << 15

_MOST_COLOURS = 8
_TILE_BYTES = 3 << 17  # a tile should stay in the L2 cache
_TILE_MOVE_COST = 12  # of loading, turning and storing a point, in the units of `stage_cost`
_TILE_SIDES = [side for side in range(16, 1025, 16) if next_product(side) == side]


_set_block_count = BLOCK_FILTER.setter("blocks.count")


def _bind_blocks(
    job: Job, plan: BlockFilter, builder: Builder, batch: Batch, signals: View, spectra: View, results: View
) -> None:
    def regrid(struct: bytes, grid: Grid) -> bytes:
        return _set_block_count(regrid_filtering(struct, grid), plan.blocks(grid.outputs))

    job.launch(
        builder,
        (signals.slot, spectra.slot, results.slot),
        regrid,
        filtering=packed_filtering(batch, (plan.extent,), signals, results),
        blocks=plan.packed_blocks(spectra, results.shape[-1]),
    )


@cached
def block_filter_kernel(extension: Extension, plan: BlockFilter) -> Kernel | None:
    if plan.n > LONGEST_BLOCK or plan.is_merged:
        return None
    forward = lane_tables(extension, plan.kind, plan.n)
    inverse = forward if plan.is_complex else lane_tables(extension, Kind.HALF_TO_REAL, plan.n)
    struct = template(
        BLOCK_FILTER,
        sample_type=extension.sample_type(plan.sample_dtype),
        column_groups=strided_groups(extension, forward) if plan.across_columns and plan.is_complex else 0,
        forward=forward.fft,
        inverse=inverse.fft,
    )
    return functools.partial(_bind_blocks, Job(extension.module.block_filter, struct), plan)


def _bind_direct(
    job: Job, plan: PlaneFilter, builder: Builder, batch: Batch, images: View, filters: View, results: View
) -> None:
    pixel = images.strides[-1]
    is_interleaved = batch[-1:] == [(pixel, 1, 0, 1)] and results.strides[-1] == pixel <= _MOST_COLOURS
    job.launch(
        builder,
        (images.slot, filters.slot, results.slot),
        None if is_interleaved else regrid_filtering,
        filtering=packed_filtering(batch[:-1] if is_interleaved else batch, plan.extents, images, results),
        colours=pixel if is_interleaved else 1,
    )


@cached
def direct_filter_kernel(extension: Extension, plan: PlaneFilter) -> Kernel | None:
    struct = template(
        DIRECT_FILTER, sample_type=extension.sample_type(plan.sample_dtype), is_separable=plan.is_separable
    )
    return functools.partial(_bind_direct, Job(extension.module.direct_filter, struct), plan)


@cached
def _tile_shape(taps: tuple[int, ...], outputs: tuple[int, int], itemsize: int) -> tuple[int, int] | None:
    """The cheapest tile of which at least half of each side is new."""

    def cost(shape: tuple[int, int]) -> float:
        tiles = math.prod(
            ceil_div(count, side - size + 1) for count, side, size in zip(outputs, shape, taps, strict=True)
        )
        return (
            tiles
            * shape[0]
            * (shape[1] + 16)
            * (stage_cost(shape[0]) + stage_cost(shape[1] // 2) + _TILE_MOVE_COST)
        )

    heights, widths = ([side for side in _TILE_SIDES if side >= 2 * size - 2] for size in taps)
    shapes = [
        (height, width) for height in heights for width in widths if height * width * itemsize <= _TILE_BYTES
    ]
    return min(shapes, key=cost, default=None)


@cached
def _tile_job(
    extension: Extension, sample_dtype: DType, tile: tuple[int, int], taps: FrozenArray, is_local: bool
) -> Job:
    height, width = tile
    lanes = extension.lanes
    rows = lane_tables(extension, Kind.REAL_TO_HALF, width)
    # Spare lanes repeat the last bin, and so write the same values back to its place.
    bins = np.minimum(np.arange(ceil_div(width // 2 + 1, lanes) * lanes), width // 2)
    # Twice, since the transform of a packed row comes out halved.
    response = 2 * np.fft.rfft2(taps.values().astype(float), tile, norm="forward")[:, bins]
    struct = template(
        TILE_FILTER,
        sample_type=extension.sample_type(sample_dtype),
        rows=rows.fft,
        row_inverse=lane_tables(extension, Kind.HALF_TO_REAL, width).fft,
        columns=lane_tables(extension, Kind.COMPLEX, height).fft,
        bin_sources=rows.plan.output[bins],
        bin_targets=rows.plan.input[bins],
        response=as_points(extension, response.reshape(height, -1, lanes).swapaxes(0, 1)),
        taps=np.ascontiguousarray(taps.values(), extension.precision.real) if is_local else None,
    )
    return Job(extension.module.tile_filter, struct)


def tile_filter_kernel(
    extension: Extension, plan: PlaneFilter, outputs: tuple[int, int]
) -> TileKernel | None:
    y, x = plan.extents
    sizes = size_class(outputs[0]), size_class(outputs[1])
    tile = _tile_shape((y.taps, x.taps), sizes, plan.precision.real.itemsize)
    if tile is None:
        return None

    def bind(builder: Builder, batch: Batch, images: View, taps: FrozenArray, results: View) -> None:
        filtering = packed_filtering(batch, plan.extents, images, results)
        job = _tile_job(extension, plan.sample_dtype, tile, taps, plan.looks_for_outliers)
        job.launch(builder, (images.slot, results.slot), filtering=filtering)

    return TileKernel(tile, bind)


def bind_survey(extension: Extension, builder: Builder, x: View, surveys: View, extents: Extents) -> None:
    filtering = packed_filtering([BatchAxis(x.shape[0], x.strides[0], 0, 0)], extents, x, x)
    survey = functools.partial(extension.module.survey, filtering, worker_setting())
    builder.launch((x.slot, surveys.slot), (survey, (), None))

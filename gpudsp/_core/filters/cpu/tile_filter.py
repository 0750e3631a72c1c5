"""Launches kernels/cpu/filters/tile_filter.cpp."""

import math

import numpy as np

from ...arrays.frozen import FrozenArray
from ...arrays.kinds import DType
from ...cache import cached
from ...engine.layout import Batch, View
from ...engine.program import Builder
from ...maths.factors import ceil_div, next_product
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.cpu.lane_tables import as_points, lane_tables
from ...targets.cpu.radices import stage_cost
from ...targets.structs import INT64, POINTER, Struct
from ..costs import size_class
from ..plan import FILTERING, TileFilter, TileKernel, packed_filtering

TILE_FILTER = Struct(
    "TileFilter",
    filtering=FILTERING,
    sample_type=INT64,
    rows=POINTER,
    row_inverse=POINTER,
    columns=POINTER,
    bin_sources=POINTER,
    bin_targets=POINTER,
    response=POINTER,
    taps=POINTER,
    blend=INT64,
)


_TILE_BYTES = 3 << 17  # A tile should stay in the L2 cache.
# This is the cost of loading, turning and storing a point, in the units of `stage_cost`.
_TILE_MOVE_COST = 12
_TILE_SIDES = [side for side in range(16, 1025, 16) if next_product(side) == side]


@cached
def _tile_shape(taps: tuple[int, ...], outputs: tuple[int, int], itemsize: int) -> tuple[int, int] | None:
    """Return the cheapest tile of which at least half of each side is new."""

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
        bin_sources=rows.places.output[bins],
        bin_targets=rows.places.input[bins],
        response=as_points(extension, response.reshape(height, -1, lanes).swapaxes(0, 1)),
        taps=np.ascontiguousarray(taps.values(), extension.precision.real) if is_local else None,
    )
    return Job(extension.module.tile_filter, struct)


def tile_filter_kernel(extensions: Extensions, tiled: TileFilter) -> TileKernel | None:
    plan, outputs = tiled
    extension = extensions.widest(plan.precision)
    y, x = plan.extents
    sizes = size_class(outputs[0]), size_class(outputs[1])
    tile = _tile_shape((y.taps, x.taps), sizes, plan.precision.real.itemsize)
    if tile is None:
        return None

    def bind(
        builder: Builder, batch: Batch, images: View, taps: object, operands: View | None, results: View
    ) -> None:
        assert isinstance(taps, FrozenArray), "the host can always read its taps"
        filtering = packed_filtering(batch, plan.extents, images, results)
        job = _tile_job(extension, plan.sample_dtype, tile, taps, plan.looks_for_outliers)
        if operands:
            job = job._replace(function=extension.module.blended_tile_filter)
        buffers = tuple(view.buffer for view in (images, operands, results) if view)
        job.launch(builder, buffers, filtering=filtering, blend=plan.blend)

    return TileKernel(tile, bind)

"""Describes convolutions for block_filter.cpp, direct_filter.cpp and tile_filter.cpp in kernels/cpu."""

import functools
import math

import numpy as np

from ...arrays.kinds import Array
from ...plans.factors import ceil_div, next_product
from ...plans.filtering import BlockFilter, HostTaps, PlaneFilter, packed_filtering
from ...plans.lanes import stage_cost
from ...plans.structs import pack
from ...plans.transform import Kind
from ..base import Kernel
from .extension import Extension
from .tables import Struct, as_points, lane_tables, struct
from .transform import strided_groups

LONGEST_BLOCK = 1 << 15

_TILE_BYTES = 3 << 17  # a tile should stay in the L2 cache
_TILE_MOVE_COST = 12  # of loading, turning and storing a point, in the units of `stage_cost`
_TILE_SIDES = [side for side in range(16, 1025, 16) if next_product(side) == side]


def _run_blocks(
    extension: Extension,
    plan: BlockFilter,
    description: Struct,
    signals: Array,
    spectra: Array,
    results: Array,
) -> None:
    extension.run(
        "block_filter",
        pack(*plan.packed(signals, spectra, results), description.packed),
        signals,
        spectra,
        results,
    )


def block_filter_kernel(extension: Extension, plan: BlockFilter) -> Kernel | None:
    if plan.n > LONGEST_BLOCK:
        return None
    forward = lane_tables(extension, plan.kind, plan.n)
    inverse = forward if plan.is_complex else lane_tables(extension, Kind.HALF_TO_REAL, plan.n)
    groups = strided_groups(extension, forward) if plan.across_columns and plan.is_complex else 0
    return functools.partial(
        _run_blocks,
        extension,
        plan,
        struct(extension.sample_type(plan.sample_dtype), groups, forward.fft, inverse.fft),
    )


def _run_direct(
    extension: Extension, plan: PlaneFilter, images: Array, filters: Array, results: Array
) -> None:
    job = pack(
        packed_filtering(plan.extents, images, filters, results), extension.sample_type(plan.sample_dtype)
    )
    extension.run("direct_filter", job, images, filters, results)


def direct_filter_kernel(extension: Extension, plan: PlaneFilter) -> Kernel:
    return functools.partial(_run_direct, extension, plan)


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


def _run_tiles(
    extension: Extension, plan: PlaneFilter, description: Struct, images: Array, results: Array
) -> None:
    extension.run(
        "tile_filter",
        packed_filtering(plan.extents, images, None, results) + description.packed,
        images,
        results,
    )


def tile_filter_kernel(
    extension: Extension, plan: PlaneFilter, taps: HostTaps, outputs: tuple[int, int]
) -> Kernel | None:
    shape = _tile_shape(taps.shape, outputs, plan.precision.real.itemsize)
    if shape is None:
        return None
    (height, width), lanes = shape, extension.lanes
    rows, row_inverse = (
        lane_tables(extension, kind, width) for kind in (Kind.REAL_TO_HALF, Kind.HALF_TO_REAL)
    )
    # Spare lanes repeat the last bin, and so write the same values back to its place.
    bins = np.minimum(np.arange(ceil_div(width // 2 + 1, lanes) * lanes), width // 2)
    # Twice, since the transform of a packed row comes out halved.
    response = 2 * np.fft.rfft2(taps.values().astype(float), shape, norm="forward")[:, bins].reshape(
        height, -1, lanes
    )
    points = as_points(extension, response.swapaxes(0, 1))
    ffts = (rows.fft, row_inverse.fft, lane_tables(extension, Kind.COMPLEX, height).fft)
    description = struct(
        extension.sample_type(plan.sample_dtype), *ffts, rows.plan.output[bins], rows.plan.input[bins], points
    )
    return functools.partial(_run_tiles, extension, plan, description)

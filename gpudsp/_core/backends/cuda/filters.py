"""Launches the kernels that convolve: block_filter.cu, direct_filter.cu and tile_filter.cu."""

import functools
import math
from typing import Any

import numpy as np

from ...arrays.frozen import FrozenArray
from ...arrays.kinds import Array, DType
from ...cache import cached
from ...plans.banks import Teams
from ...plans.blocks import Rows, shaped
from ...plans.factors import ceil_div
from ...plans.filtering import BlockFilter, PlaneFilter, Taps, packed_filtering, regrid_filtering
from ...plans.layout import Batch, Grid, View
from ...plans.precision import Precision
from ...plans.transform import Kind
from ...plans.twiddles import Table, roots
from ..base import Kernel, TileKernel
from ..program import Action, Arrays, Builder
from .blocks import BlockKernel, block_kernel, element_type, sample_constants, specialised
from .runtime import Compiled, Runtime, by_value

_DIRECT_THREADS = 256
_DIRECT_IMAGE_TILE, _DIRECT_SIGNAL_TILE = (16, 64), (1, 1024)

_TILE_RADICES = (8, 8)
_TILE = math.prod(_TILE_RADICES)  # rows of a tile, which has twice as many columns


def _items(batch: Batch) -> int:
    return math.prod([axis.size for axis in batch])


def _bind_blocks(
    kernel: BlockKernel,
    plan: BlockFilter,
    builder: Builder,
    batch: Batch,
    signals: View,
    spectra: View,
    results: View,
) -> None:
    filtering = packed_filtering(batch, (plan.extent,), signals, results)

    def action(filtering: bytes, rows: int, outputs: int) -> Action:
        blocks = by_value(plan.packed_blocks(spectra, outputs))
        return kernel.compiled.action(
            kernel.blocks(rows * plan.blocks(outputs)), kernel.tables, by_value(filtering), blocks
        )

    def regrid(grid: Grid) -> Action:
        return action(regrid_filtering(filtering, grid), grid.items, grid.outputs)

    builder.launch(
        (signals.slot, spectra.slot, results.slot),
        action(filtering, _items(batch), results.shape[-1]),
        regrid,
    )


@cached
def block_filter_kernel(runtime: Runtime, plan: BlockFilter) -> Kernel | None:
    element = plan.precision.like(plan.sample_dtype)
    strided_by = element.itemsize if plan.across_columns else 0
    rows = Rows(plan.kind, plan.n, plan.precision, runtime.hardware, strided_by)
    constants = sample_constants(plan.sample_dtype) | {"WIDTH": plan.n, "TARGET": element_type(element)}
    kernel = block_kernel(runtime, "block_filter", rows, constants)
    return None if kernel is None else functools.partial(_bind_blocks, kernel, plan)


def _bind_in_tiles(
    kernel: Compiled,
    tile: tuple[int, int],
    tables: Arrays,
    plan: PlaneFilter,
    builder: Builder,
    batch: Batch,
    images: View,
    filters: View,
    results: View,
) -> None:
    """A block for each `tile` of the outputs."""
    filtering = packed_filtering(batch, plan.extents, images, results)

    def action(filtering: bytes, items: int, height: int, width: int) -> Action:
        blocks = items * ceil_div(height, tile[0]) * ceil_div(width, tile[1])
        return kernel.action(blocks, *tables, by_value(filtering))

    def regrid(grid: Grid) -> Action:
        return action(regrid_filtering(filtering, grid), grid.items, grid.output_height, grid.outputs)

    height = results.shape[-2] if len(plan.extents) == 2 else 1
    first = action(filtering, _items(batch), height, results.shape[-1])
    builder.launch((images.slot, filters.slot, results.slot), first, regrid)


@cached
def _direct_kernel(
    runtime: Runtime, precision: Precision, sample_dtype: DType, tile: tuple[int, int], shared_bytes: int
) -> Compiled:
    constants = {
        "REAL": precision.c_name,
        "BLOCK_THREADS": _DIRECT_THREADS,
        "TILE_HEIGHT": tile[0],
        "TILE_WIDTH": tile[1],
    }
    return runtime.compile(
        "direct_filter", constants | sample_constants(sample_dtype), _DIRECT_THREADS, shared_bytes
    )


def direct_filter_kernel(runtime: Runtime, plan: PlaneFilter) -> Kernel | None:
    rows, columns = plan.extents[0].taps if len(plan.extents) == 2 else 1, plan.extents[-1].taps
    tile = _DIRECT_SIGNAL_TILE if rows == 1 else _DIRECT_IMAGE_TILE
    shared_bytes = (tile[0] + rows - 1) * (tile[1] + columns - 1) * plan.precision.real.itemsize
    if shared_bytes > runtime.hardware.shared_per_block:
        return None
    kernel = _direct_kernel(runtime, plan.precision, plan.sample_dtype, tile, shared_bytes)
    return functools.partial(_bind_in_tiles, kernel, tile, (), plan)


def _half_weights() -> Table:
    """How the left and right halves of a filter's DFT make each of the kernel's two factors.

    The kernel packs even and odd columns into one complex column. The even taps act on that as they are. The
    odd taps swap its two parts, and delay what they take from the odd columns.
    """
    column = np.arange(_TILE)
    delay, advance = roots(column, _TILE), roots(-column, 2 * _TILE)
    even, odd = np.ones((2, _TILE)) / 2, np.outer([1, -1], advance) / 2
    factors = np.stack([even + 0.5j * (1 - delay) * odd, 0.5j * (1 + delay) * odd])
    return np.asarray(factors[..., None] / _TILE**2)


def _fill_factors(xp: Any, spectrum: Array, weights: Array, factors: Array) -> None:
    """Transposed, as the tile is when it is multiplied."""
    xp.multiply(weights[:, 0], spectrum[:, :_TILE].T, out=factors)
    factors += weights[:, 1] * spectrum[:, _TILE:].T


def _tile_factors(taps: FrozenArray) -> Table:
    factors = np.empty((2, _TILE, _TILE), complex)
    _fill_factors(np, np.fft.fft2(taps.values().astype(float), (_TILE, 2 * _TILE)), _half_weights(), factors)
    return factors


def _bind_tiles(
    kernel: BlockKernel,
    plan: PlaneFilter,
    builder: Builder,
    batch: Batch,
    images: View,
    taps: Taps,
    results: View,
) -> None:
    dtype = plan.precision.complex
    if isinstance(taps, FrozenArray):
        factors = builder.table(_tile_factors, dtype, taps)
    else:
        factors = builder.scratch((2, _TILE, _TILE), dtype)
        fill = functools.partial(_fill_factors, builder.backend.xp)
        builder.add(fill, (taps, builder.table(_half_weights, dtype), factors))
    y, x = plan.extents
    kept = _TILE - y.taps + 1, 2 * _TILE - x.taps + 1
    _bind_in_tiles(kernel.compiled, kept, (kernel.tables,), plan, builder, batch, images, factors, results)


@cached
def _tile_kernel(runtime: Runtime, precision: Precision, sample_dtype: DType) -> BlockKernel | None:
    rows = Rows(Kind.COMPLEX, _TILE, precision, runtime.hardware)
    fft = shaped(rows, _TILE_RADICES, Teams(_TILE_RADICES[0], _TILE, False), warps=1)
    if fft.split_exchange:
        return None
    return specialised(runtime, "tile_filter", rows.kind, fft, sample_constants(sample_dtype))


def tile_filter_kernel(runtime: Runtime, plan: PlaneFilter) -> TileKernel | None:
    y, x = plan.extents
    if y.taps > _TILE // 2 + 1 or x.taps > _TILE + 1:  # most of the work would be on the overlap
        return None
    kernel = _tile_kernel(runtime, plan.precision, plan.sample_dtype)
    return kernel and TileKernel((_TILE, 2 * _TILE), functools.partial(_bind_tiles, kernel, plan))

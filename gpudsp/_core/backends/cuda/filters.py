"""Launches the kernels that convolve: block_filter.cu, direct_filter.cu and tile_filter.cu."""

import functools
import math

import numpy as np

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.banks import Teams
from ...plans.blocks import Rows, shaped
from ...plans.factors import ceil_div
from ...plans.filtering import BlockFilter, HostTaps, PlaneFilter, packed_filtering
from ...plans.hardware import Hardware
from ...plans.transform import Kind
from ...plans.twiddles import Table, roots
from ..base import Kernel
from .blocks import BlockKernel, block_kernel, element_type, sample_constants, specialised
from .runtime import Program, Runtime, program

_DIRECT_THREADS = 256
_DIRECT_IMAGE_TILE, _DIRECT_SIGNAL_TILE = (16, 64), (1, 1024)

_TILE_RADICES = (8, 8)
_TILE = math.prod(_TILE_RADICES)  # rows of a tile, which has twice as many columns


def _run_blocks(
    kernel: BlockKernel, plan: BlockFilter, signals: Array, spectra: Array, results: Array
) -> None:
    outer, inner, outputs = results.shape
    blocks = kernel.blocks(outer * inner * plan.blocks(outputs))
    kernel.launch(blocks, signals, spectra, results, kernel.tables(), *plan.packed(signals, spectra, results))


@cached
def block_filter_kernel(runtime: Runtime, hardware: Hardware, plan: BlockFilter) -> Kernel | None:
    element = plan.precision.like(plan.sample_dtype)
    rows = Rows(plan.kind, plan.n, plan.precision, hardware, element.itemsize * plan.across_columns)
    constants = sample_constants(plan.sample_dtype) | {"WIDTH": plan.n, "TARGET": element_type(element)}
    kernel = block_kernel(runtime, "block_filter", rows, constants)
    return None if kernel is None else functools.partial(_run_blocks, kernel, plan)


def _tiles(results: Array, height: int, width: int) -> int:
    outer, inner, rows, columns = results.shape
    return int(outer * inner * ceil_div(rows, height) * ceil_div(columns, width))


def _run_direct(
    runtime: Runtime,
    kernel: Program,
    tile: tuple[int, int],
    plan: PlaneFilter,
    images: Array,
    filters: Array,
    results: Array,
) -> None:
    runtime.launch(
        kernel,
        _tiles(results, *tile),
        images,
        filters,
        results,
        packed_filtering(plan.extents, images, filters, results),
    )


@cached
def direct_filter_kernel(runtime: Runtime, hardware: Hardware, plan: PlaneFilter) -> Kernel | None:
    tile = _DIRECT_SIGNAL_TILE if plan.extents[0].taps == 1 else _DIRECT_IMAGE_TILE
    pixels = math.prod(size + extent.taps - 1 for size, extent in zip(tile, plan.extents, strict=True))
    shared_bytes = pixels * plan.precision.real.itemsize
    if shared_bytes > hardware.shared_per_block:
        return None
    constants = {
        "REAL": plan.precision.c_name,
        "BLOCK_THREADS": _DIRECT_THREADS,
        "TILE_HEIGHT": tile[0],
        "TILE_WIDTH": tile[1],
    }
    kernel = program(
        "direct_filter", constants | sample_constants(plan.sample_dtype), _DIRECT_THREADS, shared_bytes
    )
    return functools.partial(_run_direct, runtime, kernel, tile, plan)


def _tile_factors(taps: HostTaps) -> Table:
    """The filter as it acts on even and odd columns packed into one: the odd taps swap the two, and delay
    what they take from the odd ones. Transposed, as the tile is when it is multiplied."""
    values = np.pad(taps.values().astype(float), ((0, _TILE - taps.shape[0]), (0, 2 * _TILE - taps.shape[1])))
    even, odd = (np.fft.fft2(values[:, parity::2], norm="forward") for parity in (0, 1))
    delay = roots(np.arange(_TILE), _TILE)
    return np.stack([(even + 0.5j * (1 - delay) * odd).T, (0.5j * (1 + delay) * odd).T])


def _run_tiles(kernel: BlockKernel, plan: PlaneFilter, taps: HostTaps, images: Array, results: Array) -> None:
    factors = kernel.runtime.table(_tile_factors, plan.precision.complex, taps)
    blocks = _tiles(results, _TILE - taps.shape[0] + 1, 2 * _TILE - taps.shape[1] + 1)
    kernel.launch(
        blocks,
        images,
        results,
        kernel.tables(),
        factors,
        packed_filtering(plan.extents, images, None, results),
    )


@cached
def tile_filter_kernel(
    runtime: Runtime, hardware: Hardware, plan: PlaneFilter, taps: HostTaps
) -> Kernel | None:
    rows = Rows(Kind.COMPLEX, _TILE, plan.precision, hardware)
    fft = shaped(rows, _TILE_RADICES, Teams(_TILE_RADICES[0], _TILE, False), warps=1)
    # Beyond half a tile, most of the work would be on the overlap.
    if fft.split_exchange or taps.shape[0] > _TILE // 2 + 1 or taps.shape[1] > _TILE + 1:
        return None
    return functools.partial(
        _run_tiles,
        specialised(runtime, "tile_filter", rows.kind, fft, sample_constants(plan.sample_dtype)),
        plan,
        taps,
    )

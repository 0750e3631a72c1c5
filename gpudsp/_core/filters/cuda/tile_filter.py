"""Launches kernels/cuda/filters/tile_filter.cu."""

import functools
from typing import Any

import numpy as np

from ...arrays.frozen import FrozenArray
from ...arrays.kinds import Array
from ...cache import cached
from ...engine.layout import Batch, View
from ...engine.program import Builder
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table, roots
from ...targets.cuda.block_fft import Rows, shaped
from ...targets.cuda.block_kernel import sample_constants, specialised
from ...targets.cuda.runtime import Runtime
from ...targets.cuda.shared_padding import Teams
from ..plan import PlaneFilter, TileFilter, TileKernel
from ..target_costs import CUDA_TILE
from .patches import PatchKernel, bind_patches, for_channels

_TILE = CUDA_TILE[0]  # A tile has so many rows, and twice as many columns.
_TILE_RADICES = (8, 8)  # Their product is that number.
_PLANE_GAP = 16  # So many points follow a colour's plane, for its skewed rows to reach into.
_CLASSES_BYTES = 4  # This is the size of a thread's set of classes, as in kernels/common/filters/outliers.h.


def _half_weights() -> Table:
    """Return how the left and right halves of a filter's DFT make each of the kernel's two factors.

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
    _fill_factors(np, np.fft.fft2(taps.values().astype(float), CUDA_TILE), _half_weights(), factors)
    return factors


def _bind_filters(
    builder: Builder, plan: PlaneFilter, given: FrozenArray | tuple[View, View]
) -> tuple[View, View]:
    """Return the factors, and the taps themselves.

    Taps that are not frozen are `given` with their spectrum.
    """
    dtype = plan.precision.complex
    if isinstance(given, FrozenArray):
        return builder.table(_tile_factors, dtype, given), builder.table(
            FrozenArray.values, plan.precision.real, given
        )
    (taps, spectrum), factors = given, builder.scratch((2, _TILE, _TILE), dtype)
    fill = functools.partial(_fill_factors, builder.backend.xp)
    builder.add(fill, (spectrum, builder.table(_half_weights, dtype), factors))
    return factors, taps


@cached
def _kernel(runtime: Runtime, plan: PlaneFilter, channels: int) -> PatchKernel | None:
    rows = Rows(Kind.COMPLEX, _TILE, plan.precision, runtime.hardware)
    fft = shaped(rows, _TILE_RADICES, Teams(_TILE_RADICES[0], _TILE, False), warps=1)
    shared_bytes = channels * (fft.shared_bytes + _PLANE_GAP * plan.precision.complex.itemsize)
    shared_bytes += plan.looks_for_outliers * channels * fft.block_threads * _CLASSES_BYTES
    if fft.split_exchange or shared_bytes > runtime.hardware.shared_per_block:
        return None
    constants = sample_constants(plan.sample_dtype) | {"CHANNELS": channels, "PLANE_GAP": _PLANE_GAP}
    constants |= {"IS_LOCAL": plan.looks_for_outliers, "BLEND": int(plan.blend)}
    kernel = specialised(runtime, "filters/tile_filter", rows.kind, fft, constants, shared_bytes)
    y, x = plan.extents
    columns = (2 * _TILE - x.taps + 1) * channels
    return PatchKernel(kernel.compiled, _TILE - y.taps + 1, columns, channels, (kernel.tables,))


def tile_filter_kernel(runtime: Runtime, tiled: TileFilter) -> TileKernel | None:
    plan = tiled.filter
    y, x = plan.extents
    if y.taps > _TILE // 2 + 1 or x.taps > _TILE + 1:  # Most of the work would be on the overlap.
        return None
    kernel_for = functools.partial(_kernel, runtime, plan)

    def bind(
        builder: Builder,
        batch: Batch,
        images: View,
        taps: FrozenArray | tuple[View, View],
        operands: View | None,
        results: View,
    ) -> None:
        kernel, batch = for_channels([axis._replace(second=0) for axis in batch], kernel_for)
        others = (*_bind_filters(builder, plan, taps), operands)
        bind_patches(builder, kernel, plan.extents, batch, images, others, results)

    return TileKernel(CUDA_TILE, bind) if kernel_for(1) else None

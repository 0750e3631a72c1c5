"""Convolution with a filter that is too long for a `BlockFilter`, by a GPU's circular convolutions."""

import math

import numpy as np

from ..arrays.frozen import FrozenArray
from ..axes.items import MOST_BATCH_AXES
from ..engine.batches import along_one_axis, bind_flat
from ..engine.layout import ArraySpec, View, batch_of
from ..engine.program import Builder
from ..fft.circular import Blocks, CircularFilter, CircularKernel, Matrix, folding_shifts
from ..maths.precision import precision_of
from ..maths.twiddles import Table
from .plan import Extent, Taps

_ALIGNMENT = 8  # With a multiple of so many samples, every block starts on a memory sector.


def bind_long_filter(builder: Builder, x: View, taps: Taps, out: View, extent: Extent) -> bool:
    """Do what `bind_convolve` does, or return False if the backend has no kernel for it."""
    length, outputs, has_border = x.shape[-1], out.shape[-1], extent.pad_mode != "constant"
    overlap = extent.taps - 1
    # Zeros may stand in for both ends at once, as long as what wraps round misses the part that is kept.
    among_zeros = max(length + overlap - extent.first, extent.first + outputs, length, extent.taps)
    plan = CircularFilter(
        precision_of(out.dtype),
        x.dtype,
        out.dtype,
        is_contiguous=x.strides[-1] == out.strides[-1] == 1,
        items=math.prod(out.shape[:-1]),
        outputs=outputs,
        whole=outputs + overlap if has_border else min(among_zeros, outputs + overlap),
        overlap=overlap + _ALIGNMENT,
        pad_mode=extent.pad_mode,
    )
    kernel = builder.backend.kernel(plan)
    if kernel is None:
        return False
    samples = plan.samples(kernel.matrix)
    if samples >= among_zeros and not has_border:
        blocks = Blocks(0, outputs, extent.first)
    else:
        step = outputs if samples >= outputs + overlap else (samples - overlap) // _ALIGNMENT * _ALIGNMENT
        blocks = Blocks(extent.origin(0), step, overlap, extent.pad(length, outputs) if has_border else 0)
    _bind_items(builder, x, _bind_responses(builder, kernel, plan, taps), out, kernel, blocks)
    return True


def _bind_items(
    builder: Builder, x: View, responses: View, out: View, kernel: CircularKernel, blocks: Blocks
) -> None:
    views, item_axes = (x, responses, out), (1, 1, 1)
    batch = batch_of(*views, item_axes)
    if len(batch) <= MOST_BATCH_AXES:
        kernel.bind_filter(builder, batch, *views, blocks)
    else:
        bind_flat(builder, _bind_items, batch, views, item_axes, kernel, blocks, batch_axes=MOST_BATCH_AXES)


def _bind_responses(builder: Builder, kernel: CircularKernel, plan: CircularFilter, taps: Taps) -> View:
    if isinstance(taps, FrozenArray):
        return builder.table(_responses, plan.precision.complex, taps, kernel.matrix, plan.is_folded)
    is_readable = taps.dtype == plan.target_dtype and taps.strides[-1] == 1
    rows = along_one_axis(builder, taps if is_readable else builder.converted(taps, plan.target_dtype))
    responses = kernel.bind_responses(builder, rows)
    return ArraySpec((*taps.shape[:-1], kernel.matrix.points), responses.dtype).view(responses.buffer)


def _responses(taps: FrozenArray, matrix: Matrix, is_folded: bool) -> Table:
    values, points = taps.values().astype(np.result_type(taps.dtype, float)), matrix.points
    if is_folded:
        padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, 2 * points - taps.shape[-1])])
        values = (padded[..., :points] - 1j * padded[..., points:]) * folding_shifts(points)
    return matrix.in_its_order(np.fft.fft(values, points, norm="forward"))

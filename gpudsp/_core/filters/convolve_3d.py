"""Convolution over the last three axes: as a sum of 2D convolutions, or by transforms of the whole volume."""

import math

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array
from ..axes.padding import Span, copy_padded
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..maths.precision import precision_of
from .convolve_2d import bind_planes
from .direct_filter import bind_by_real_parts
from .outliers import holds_an_outlier
from .plan import Extents, PlaneFilter, Taps
from .whole import bind_untiled

# Up to either, a sum of 2D convolutions should beat transforms. Both are estimates, and not timed.
_MOST_SUMMED_TAPS, _MOST_SUMMED_PLANES = 150, 2


def bind_convolution(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    """Convolve images or volumes with one kernel, which has an axis for each of the `extents`."""
    if len(extents) == 2:
        bind_planes(builder, x, taps, out, extents)
    else:
        bind_by_real_parts(builder, _bind_real, x, taps, out, extents)


def _bind_real(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    is_small = math.prod(taps.shape) <= _MOST_SUMMED_TAPS or taps.shape[0] <= _MOST_SUMMED_PLANES
    may_spread = PlaneFilter(extents, precision_of(out.dtype), x.dtype).looks_for_outliers
    if not (is_small or may_spread):
        bind_untiled(builder, x, taps, out, extents)
        return
    # The 2D convolutions keep an outlier in its place. Only the host can look for one first, without a wait.
    method = _sum_planes if is_small or builder.backend.xp is not np else _after_a_look
    if isinstance(taps, FrozenArray):
        builder.compute(method, (x, out), taps, extents)
    else:
        builder.compute(method, (x, out, taps), extents)


def _after_a_look(runner: Runner, x: Array, out: Array, taps: FrozenArray | Array, extents: Extents) -> None:
    taps = taps if isinstance(taps, FrozenArray) else frozen(taps)
    plan = PlaneFilter(extents[1:], precision_of(out.dtype), x.dtype)
    for item in np.ndindex(x.shape[:-3]):
        if holds_an_outlier(runner, x[item], plan):
            _sum_planes(runner, x[item], out[item], taps, extents)
        else:
            runner.run(_bind_whole, (x[item], out[item]), taps, extents)


def _bind_whole(builder: Builder, x: View, out: View, taps: FrozenArray, extents: Extents) -> None:
    bind_untiled(builder, x, taps, out, extents)


def _bind_frozen_plane(builder: Builder, x: View, out: View, taps: FrozenArray, extents: Extents) -> None:
    bind_planes(builder, x, taps, out, extents)


def _sum_planes(runner: Runner, x: Array, out: Array, taps: FrozenArray | Array, extents: Extents) -> None:
    """Convolve the volumes' planes with each plane of the kernel, and add up the results."""
    depth, outputs = extents[0], out.shape[-3]
    span = Span(depth.origin(0), depth.first + outputs, depth.pad_mode)

    def convolve(planes: Array, tap: int, target: Array) -> Array:
        if isinstance(taps, FrozenArray):
            return runner.run(_bind_frozen_plane, (planes, target), frozen(taps.values()[tap]), extents[1:])
        return runner.run(bind_planes, (planes, taps[tap], target), extents[1:])

    at_once = cells_per_chunk(runner.backend, math.prod(out.shape[-3:]) * out.itemsize)
    for group in groups_of_items(x.shape[:-3], at_once):
        volumes, total = x[group], out[group]
        padded = runner.empty((*volumes.shape[:-3], span.stop - span.start, *x.shape[-2:]), x.dtype)
        copy_padded(runner, volumes, padded, volumes.ndim - 3, span)
        term = runner.empty(total.shape, total.dtype)
        convolve(padded[..., depth.taps - 1 :, :, :], 0, total)
        for tap in range(1, depth.taps):
            start = depth.taps - 1 - tap
            with np.errstate(invalid="ignore"):
                total += convolve(padded[..., start : start + outputs, :, :], tap, term)

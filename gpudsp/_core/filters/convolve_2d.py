"""Convolution over the last two axes: directly, by tiles, or by transforms of the whole image."""

import math

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, Shape
from ..axes.items import MOST_BATCH_AXES
from ..engine.backend import Backend
from ..engine.batches import bind_flat
from ..engine.layout import View, batch_of
from ..engine.program import Builder, Runner
from ..maths.precision import Precision, precision_of
from ..maths.transform_kinds import Kind
from .direct_filter import bind_by_real_parts, bind_direct, bind_separated, dense_taps
from .outliers import bind_repair
from .plan import Extents, PlaneFilter, Taps, TileFilter, separated
from .target_costs import costs_of
from .whole import bind_spectrum, bind_untiled

_BETWEEN_PASSES = 8  # A separable filter spends the worth of so many taps on its intermediate results.


def _beats_tiles(backend: Backend, shape: Shape, products: int) -> bool:
    costs = costs_of(backend)
    return costs.direct(1, products) <= costs.tiles(shape, fused=backend.target != "numpy")


def _is_worth_separating(backend: Backend, shape: Shape) -> bool:
    in_two_passes = shape[0] + 2 * shape[1] + _BETWEEN_PASSES  # A tap along a row costs double.
    return in_two_passes < math.prod(shape) and _beats_tiles(backend, shape, in_two_passes)


def is_summed_directly(backend: Backend, taps: FrozenArray, precision: Precision) -> bool:
    """Return whether `bind_planes` would take no transforms for these real taps."""
    if _is_worth_separating(backend, taps.shape) and separated(taps, precision):
        return True
    return _beats_tiles(backend, taps.shape, math.prod(taps.shape))


def bind_planes(
    builder: Builder, x: View, taps: Taps, out: View, extents: Extents, method: str = "auto"
) -> None:
    """Convolve `x` (..., y, x) with one kernel (y, x). The method is "auto", "direct" or "fft"."""
    backend = builder.backend
    may_separate = method == "auto" and _is_worth_separating(backend, taps.shape)
    if may_separate and bind_separated(builder, x, taps, out, extents):
        return
    if method == "direct" or (method == "auto" and _beats_tiles(backend, taps.shape, math.prod(taps.shape))):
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
        bind_untiled(builder, x, taps, out, extents)
        bind_repair(builder, x, taps, out, extents)
        return
    batch = batch_of(x, x, out, (2, 2, 2))
    if len(batch) <= MOST_BATCH_AXES:
        if isinstance(taps, FrozenArray):
            kernel.bind(builder, batch, x, taps, None, out)
        else:
            spectrum = bind_spectrum(builder, taps, kernel.tile, Kind.REAL_TO_COMPLEX)
            kernel.bind(builder, batch, x, (dense_taps(builder, taps, out.dtype, 2), spectrum), None, out)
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

"""Keeps a NaN, an infinity or a fill value to the outputs that depend on it, in a convolution by transforms.

kernels/common/filters/outliers.h explains the rule that finds them. Kernels that work on tiles apply it
themselves.
"""

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array
from ..engine.batches import bind_flat, chunks
from ..engine.layout import View, batch_of
from ..engine.program import Builder, Runner
from ..maths.precision import precision_of
from .direct_filter import bind_direct, dense_taps
from .plan import Extents, PlaneFilter, Repair, Survey, Taps

_SAMPLES_AT_ONCE = 1 << 16  # So many stay in the cache.
_ZERO, _NOT_FINITE, _UNDER_2_TO_THE_25 = 1, 1 << 31, (1 << 19) - 1  # These are sets of classes.


def bind_repair(builder: Builder, x: View, taps: Taps, out: View, extents: Extents) -> None:
    """Convolve each real item that holds an outlier again, by the defining sum with its one filter.

    A signal and taps that are nowhere negative also lose the negative results that rounding has made.
    """
    if not PlaneFilter(extents, precision_of(out.dtype), x.dtype).looks_for_outliers:
        return
    keeps_sign = len(extents) == 1 and isinstance(taps, FrozenArray) and bool((taps.values() >= 0).all())
    views, item_axes = (x, dense_taps(builder, taps, out.dtype, len(extents)), out), (len(extents),) * 3
    bind_flat(builder, _bind_items, batch_of(*views, item_axes), views, item_axes, extents, keeps_sign)


def _bind_items(builder: Builder, x: View, taps: View, out: View, extents: Extents, keeps_sign: bool) -> None:
    plan, backend = PlaneFilter(extents, precision_of(out.dtype), x.dtype), builder.backend
    if repair := backend.kernel(Repair(plan, keeps_sign)):
        repair(builder, x, taps, out)
        return
    surveys = _bind_surveys(builder, x, plan, keeps_sign)
    builder.compute(_repair, (x, taps, out, surveys), extents, keeps_sign)


def _bind_surveys(builder: Builder, x: View, plan: PlaneFilter, needs_signs: bool) -> View:
    surveys = builder.scratch((x.shape[0], 2), np.dtype(np.uint32))
    if survey := builder.backend.kernel(Survey(plan)):
        survey(builder, x, surveys)
    else:
        builder.add(_survey, (x, surveys), needs_signs)
    return surveys


def holds_an_outlier(runner: Runner, volume: Array, plan: PlaneFilter) -> bool:
    """Return whether one volume on the host has an outlier in any of its planes, or among them."""
    classes = runner.new(_bind_surveys, volume, plan, False)[:, 0]
    return bool(_have_outliers(np.bitwise_or.reduce(classes, keepdims=True), volume.itemsize == 8)[0])


def _survey(x: Array, surveys: Array, needs_signs: bool) -> None:
    """For each item, the set of its classes, and whether it has negative samples."""
    surveys[...] = 0
    size = x[0].size // x.shape[1]
    for items, part in chunks(len(x), x.shape[1], max(2, _SAMPLES_AT_ONCE // size // 2 * 2)):
        samples = x[items, part]
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = abs(samples).astype(np.float32, copy=False)
            pairs = sizes[:, ::2]
            pairs[:, : sizes.shape[1] // 2] += sizes[:, 1::2]
        classes = np.uint32(1) << (pairs.view(np.uint32) >> 26)
        surveys[items, 0] |= np.bitwise_or.reduce(classes.reshape(len(samples), -1), axis=1)
        if needs_signs:
            surveys[items, 1] |= (samples < 0).any(axis=1)


def _have_outliers(classes: Array, is_double: bool) -> Array:
    sizes = classes & ~np.uint32(_ZERO)
    is_fill_among_zeros = (sizes != 0) & (classes & _ZERO != 0) & (sizes & _UNDER_2_TO_THE_25 == 0)
    sizes |= sizes << is_double
    has_a_gap = (sizes + (sizes & -sizes)) & sizes != 0
    return (classes & _NOT_FINITE != 0) | is_fill_among_zeros | has_a_gap


def _repair(
    runner: Runner, x: Array, taps: Array, out: Array, surveys: Array, extents: Extents, keeps_sign: bool
) -> None:
    classes, has_negatives = surveys.T
    for item in np.flatnonzero(_have_outliers(classes, x.itemsize == 8)):
        runner.run(bind_direct, (x[item], taps[item], out[item]), extents)
    if keeps_sign and not has_negatives.all():
        np.maximum(out, 0, out=out, where=True if not has_negatives.any() else has_negatives[:, None] == 0)

"""A floor under each signal's levels (..., frames, bands), some way below their loudest."""

import numpy as np

from ..arrays.kinds import Array
from ..backends.program import Builder, Runner
from ..plans.layout import View
from ..plans.precision import precision_of


def pass_through_floor(runner: Runner, gradient: Array, levels: Array, depth: float) -> None:
    """The floor follows the loudest value, which therefore gets the gradient of all that lie under it."""
    loudest = _loudest(runner, levels)
    of_floor, is_loudest = gradient * (levels < loudest - depth), levels == loudest
    each_signal = {"axis": (-2, -1), "keepdims": True}
    share = of_floor.sum(**each_signal) / runner.xp.maximum(is_loudest.sum(**each_signal), 1)
    gradient += is_loudest * share - of_floor


def _loudest(runner: Runner, levels: Array) -> Array:
    """Of the finite ones."""
    if runner.xp is np and np.isfinite(loudest := levels.max(axis=(-2, -1), keepdims=True)).all():
        return loudest
    return runner.xp.where(levels < np.inf, levels, -np.inf).max(axis=(-2, -1), keepdims=True)


def bind_floor(builder: Builder, levels: View, depth: float, offset: float = 0) -> None:
    """In place. The `offset` is added afterwards."""
    kernel = builder.backend.floor_kernel(precision_of(levels.dtype))
    if kernel and levels.is_contiguous:
        kernel(builder, levels, depth, offset)
    else:
        builder.compute(_raise_to_floor, (levels,), depth, offset)


def _raise_to_floor(runner: Runner, levels: Array, depth: float, offset: float) -> None:
    runner.xp.maximum(levels, _loudest(runner, levels) - depth, out=levels)
    if offset:
        levels += offset

"""A floor under each signal's levels (..., frames, bands), some way below their loudest."""

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..frames.plan import Extras, Stft
from ..frames.stft import bind_clips, bind_length_check, bind_whole_batch
from .plan import FlooredStft


def pass_through_floor(runner: Runner, gradient: Array, levels: Array, depth: float) -> None:
    """The floor follows the loudest value, which therefore gets the gradient of all that lie under it."""
    loudest = loudest_of(runner, levels)
    of_floor, is_loudest = gradient * (levels < loudest - depth), levels == loudest
    each_signal = {"axis": (-2, -1), "keepdims": True}
    share = of_floor.sum(**each_signal) / runner.xp.maximum(is_loudest.sum(**each_signal), 1)
    gradient += is_loudest * share - of_floor


def loudest_of(runner: Runner, levels: Array) -> Array:
    """Return each signal's loudest finite level."""
    if runner.xp is np and np.isfinite(loudest := levels.max(axis=(-2, -1), keepdims=True)).all():
        return loudest
    return runner.xp.where(levels < np.inf, levels, -np.inf).max(axis=(-2, -1), keepdims=True)


def bind_floored(builder: Builder, x: View, extras: Extras, levels: View, plan: Stft, depth: float) -> None:
    """Bind the STFT to bands in C's order, which are at most `depth` under their loudest finite one."""
    plan = plan.in_c_order()
    if kernel := builder.backend.kernel(FlooredStft(plan, depth)):
        bind_length_check(builder, x, extras)
        bind_whole_batch(builder, kernel, x, extras, levels)
        return
    bind_clips(builder, x, extras, levels, plan)
    builder.compute(_raise_to_floor, (levels,), depth)


def _raise_to_floor(runner: Runner, levels: Array, depth: float) -> None:
    runner.xp.maximum(levels, loudest_of(runner, levels) - depth, out=levels)

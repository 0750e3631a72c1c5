"""Sequences taken modulo a period, along the last axis."""

from ..arrays.kinds import Array
from ..backends.program import Runner
from ..plans.factors import ceil_div
from .padding import fitted


def alias(runner: Runner, x: Array, n: int, start: int = 0) -> Array:
    """One period of the sum of all shifts by `n` of a sequence that begins at time `start`."""
    periods = max(1, ceil_div(x.shape[-1], n))
    folded = fitted(runner, x, x.ndim - 1, periods * n).reshape(*x.shape[:-1], periods, n).sum(axis=-2)
    return runner.xp.roll(folded, start, axis=-1) if start % n else folded


def reverse(runner: Runner, x: Array) -> Array:
    return runner.xp.roll(x[..., ::-1], 1, axis=-1)

"""Sequences taken modulo a period, along the last axis."""

from ..arrays.kinds import Array
from ..engine.program import Runner
from ..maths.factors import ceil_div
from .padding import fitted


def alias(runner: Runner, x: Array, n: int, start: int = 0) -> Array:
    """Return one period of the sum of all shifts by `n` of a sequence that begins at time `start`."""
    periods = max(1, ceil_div(x.shape[-1], n))
    folded = fitted(runner, x, x.ndim - 1, periods * n).reshape(*x.shape[:-1], periods, n).sum(axis=-2)
    return rolled(runner, folded, start) if start % n else folded


def within_period(runner: Runner, x: Array, n: int, start: int = 0) -> Array:
    """Return what `alias` does, without the zeros that a transform of `n` points adds itself.

    It may be `x`.
    """
    return x if x.shape[-1] <= n and start % n == 0 else alias(runner, x, n, start)


def rolled(runner: Runner, x: Array, shift: int) -> Array:
    """Return what `roll` does, without the 10 microseconds that it takes to set out."""
    cut = -shift % max(1, x.shape[-1])
    return runner.xp.concatenate([x[..., cut:], x[..., :cut]], axis=-1)


def reverse(runner: Runner, x: Array) -> Array:
    return rolled(runner, x[..., ::-1], 1)


def folded(runner: Runner, extended: Array, before: int, length: int, mode: str) -> Array:
    """Apply the adjoint of padding `length` samples in `mode`, with `before` more in front of them."""
    inside = extended[..., before : before + length]
    if mode == "constant" or extended.shape[-1] == length:
        return inside
    if mode == "wrap" or (mode == "reflect" and length == 1):
        return alias(runner, extended, length, -before)
    if mode == "symmetric":
        period = alias(runner, extended, 2 * length, -before)
        return period[..., :length] + period[..., length:][..., ::-1]
    if mode == "reflect":
        period = alias(runner, extended, 2 * length - 2, -before)
        period[..., 1 : length - 1] += period[..., length:][..., ::-1]
        return period[..., :length]
    result = inside.copy()
    for end, margin in ((0, extended[..., :before]), (-1, extended[..., before + length :][..., ::-1])):
        count = margin.shape[-1]  # The margin's last sample is next to the signal.
        weights = runner.xp.arange(count) / count if mode == "linear_ramp" and count else 1
        result[..., end] += (margin * weights).sum(axis=-1)
    return result

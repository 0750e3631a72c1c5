"""A low quantile of each bin's power over the frames, which tells the level of a steady noise."""

from typing import Any, NamedTuple, Protocol

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..maths.precision import Precision, precision_of
from ..targets.structs import INT64, Struct

QUIET_LEVELS = Struct("QuietLevels", signals=INT64, frames=INT64, bins=INT64, one_in=INT64)


class QuietLevelKernel(Protocol):
    def __call__(self, builder: Builder, powers: View, levels: View, /) -> None:
        """Add the launch from contiguous `powers` (signals, frames, bins) to `levels` (signals, bins)."""


class QuietLevel(NamedTuple):
    one_in: int  # One frame in so many is quieter. Silence says nothing of the noise, and is left out.
    bins: int
    precision: Precision

    @property
    def kernel_type(self) -> type[QuietLevelKernel]:
        return QuietLevelKernel

    def fields(self, powers: View) -> dict[str, Any]:
        """Return those of `QUIET_LEVELS`."""
        signals, frames, bins = powers.shape
        return {"signals": signals, "frames": frames, "bins": bins, "one_in": self.one_in}


def quiet_level(runner: Runner, powers: Array, one_in: int) -> Array:
    """Return (..., bins) for `powers` (..., frames, bins)."""
    levels = runner.empty((*powers.shape[:-2], powers.shape[-1]), powers.dtype)
    rows = runner.xp.ascontiguousarray(powers).reshape(-1, *powers.shape[-2:])
    runner.run(_bind, (rows, levels.reshape(-1, levels.shape[-1])), one_in)
    return levels


def _bind(builder: Builder, powers: View, levels: View, one_in: int) -> None:
    if kernel := builder.backend.kernel(QuietLevel(one_in, powers.shape[-1], precision_of(powers.dtype))):
        kernel(builder, powers, levels)
    else:
        builder.compute(_by_sorting, (powers, levels), one_in)


def _by_sorting(runner: Runner, powers: Array, levels: Array, one_in: int) -> None:
    by_bin = powers.swapaxes(-1, -2).copy()
    frames, silent = by_bin.shape[-1], (by_bin == 0).sum(axis=-1, keepdims=True)
    rank = runner.xp.minimum(silent + (frames - silent) // one_in, frames - 1)
    by_bin.sort(axis=-1)
    levels[...] = runner.xp.take_along_axis(by_bin, rank, -1)[..., 0]

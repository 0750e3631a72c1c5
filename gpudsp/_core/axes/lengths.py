"""What operations share whose signals each have a length of their own. The lengths are their second source.

A length that does not fit its row is an error on the host, and gives NaN on a GPU.
"""

import numpy as np

from ..arrays.kinds import Array
from ..engine.operation import Operation
from ..engine.program import Runner


def check_lengths(lengths: Array, row: int) -> None:
    """Raise unless each of these lengths, which lie on the host, fits a `row`."""
    if lengths.size and not 0 <= lengths.min() <= lengths.max() <= row:
        raise ValueError(
            f"lengths must be from 0 to the {row} samples of a row, got {lengths.min()} to {lengths.max()}"
        )


def for_each_signal(runner: Runner, lengths: Array, x: Array) -> Array:
    """Broadcast lengths that have the first few of the batch's axes to all of them."""
    return runner.xp.broadcast_to(
        lengths.reshape(*lengths.shape, *[1] * (x.ndim - 1 - lengths.ndim)), x.shape[:-1]
    )


LENGTHS_DTYPE = np.dtype(np.int64)


def zeroed_from(runner: Runner, x: Array, ends: Array) -> Array:
    """Return `x` with zeros along the last axis, from each row's end on."""
    return runner.xp.where(runner.xp.arange(x.shape[-1]) < ends[..., None], x, 0)


def spoil_misfits(runner: Runner, out: Array, fits: Array) -> None:
    if runner.xp is not np:
        out += runner.xp.where(fits, 0, np.nan).astype(out.dtype)[..., None]


class RaggedLinear(Operation):
    has_batched_others = True

    @property
    def is_linear(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index == 0

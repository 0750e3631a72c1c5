"""What operations share whose signals each have a length of their own. The lengths are their second source.

A length that does not fit its row is an error on the host, and gives NaN on a GPU.
"""

from fractions import Fraction

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.operation import Operation
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner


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


def store_own_samples(
    runner: Runner,
    x: Array,
    lengths: Array,
    out: Array,
    ratio: Fraction = Fraction(1),
    longest: int | None = None,
) -> Array:
    """Fill `out` with each row's first ``ceil(length * ratio)`` samples, and then zeros.

    With `longest`, a length that does not fit spoils its row.
    """
    return runner.run(_bind_own_samples, (x, lengths[..., None], out), ratio, longest)


def _bind_own_samples(
    builder: Builder, x: View, lengths: View, out: View, ratio: Fraction, longest: int | None
) -> None:
    numbers = ratio.numerator, ratio.denominator, longest or 0
    if not bind_per_element(
        builder, "axes/zero_tails", (x, lengths, out), *numbers, SPOILS=longest is not None
    ):
        builder.add(_copy_own_samples, (x, lengths, out), ratio)


def _copy_own_samples(x: Array, lengths: Array, out: Array, ratio: Fraction) -> None:
    ends = -(-lengths * ratio.numerator // ratio.denominator)
    out[...] = np.where(np.arange(x.shape[-1]) < ends, x, 0)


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

"""Shrinks images on the host, to the means of small rectangles of pixels."""

from operator import floordiv
from typing import NamedTuple, Protocol

from ..arrays.kinds import Array, Shape
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..maths.precision import Precision, precision_of

_LARGEST_BIN, _LEAST_BINS = 4, 128  # These count along one axis.


class BinningKernel(Protocol):
    def __call__(self, builder: Builder, pixels: View, means: View, /) -> None:
        """Add the launch. Both arrays are contiguous."""


class Binning(NamedTuple):
    rows: int
    columns: int
    precision: Precision

    @property
    def kernel_type(self) -> type[BinningKernel]:
        return BinningKernel


def bin_sizes_for(size: Shape) -> Shape:
    """A volume keeps all its planes."""
    return (1,) * (len(size) - 2) + tuple(min(_LARGEST_BIN, max(1, n // _LEAST_BINS)) for n in size[-2:])


def binned(runner: Runner, pixels: Array, bin_sizes: Shape) -> Array:
    if max(bin_sizes) == 1:
        return pixels
    means = runner.empty((*pixels.shape[:2], *map(floordiv, pixels.shape[2:], bin_sizes)), pixels.dtype)
    return runner.run(
        _bind, (pixels, means), Binning(bin_sizes[-2], bin_sizes[-1], precision_of(pixels.dtype))
    )


def _bind(builder: Builder, pixels: View, means: View, plan: Binning) -> None:
    if kernel := builder.backend.kernel(plan):
        kernel(builder, pixels, means)
    else:
        bins = (
            pixels.framed(plan.columns, plan.columns).moved_last(pixels.ndim - 2).framed(plan.rows, plan.rows)
        )
        builder.add(_by_array_operations, (bins, means.swapped()))


def _by_array_operations(bins: Array, means: Array) -> None:
    bins.mean(axis=(-3, -1), out=means)

"""Cross spectra in which the frequencies that stand out from the noise count alike, and the rest hardly."""

import functools
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.kinds import Array, Shape
from ..engine.layout import View
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..maths.precision import Precision, precision_of
from ..maths.twiddles import Table
from .spectra import frequencies_of


class Floor(NamedTuple):
    """A frequency counts in full once it is past so many times the noise, plus this share of the mean."""

    of_noise: float
    of_mean: float


class Cross(NamedTuple):
    spectra: Array  # These are half spectra, (pairs, ...).
    totals: Array  # Each sums the sizes of a whole spectrum's bins. A GPU leaves that for later.


class WhiteningKernel(Protocol):
    def __call__(
        self,
        builder: Builder,
        first: View,
        second: View,
        roll_off: View,
        is_high: View,
        totals: View,
        cross: View,
        /,
    ) -> None:
        """Add the launch that does all of `whitened_cross`. `is_high` marks the rows that show the noise."""


class Whitening(NamedTuple):
    size: Shape
    floor: Floor
    precision: Precision

    @property
    def kernel_type(self) -> type[WhiteningKernel]:
        return WhiteningKernel


def whitened_cross(runner: Runner, first: Array, second: Array, size: Shape, floor: Floor) -> Cross:
    """The spectra are (pairs, channels, ...), of images of that `size`. Either may have one for all pairs."""
    pairs, plan = max(len(first), len(second)), Whitening(size, floor, precision_of(first.dtype))
    cross = Cross(
        runner.empty((pairs, *first.shape[2:]), first.dtype), runner.empty((pairs,), np.dtype(float))
    )
    runner.run(_bind, (first, second, cross.totals, cross.spectra), plan)
    return cross


def _roll_off(size: Shape) -> Table:
    """The highest frequencies hold mostly aliasing, and the mean shows no shift."""
    gains = functools.reduce(np.multiply.outer, [np.cos(np.pi * f) ** 2 for f in frequencies_of(size)])
    gains.flat[0] = 0
    return np.asarray(gains)


def _high_bins(size: Shape) -> tuple[slice, ...]:
    """The noise shows where the frequency is high along every axis."""
    return tuple(slice(n // 4, n - n // 4) for n in size)


def _high_rows(size: Shape) -> Table:
    is_high = np.zeros(size[:-1], bool)
    is_high[_high_bins(size[:-1])] = True
    return is_high


def _bind(builder: Builder, first: View, second: View, totals: View, cross: View, plan: Whitening) -> None:
    roll_off = builder.table(_roll_off, plan.precision.real, plan.size)
    if kernel := builder.backend.kernel(plan):
        kernel(
            builder,
            first,
            second,
            roll_off,
            builder.table(_high_rows, np.dtype(bool), plan.size),
            totals,
            cross,
        )
    else:
        builder.compute(_by_array_operations, (first, second, roll_off, totals, cross), plan)


def _by_array_operations(
    runner: Runner, first: Array, second: Array, roll_off: Array, totals: Array, cross: Array, plan: Whitening
) -> None:
    runner.xp.multiply(first[:, 0].conj(), second[:, 0], out=cross)
    for channel in range(1, first.shape[1]):
        cross += first[:, channel].conj() * second[:, channel]
    magnitudes, own = abs(cross), tuple(range(1, cross.ndim))
    noise, mean = (
        each.mean(axis=own, keepdims=True) for each in (magnitudes[:, *_high_bins(plan.size)], magnitudes)
    )
    if runner.xp is not np:
        runner.run(_bind_on_a_gpu, (magnitudes, noise, mean, roll_off, cross), plan.floor)
        return
    floor = plan.floor.of_noise * noise + plan.floor.of_mean * mean
    gains = roll_off * magnitudes / (magnitudes**2 + (floor**2 + np.finfo(floor.dtype).tiny))
    cross *= gains
    magnitudes *= gains
    totals[...] = 2 * magnitudes.sum(axis=own) - magnitudes[..., :1].sum(axis=own)


def _bind_on_a_gpu(
    builder: Builder, magnitudes: View, noise: View, mean: View, roll_off: View, cross: View, floor: Floor
) -> None:
    views = magnitudes, noise, mean, roll_off, cross
    bind_per_element(builder, "images/whiten", views, OF_NOISE=floor.of_noise, OF_MEAN=floor.of_mean)

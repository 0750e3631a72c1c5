"""Sums of the distances between two signals' short-time magnitudes, from which spectral losses are made."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..engine.batches import along_one_axis
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation
from ..engine.program import Builder, Runner
from ..frames.backward import bind_fused, by_chain_rule, spectra_of
from ..frames.backward_plan import Backward, Distance, Sum
from ..frames.composed_levels import power_of, summed_levels
from ..frames.plan import Extras, Stft
from ..frames.stft import frame_count
from .plan import DistanceSums
from .terms import distance_term


@dataclass(frozen=True)
class Distances(Operation):
    """Takes two real arrays of signals (..., samples) to each pair's `Sum`s.

    The plan is for magnitudes, and its extras are the further sources.
    """

    plan: Stft
    distance: Distance

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.plan.precision.real, self.plan.precision.real, *self.plan.extra_dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        frame_count(self.plan.framing, shape)
        return ArraySpec((*shape[:-1], len(Sum)), self.plan.precision.real)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        (first, second), sums = _alike(builder, x, others[0]), along_one_axis(builder, out)
        if kernel := builder.backend.kernel(DistanceSums(self.plan, self.distance)):
            kernel(builder, first, second, self.plan.extras(others[1:]), sums)
        else:
            builder.compute(_store_sums, (sums, first, second, *others[1:]), self.plan, self.distance)

    @property
    def is_differentiable(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index < 2

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        own_energy = Sum.SECOND_ENERGY if index else Sum.FIRST_ENERGY
        return _DistancesGradient(self.plan, self.distance._replace(own_energy=own_energy))

    def with_batch_axis(self) -> Operation | None:
        return None if self.plan.source_window else self


@dataclass(frozen=True)
class _DistancesGradient(Operation):
    """Gives one signal's gradient, from that of the sums and from the sources of `Distances`."""

    plan: Stft
    distance: Distance

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return *[self.plan.precision.real] * 3, *self.plan.extra_dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(others[0], self.plan.precision.real)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        first, second = _alike(builder, *others[:2])
        own, other = (first, second) if self.distance.own_energy == Sum.FIRST_ENERGY else (second, first)
        of_sums, backward = along_one_axis(builder, x), Backward(self.plan, self.distance)
        if builder.backend.kernel(backward):
            for_every_frame = of_sums.with_axis(1)
            bind_fused(builder, for_every_frame, own, other, self.plan.extras(others[2:]), out, backward)
        else:
            views = along_one_axis(builder, out), of_sums, own, other, *others[2:]
            builder.compute(_store_gradients, views, self.plan, self.distance)


def _alike(builder: Builder, *signals: View) -> list[View]:
    """Return the signals with one batch axis, and the same strides."""
    first, second = (along_one_axis(builder, each) for each in signals)
    if first.strides == second.strides:
        return [first, second]
    return [each if each.is_contiguous else builder.converted(each, each.dtype) for each in (first, second)]


def _magnitudes(runner: Runner, spectra: Array, plan: Stft, extras: Extras, floor: float) -> Array:
    return summed_levels(runner, runner.xp.maximum(power_of(spectra), floor), plan, extras)


def _store_sums(runner: Runner, sums: Array, x: Array, y: Array, *rest: Any) -> None:
    *weights, plan, distance = rest
    extras = plan.extras(weights)
    for row, *pair in zip(sums, x, y, strict=True):
        first, second = (
            _magnitudes(runner, spectra_of(runner, each, plan, extras), plan, extras, distance.floor)
            for each in pair
        )
        with np.errstate(all="ignore"):
            for which in Sum:
                term = distance_term(runner.xp, which, first, second, distance.squares_logs)
                row[which] = term.sum(dtype=np.float64)


def _store_gradients(
    runner: Runner, out: Array, of_sums: Array, own: Array, other: Array, *rest: Any
) -> None:
    *weights, plan, distance = rest
    for row in range(len(own)):
        out[row] = _of_one_signal(
            runner, of_sums[row], own[row], other[row], plan, plan.extras(weights), distance
        )


def _of_one_signal(
    runner: Runner, of_sums: Array, x: Array, y: Array, plan: Stft, extras: Extras, distance: Distance
) -> Array:
    """Return the gradient of `x`.

    Kernels have this in `DistanceGrads` of kernels/common/frames/gradients.h.
    """
    xp, spectra = runner.xp, spectra_of(runner, x, plan, extras)
    own, other = (
        _magnitudes(runner, each, plan, extras, distance.floor)
        for each in (spectra, spectra_of(runner, y, plan, extras))
    )
    sign = xp.sign(own - other)
    with np.errstate(all="ignore"):
        of_log = (2 * xp.log(own / other) if distance.squares_logs else sign) / own
    grads = 2 * (of_sums[Sum.SQUARED_DIFFERENCE] * (own - other) + of_sums[distance.own_energy] * own)
    grads += of_sums[Sum.ABSOLUTE_DIFFERENCE] * sign + of_sums[Sum.LOG_DISTANCE] * xp.where(
        own > 0, of_log, 0
    )
    return by_chain_rule(runner, grads, spectra, plan, len(x), extras, distance.floor)

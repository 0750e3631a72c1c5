"""Sums of the distances between two signals' short-time magnitudes, from which spectral losses are made."""

from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..backends.program import Builder, Runner
from ..plans.backward import Backward, Distance, Sum
from ..plans.framing import Stft
from ..plans.layout import Form, View
from ..plans.mel import frozen_weights
from .backward import by_chain_rule, flattened, fused, power_of, spectra_of
from .base import Operation
from .composite import Composite
from .matrices import product
from .stft import frame_count


@dataclass(frozen=True)
class Distances(Operation):
    """From two real arrays of signals (..., samples) to each pair's `Sum`s. The plan is for magnitudes."""

    plan: Stft
    distance: Distance

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.precision.real,) * 2

    def result(self, shape: Shape, *others: Shape) -> Form:
        frame_count(self.plan.framing, shape)
        return Form((*shape[:-1], len(Sum)), self.plan.precision.real)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(_store_sums, (x, *others, out), self.plan, self.distance)

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        distance = self.distance._replace(own_energy=Sum.SECOND_ENERGY if index else Sum.FIRST_ENERGY)
        return Composite(_pullback, (self.plan, distance), (self.plan.precision.real,) * 3)

    def with_batch_axis(self) -> Operation:
        return self


def _alike(runner: Runner, *signals: Array) -> list[Array]:
    return [flattened(runner.xp.ascontiguousarray(each)) for each in signals]


def _magnitudes(runner: Runner, spectra: Array, plan: Stft, floor: float) -> Array:
    magnitudes = runner.xp.sqrt(runner.xp.maximum(power_of(spectra), floor))
    return product(runner, magnitudes, frozen_weights(plan.mel)) if plan.mel else magnitudes


def _bind_fused(
    builder: Builder, first: View, second: View, sums: View, plan: Stft, distance: Distance
) -> None:
    kernel = builder.backend.distances_kernel(plan, distance)
    assert kernel is not None
    kernel(builder, first, second, sums)


def _store_sums(runner: Runner, x: Array, y: Array, out: Array, plan: Stft, distance: Distance) -> None:
    pairs, sums = _alike(runner, x, y), flattened(out)
    if runner.backend.distances_kernel(plan, distance):
        runner.run(_bind_fused, (*pairs, sums), plan, distance)
        return
    for row, *pair in zip(sums, *pairs, strict=True):
        first, second = (
            _magnitudes(runner, spectra_of(runner, each, plan), plan, distance.floor) for each in pair
        )
        with np.errstate(all="ignore"):
            difference, logs = first - second, runner.xp.log(first / second)
        terms = {
            Sum.SQUARED_DIFFERENCE: difference * difference,
            Sum.ABSOLUTE_DIFFERENCE: abs(difference),
            Sum.LOG_DISTANCE: logs * logs if distance.squares_logs else abs(logs),
            Sum.FIRST_ENERGY: first * first,
            Sum.SECOND_ENERGY: second * second,
        }
        for which, values in terms.items():
            row[which] = values.sum(dtype=np.float64)


def _pullback(runner: Runner, gradient: Array, x: Array, y: Array, plan: Stft, distance: Distance) -> Array:
    own, other = _alike(runner, x, y)[:: 1 if distance.own_energy == Sum.FIRST_ENERGY else -1]
    of_sums, backward = flattened(gradient), Backward(plan, distance)
    if runner.backend.backward_kernel(backward):
        for_every_frame = runner.xp.broadcast_to(of_sums[:, None], (len(own), 2, len(Sum)))
        return fused(runner, for_every_frame, own, other, backward).reshape(x.shape)
    out = runner.empty(own.shape, x.dtype)
    for row in range(len(own)):
        out[row] = _of_one_signal(runner, of_sums[row], own[row], other[row], plan, distance)
    return out.reshape(x.shape)


def _of_one_signal(
    runner: Runner, of_sums: Array, x: Array, y: Array, plan: Stft, distance: Distance
) -> Array:
    """As `DistanceSlopes` in kernels/common/slopes.h."""
    xp, spectra = runner.xp, spectra_of(runner, x, plan)
    own, other = (
        _magnitudes(runner, each, plan, distance.floor) for each in (spectra, spectra_of(runner, y, plan))
    )
    sign = xp.sign(own - other)
    with np.errstate(all="ignore"):
        of_log = (2 * xp.log(own / other) if distance.squares_logs else sign) / own
    slopes = 2 * (of_sums[Sum.SQUARED_DIFFERENCE] * (own - other) + of_sums[distance.own_energy] * own)
    slopes += of_sums[Sum.ABSOLUTE_DIFFERENCE] * sign + of_sums[Sum.LOG_DISTANCE] * xp.where(
        own > 0, of_log, 0
    )
    return by_chain_rule(runner, slopes, spectra, plan, len(x), distance.floor)

"""Mel-frequency cepstral coefficients."""

from dataclasses import dataclass

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..backends.program import Builder, Runner
from ..plans.cepstrum import Cosines
from ..plans.framing import Stft
from ..plans.layout import Form, View, frame_major
from ..plans.transform import Kind, Transform
from .backward import from_values
from .base import Cut, Operation, batch_cuts
from .composite import Composite
from .cosine import bind_cosine
from .matrices import product
from .stft import bind_new_stft, frame_count, stft


@dataclass(frozen=True)
class Cepstrum(Operation):
    """From signals (..., samples) to (..., count, frames): the orthonormal DCT of mel decibels."""

    plan: Stft
    count: int
    depth: float | None  # of a floor under each signal's loudest, in dB
    lifter: float

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> Form:
        result_shape = (*shape[:-1], self.count, frame_count(self.plan.framing, shape))
        return Form(result_shape, self.plan.target_dtype, frame_major(len(result_shape)))

    def cuts(self, shape: Shape, *others: Shape) -> list[Cut]:
        return batch_cuts(shape, range(len(shape) - 1))

    @property
    def _cosines(self) -> Cosines:
        return Cosines(self.plan.values_per_frame, self.count, self.depth, self.lifter, self.plan.precision)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        decibels, bands = bind_new_stft(builder, x, self.plan), self.plan.values_per_frame
        cosines = self._cosines
        if kernel := builder.backend.cepstrum_kernel(cosines):
            kernel(builder, decibels, out.swapped())
            return
        if self.depth is not None:
            builder.compute(_raise_to_floor, (decibels,), self.depth)
        dct = Transform(
            Kind.DCT2, bands, x.ndim, self.plan.precision, scale=(2 * bands) ** -0.5, first_weight=0.5**0.5
        )
        bind_cosine(builder, decibels, decibels, dct)
        builder.compute(_lift, (decibels, builder.table(Cosines.lifts, out.dtype, cosines), out))

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        options = self.plan, frozen(self._cosines.basis().T), self.depth
        return Composite(_pullback, options, (self.plan.target_dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return self


def _pullback(
    runner: Runner, gradient: Array, x: Array, plan: Stft, basis: FrozenArray, depth: float | None
) -> Array:
    of_decibels = product(runner, gradient.swapaxes(-1, -2), basis)
    if depth is None:
        return from_values(runner, of_decibels, x, plan)
    # The floor follows the loudest value, which therefore gets the gradient of all that lie under it.
    decibels = stft(runner, x, plan)
    loudest = _loudest(runner, decibels)
    of_floor, is_loudest = of_decibels * (decibels < loudest - depth), decibels == loudest
    each_signal = {"axis": (-2, -1), "keepdims": True}
    of_decibels += (
        is_loudest * (of_floor.sum(**each_signal) / runner.xp.maximum(is_loudest.sum(**each_signal), 1))
        - of_floor
    )
    return from_values(runner, of_decibels, x, plan)


def _loudest(runner: Runner, decibels: Array) -> Array:
    return runner.xp.where(decibels < np.inf, decibels, -np.inf).max(axis=(-2, -1), keepdims=True)


def _raise_to_floor(runner: Runner, decibels: Array, depth: float) -> None:
    runner.xp.maximum(decibels, _loudest(runner, decibels) - depth, out=decibels)


def _lift(runner: Runner, coefficients: Array, weights: Array, out: Array) -> None:
    runner.xp.multiply(coefficients[..., : len(weights)], weights, out=out.swapaxes(-1, -2))

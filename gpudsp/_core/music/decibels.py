"""Powers to decibels, with a floor under each signal's loudest. A signal has the last two axes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays.host import to_host
from ..arrays.kinds import Array, DType, Shape
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits
from ..engine.program import Builder, Runner
from ..features.floors import loudest_of, pass_through_floor
from ..frames.levels import DECIBELS
from ..maths.precision import precision_of
from .plan import Levels


def _with_two_axes(values: Array) -> Array:
    return values[(None,) * (2 - values.ndim) + (...,)]


def _bind_levels(builder: Builder, powers: View, out: View, plan: Levels) -> None:
    if kernel := builder.backend.kernel(plan):
        if not powers.is_contiguous:
            builder.copy(powers, out)
        kernel(builder, powers if powers.is_contiguous else out, out)
    else:
        builder.compute(_by_array_operations, (powers, out), plan.log.floor)


def _by_array_operations(runner: Runner, powers: Array, out: Array, least: float) -> None:
    runner.xp.log10(runner.xp.maximum(powers, least, out=out), out=out)
    out *= 10


@dataclass(frozen=True)
class Decibels(Operation):
    least: float  # Smaller powers are raised to it.
    # This power is 0 dB. None stands for each signal's loudest, and a function gets each signal on the host.
    reference: float | Callable[[Array], float] | None
    depth: float | None
    dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(shape, self.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        is_pointwise = self.depth is None and isinstance(self.reference, float)
        return batch_splits(shape, range(len(shape) - (0 if is_pointwise else 2)))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._store, (x, out))

    def _store_levels(self, runner: Runner, powers: Array, out: Array) -> Array:
        return runner.run(
            _bind_levels, (powers, out), Levels(DECIBELS._replace(floor=self.least), precision_of(self.dtype))
        )

    def _store(self, runner: Runner, powers: Array, out: Array) -> None:
        powers = _with_two_axes(powers)
        levels = self._store_levels(runner, powers, _with_two_axes(out))
        if self.depth is not None or self.reference is None:
            loudest = loudest_of(runner, levels)
        if self.depth is not None:
            runner.xp.maximum(levels, loudest - self.depth, out=levels)
        if self.reference is None:
            levels -= loudest
        elif callable(self.reference):
            for index in np.ndindex(powers.shape[:-2]):
                levels[index] -= self.level_of(self.reference(to_host(powers[index])))
        elif self.reference != 1:
            levels -= self.level_of(self.reference)

    def level_of(self, power: float) -> float:
        return 10 * math.log10(max(float(power), self.least))

    @property
    def is_differentiable(self) -> bool:
        return not callable(self.reference)

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(self._pullback, (), (self.dtype, self.dtype))

    def _pullback(self, runner: Runner, gradient: Array, x: Array) -> Array:
        powers, gradient = _with_two_axes(x), _with_two_axes(gradient).copy()
        levels = self._store_levels(runner, powers, runner.empty(powers.shape, self.dtype))
        total = gradient.sum(axis=(-2, -1), keepdims=True)
        if self.depth is not None:
            pass_through_floor(runner, gradient, levels, self.depth)
        if self.reference is None:
            is_loudest = levels == loudest_of(runner, levels)
            gradient -= is_loudest * total / is_loudest.sum(axis=(-2, -1), keepdims=True)
        return (gradient * DECIBELS.scale / runner.xp.where(powers >= self.least, powers, np.inf)).reshape(
            x.shape
        )

"""A spectral loss, from the sums of `Distances` at each of its resolutions."""

from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation
from ..engine.program import Builder
from ..frames.backward_plan import Sum
from .plan import Loss


@dataclass(frozen=True)
class LossOfSums(Operation):
    """Takes sums (resolutions, signals, the `Sum`s) to one number."""

    plan: Loss

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.precision.real,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((), self.plan.precision.real)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if kernel := builder.backend.kernel(self.plan):
            kernel(builder, x, None, out)
        else:
            builder.add(_store_loss, (x, out), self.plan.weights())

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return _SumsGradient(self.plan)


@dataclass(frozen=True)
class _SumsGradient(Operation):
    """Gives the gradient of the sums, from that of the loss and from the sums."""

    plan: Loss

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.precision.real,) * 2

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(others[0], self.plan.precision.real)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if kernel := builder.backend.kernel(self.plan):
            kernel(builder, others[0], x, out)
        else:
            builder.add(_store_grads, (x, others[0], out), self.plan.weights())


def _store_loss(sums: Array, out: Array, weights: Array) -> None:
    totals = sums.sum(axis=1, dtype=float)
    with np.errstate(all="ignore"):
        convergence = np.sqrt(totals[:, Sum.SQUARED_DIFFERENCE] / totals[:, Sum.SECOND_ENERGY])
        out[...] = (weights * np.column_stack([convergence, totals])).sum(where=weights != 0)


def _store_grads(gradient: Array, sums: Array, out: Array, weights: Array) -> None:
    """Where the magnitudes are equal, the convergence has a gradient of zero, as a norm has."""
    totals, grads = sums.sum(axis=1, dtype=float), weights[:, 1:].copy()
    squared, energy = totals[:, Sum.SQUARED_DIFFERENCE], totals[:, Sum.SECOND_ENERGY]
    counts = (weights[:, 0] != 0) & (squared != 0)
    with np.errstate(all="ignore"):
        half = weights[:, 0] * np.sqrt(squared / energy) / 2
        grads[:, Sum.SQUARED_DIFFERENCE] += np.where(counts, half / squared, 0)
        grads[:, Sum.SECOND_ENERGY] -= np.where(counts, half / energy, 0)
        out[...] = gradient * grads[:, None]

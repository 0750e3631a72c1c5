"""Derivatives along a row, from the polynomial that fits each value's neighbours best."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import Span, padded_span
from ..axes.periodic import folded
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate, halo_split
from ..engine.program import Builder, Runner
from ..filters.fir import Fir


def derivative_taps(width: int, order: int) -> FrozenArray:
    """Return Savitzky and Golay's filter, for a polynomial whose degree is the derivative's order."""
    half = width // 2
    fit = np.linalg.pinv(np.vander(np.linspace(1, -1, width), order + 1))
    return frozen(fit[0] * math.prod(k / half for k in range(1, order + 1)))


@dataclass(frozen=True)
class HeldAtTheEnds(Operation):
    """The filter's outputs, of which those that would reach past an end repeat the nearest that does not."""

    fir: Fir  # Its mode is "same".

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.fir.source_dtypes

    @property
    def half(self) -> int:
        return self.fir.taps.shape[0] // 2

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return self.fir.result(shape)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time = len(shape) - 1
        return [*batch_splits(shape, range(time)), halo_split(time, time, shape[-1], 2 * self.half)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        self.fir.bind(builder, x, out)
        builder.add(_hold, (out,), self.half)

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_adjoint, (self,), (self.fir.result_dtype,))

    def with_batch_axis(self) -> Operation:
        return self


def _hold(out: Array, half: int) -> None:
    out[..., :half], out[..., -half:] = out[..., half : half + 1], out[..., -half - 1 : -half]


def _adjoint(runner: Runner, gradient: Array, held: HeldAtTheEnds) -> Array:
    half, length = held.half, gradient.shape[-1]
    inside = folded(runner, gradient, half, length - 2 * half, "edge")
    spread = padded_span(runner.xp, inside, Span(-half, length - half), inside.dtype)
    return evaluate(runner, held.fir.adjoint(gradient.shape), spread)

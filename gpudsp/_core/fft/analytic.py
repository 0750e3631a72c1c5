"""The analytic signal: real rows without their negative frequencies."""

from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import axis_length, resized
from ..axes.padding import bind_weighed, fitted
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate, other_axes
from ..engine.program import Builder, Runner
from ..maths.factors import is_smooth
from ..maths.precision import Precision
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table
from .chirps import Chirps
from .plan import Transform, real_bins
from .transform import bind_chirps, bind_fused, bind_new_transform, bind_transform, forward_plan


@dataclass(frozen=True)
class Analytic(Operation):
    axis: int
    points: int | None  # The rows are cut or padded to so many.
    precision: Precision

    is_lazy_when_whole = False

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.precision.real,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(
            resized(shape, self.axis, self.points or axis_length(shape, self.axis)), self.precision.complex
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, other_axes(len(shape), self.axis))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        n = out.shape[self.axis]
        plan = Transform(Kind.ANALYTIC, n, self.axis, self.precision, inverse=True, scale=1 / n)
        if bind_fused(builder, x, out, plan):
            return
        rows = x.cropped(self.axis, min(n, x.shape[self.axis])).moved_last(self.axis)
        # A GPU takes such a length by two convolutions for each of two DFTs, and one will do.
        is_by_convolution = builder.backend.xp is not np and not is_smooth(n)
        (_bind_as_convolution if is_by_convolution else _bind_by_spectrum)(
            builder, rows, out.moved_last(self.axis)
        )

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_project_back, (self, shape[self.axis]), (self.precision.complex,))

    def with_batch_axis(self) -> Operation:
        return Analytic(self.axis + 1, self.points, self.precision)


def _project_back(runner: Runner, gradient: Array, operation: Analytic, length: int) -> Array:
    """The transpose of the Hilbert transform is its negative."""
    turned = evaluate(runner, operation, gradient.imag).imag
    return fitted(runner, gradient.real - turned, operation.axis, length)


def _gains(n: int) -> Table:
    """Return the gains of the bins up to the middle, with the inverse transform's scale."""
    gains = np.full(n // 2 + 1, 2 / n)
    gains[real_bins(n)] = 1 / n
    return gains


def _bind_by_spectrum(builder: Builder, x: View, out: View) -> None:
    n = out.shape[-1]
    forward = forward_plan(x, n)
    half = bind_new_transform(builder, x, forward)
    # Transforms pad for themselves, but on a GPU a long one would take another launch for it.
    padded = half if builder.backend.xp is np else builder.scratch(out.shape, out.dtype)
    bind_weighed(builder, half, builder.table(_gains, out.dtype, n), padded)
    bind_transform(builder, padded, out, forward._replace(kind=Kind.COMPLEX, inverse=True))


@dataclass(frozen=True)
class _AnalyticTaps(Chirps):
    """The circular convolution of `outputs` samples, as a linear one of a fast length."""

    def before(self) -> Table:
        return np.ones(self.inputs)

    def response(self, length: int) -> Table:
        n = self.outputs
        taps = np.fft.ifft(_gains(n), n, norm="forward")
        earlier = taps[n - self.inputs + 1 :]
        return np.fft.fft(
            np.concatenate([taps, np.zeros(length - self.least_length), earlier]), norm="forward"
        )

    def after(self) -> Table:
        return np.ones(self.outputs)


def _bind_as_convolution(builder: Builder, x: View, out: View) -> None:
    bind_chirps(builder, x, out, _AnalyticTaps(x.shape[-1], out.shape[-1]))

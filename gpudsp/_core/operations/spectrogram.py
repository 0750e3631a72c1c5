"""The operation of the short-time functions."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

from ..arrays.kinds import Array, DType, Shape
from ..backends.program import Builder, Runner
from ..plans.framing import Output, Stft
from ..plans.layout import Form, Grid, View, frame_major
from .backward import from_spectra, from_values
from .base import Cut, OnRows, Operation, batch_cuts, frame_cuts
from .composite import Composite
from .stft import bind_stft, frame_count


@dataclass(frozen=True)
class Spectrogram(OnRows):
    """From signals (..., samples) to (..., bins or bands, frames)."""

    plan: Stft

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> Form:
        values, dtype = self._frame
        frames = frame_count(self.plan.framing, shape)
        return Form((*shape[:-1], values, frames), dtype, frame_major(len(shape) + 1))

    @cached_property
    def _frame(self) -> tuple[int, DType]:
        return self.plan.values_per_frame, self.plan.target_dtype

    def cuts(self, shape: Shape, *others: Shape) -> list[Cut]:
        time = len(shape) - 1
        return batch_cuts(shape, range(time)) + frame_cuts(self.plan.framing, shape[-1], time, time + 1)

    def kernel_choice(self, grid: Grid, *others: Shape) -> Hashable:
        # A signal that is shorter than its padding has another border.
        return True if grid.length > self.plan.framing.pad else None

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        bind_stft(builder, x, out.swapped(), self.plan)

    @property
    def is_linear(self) -> bool:
        return self.plan.output == Output.SPECTRUM

    @property
    def is_differentiable(self) -> bool:
        return True

    def adjoint(self, shape: Shape) -> Operation | None:
        return (
            Composite(_adjoint, (self.plan, shape[-1]), (self.plan.target_dtype,)) if self.is_linear else None
        )

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return self.adjoint(*shapes) or Composite(
            _pullback, (self.plan,), (self.plan.target_dtype, *self.source_dtypes)
        )

    def with_batch_axis(self) -> Operation:
        return self


def _adjoint(runner: Runner, gradient: Array, plan: Stft, length: int) -> Array:
    return from_spectra(runner, gradient.swapaxes(-1, -2), plan, length)


def _pullback(runner: Runner, gradient: Array, x: Array, plan: Stft) -> Array:
    return from_values(runner, gradient.swapaxes(-1, -2), x, plan)

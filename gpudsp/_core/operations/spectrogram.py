"""The operation of the short-time functions."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..backends.program import Builder, Runner
from ..plans.framing import Stft
from ..plans.layout import Form, Grid, View, frame_major
from ..plans.levels import Output
from .backward import for_each_signal, from_spectra, from_values
from .base import Cut, OnRows, Operation, batch_cuts, frame_cuts
from .composite import Composite
from .stft import bind_clips, frame_count


@dataclass(frozen=True)
class OnFrames(Operation):
    """An operation on the frames of signals. If its plan is ragged, their lengths are its second source."""

    plan: Stft

    has_batched_others = True

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype, *[np.dtype(np.int64)] * self.plan.framing.is_ragged)

    def ragged(self) -> Self:
        return replace(self, plan=self.plan._replace(framing=self.plan.framing._replace(is_ragged=True)))

    def cuts(self, shape: Shape, *others: Shape) -> list[Cut]:
        return batch_cuts(shape, range(len(shape) - 1))

    @property
    def is_differentiable(self) -> bool:
        return True

    @abstractmethod
    def backward(self, runner: Runner, gradient: Array, x: Array, lengths: Array = None) -> Array: ...

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_backward, (self,), (self.plan.target_dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return self

    def own_frames(self, runner: Runner, x: Array, lengths: Array) -> Array:
        """Shape (..., frames, 1): whether each frame is one of its signal's own."""
        framing = self.plan.framing
        counts = framing.frame_counts(for_each_signal(runner, lengths, x))
        return runner.xp.arange(framing.frames(x.shape[-1]))[:, None] < counts[..., None, None]


def _backward(runner: Runner, *arguments: Any) -> Array:
    *arrays, operation = arguments
    return operation.backward(runner, *arrays)


@dataclass(frozen=True)
class Spectrogram(OnFrames, OnRows):
    """From signals (..., samples) to (..., bins or bands, frames)."""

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
        framing = self.plan.framing
        return (
            True if not others and grid.length > framing.pad and grid.length > (framing.after or 0) else None
        )

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        bind_clips(builder, x, others[0] if others else None, out.swapped(), self.plan)

    @property
    def is_linear(self) -> bool:
        return self.plan.output == Output.SPECTRUM

    def backward(self, runner: Runner, gradient: Array, x: Array, lengths: Array = None) -> Array:
        return from_values(runner, gradient.swapaxes(-1, -2), x, self.plan, lengths)

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        if not self.is_linear:
            return super().pullback(index, *shapes)
        return Composite(
            _adjoint, (self.plan, shapes[0][-1]), (self.plan.target_dtype, *self.source_dtypes[1:])
        )


def _adjoint(runner: Runner, gradient: Array, *rest: Any) -> Array:
    *lengths, plan, length = rest
    return from_spectra(runner, gradient.swapaxes(-1, -2), plan, length, *lengths)

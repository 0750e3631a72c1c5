"""The operation of the short-time functions."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from ..arrays.kinds import Array, DType, Shape
from ..axes.lengths import for_each_signal
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, Sizes, View, frame_major
from ..engine.operation import OnRows, Operation, SplitAxis, batch_splits
from ..engine.program import Builder, Runner
from .backward import SignalGradient
from .levels import Output
from .plan import Extras, Framing, Stft
from .splitting import frame_splits, lazy_frame_splits
from .stft import bind_clips, frame_count


@dataclass(frozen=True)
class OnFrames(Operation):
    """An operation on the frames of signals. Its other sources are its plan's extras."""

    plan: Stft
    # The result's frames beyond a signal's own get this value.
    fill: float = field(default=0.0, kw_only=True)

    has_batched_others = True

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype, *self.plan.extra_dtypes)

    @property
    def work_per_byte(self) -> float:
        plan = self.plan
        return plan.work_per_frame / (plan.hop_bytes + plan.values_per_frame * plan.target_dtype.itemsize)

    def reframed(self, change: Callable[[Framing], Framing]) -> Self:
        return replace(self, plan=self.plan._replace(framing=change(self.plan.framing)))

    def ragged(self) -> Self:
        return self.reframed(lambda framing: framing._replace(is_ragged=True))

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return [] if self.plan.source_window else batch_splits(shape, range(len(shape) - 1))

    @property
    def is_differentiable(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index == 0

    def with_batch_axis(self) -> Operation | None:
        return None if self.plan.source_window else self

    def own_frames(self, runner: Runner, x: Array, lengths: Array) -> Array:
        """Return whether each frame is one of its signal's own, in the shape (..., frames, 1)."""
        framing = self.plan.framing
        counts = framing.frame_counts(for_each_signal(runner, lengths, x))
        return runner.xp.arange(framing.frames(x.shape[-1]))[:, None] < counts[..., None, None]

    def bind_fill(self, builder: Builder, x: View, others: tuple[View, ...], values: View) -> None:
        """Put the fill in `values` (..., frames, any), which are zero in the frames beyond a signal's own."""
        if self.fill:
            builder.compute(self._add_fill, (x, others[0], values))

    def _add_fill(self, runner: Runner, x: Array, lengths: Array, values: Array) -> None:
        values += runner.xp.where(self.own_frames(runner, x, lengths), 0, self.fill).astype(values.dtype)


class WithComposedGradient(OnFrames):
    """Its pullback is a function of whole arrays."""

    @abstractmethod
    def backward(self, runner: Runner, gradient: Array, x: Array, extras: Extras) -> Array: ...

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_backward, (self,), (self.plan.target_dtype, *self.source_dtypes))


def _backward(runner: Runner, gradient: Array, x: Array, *rest: Any) -> Array:
    *others, operation = rest
    return operation.backward(runner, gradient, x, operation.plan.extras(others))


@dataclass(frozen=True)
class Spectrogram(OnFrames, OnRows):
    """Takes signals (..., samples) to (..., bins or bands, frames)."""

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        values, dtype = self._frame
        frames = frame_count(self.plan.framing, shape)
        return ArraySpec(
            (*shape[:-1], values, frames), dtype, None if self.plan.mel else frame_major(len(shape) + 1)
        )

    @cached_property
    def _frame(self) -> tuple[int, DType]:
        return self.plan.values_per_frame, self.plan.target_dtype

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time = len(shape) - 1
        in_time = [] if others else frame_splits(self.plan.framing, shape[-1], time, time + 1)
        return super().splits(shape, *others) + in_time

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time = len(shape) - 1
        in_time = (
            [] if others else lazy_frame_splits(self.plan.framing, shape[-1], time, time + 1, self.reframed)
        )
        return super().splits(shape, *others) + in_time

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        # A signal that is shorter than its padding has another border.
        framing = self.plan.framing
        is_long = sizes.length > framing.pad and sizes.length > (framing.after or 0)
        return True if is_long and not framing.is_ragged else None

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if self.plan.output == Output.SPECTRUM:  # A kernel would put its fill in the imaginary parts too.
            bind_clips(builder, x, self.plan.extras(others), out.swapped(), self.plan)
            self.bind_fill(builder, x, others, out.swapped())
            return
        plan = (
            self.plan._replace(framing=self.plan.framing._replace(fill=self.fill)) if self.fill else self.plan
        )
        bind_clips(builder, x, plan.extras(others), out.swapped(), plan.in_c_order())

    @property
    def is_linear(self) -> bool:
        return self.plan.output == Output.SPECTRUM

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return SignalGradient(
            self.plan, is_frame_major=False, length=shapes[0][-1] if self.is_linear else None
        )

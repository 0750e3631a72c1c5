"""Each segment's power under one window or several tapers, and the mean or the largest of those."""

from dataclasses import dataclass, replace

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import resized
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.composite import Composite
from ..engine.layout import ONE_ITEM, ArraySpec, View, batch_of
from ..engine.operation import Operation, SplitAxis, batch_splits, other_axes
from ..engine.program import Builder, Runner
from ..frames.backward import from_values
from ..frames.splitting import frame_splits
from ..frames.stft import stft, values_shape
from .plan import SegmentPowers, Welch


@dataclass(frozen=True)
class TaperedSegments(Operation):
    """The bins take the place of the samples, and the segments lie along a new last axis."""

    plan: Welch
    axis: int  # It is not negative.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.frames.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        frames = self.plan.frames
        result_shape = (*resized(shape, self.axis, frames.bins), frames.framing.frames(shape[self.axis]))
        return ArraySpec(
            result_shape, frames.target_dtype, (*other_axes(len(result_shape), self.axis), self.axis)
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        in_time = frame_splits(self.plan.frames.framing, shape[self.axis], self.axis, len(shape))
        return batch_splits(shape, other_axes(len(shape), self.axis)) + in_time

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        bind_segment_powers(builder, x.moved_last(self.axis), out.moved_last(self.axis), self.plan)

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_pullback, (self,), (self.plan.frames.target_dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return replace(self, axis=self.axis + 1)


def _pullback(runner: Runner, gradient: Array, x: Array, operation: TaperedSegments) -> Array:
    xp, plan, axis = runner.xp, operation.plan, operation.axis
    of_frames = xp.moveaxis(gradient, axis, -1) * runner.table(Welch.weights, gradient.dtype, plan, 1)
    return xp.moveaxis(from_powers(runner, of_frames, xp.moveaxis(x, axis, -1), plan), -1, axis)


def from_powers(runner: Runner, gradient: Array, x: Array, plan: Welch) -> Array:
    """Return the signals' gradient, given that of their unweighted powers (..., frames, bins)."""
    first, *others = plan.under_each_taper()
    total = from_values(runner, gradient, x, first)
    for frames in others:
        total += from_values(runner, gradient, x, frames)
    return total


def bind_segment_powers(builder: Builder, x: View, powers: View, plan: Welch) -> None:
    """From signals (..., samples) to contiguous weighted powers (..., frames, bins)."""
    batch = batch_of(x, x, powers, (1, 1, 2))
    axis = batch[-1] if batch else ONE_ITEM
    kernel = (
        builder.backend.kernel(SegmentPowers(plan, axis.size * powers.shape[-2])) if plan.tapers else None
    )
    if kernel and len(batch) <= 1:
        kernel(builder, axis, x, powers)
    else:
        bind_flat(builder, bind_segment_powers if kernel else _bind_unfused, batch, (x, powers), (1, 2), plan)


def _bind_unfused(builder: Builder, x: View, powers: View, plan: Welch) -> None:
    builder.compute(_taper_by_taper, (x, powers), plan)


def _samples_of(frames: slice, plan: Welch) -> slice:
    span = plan.frames.framing.span_of(frames)
    return slice(span.start, span.stop)


def _taper_by_taper(runner: Runner, x: Array, powers: Array, plan: Welch) -> None:
    first, *others = plan.under_each_taper()
    weights = runner.table(Welch.weights, powers.dtype, plan, 1)
    for rows, frames in chunks(len(x), powers.shape[1], cells_per_chunk(runner.backend, first.frame_bytes)):
        samples = x[rows, _samples_of(frames, plan)]
        total = stft(runner, samples, first)
        for each in others:
            total += stft(runner, samples, each)
        runner.xp.multiply(total, weights, out=powers[rows, frames])


def reduce_powers(runner: Runner, x: Array, out: Array, plan: Welch) -> None:
    """Store the mean or the largest of the powers of signals (signals, samples), a chunk at a time."""
    count, total = plan.frames.framing.frames(x.shape[-1]), 0
    for rows, frames in chunks(len(x), count, cells_per_chunk(runner.backend, plan.frames.frame_bytes)):
        samples = x[rows, _samples_of(frames, plan)]
        powers = runner.empty(values_shape(samples.shape, plan.frames), out.dtype)
        runner.run(bind_segment_powers, (samples, powers), plan)
        if plan.is_max:
            total = runner.xp.maximum(powers.max(axis=1), total)
        else:
            total = powers.sum(axis=1, dtype=float) / count + total
        if frames.stop == count:
            out[rows], total = total, 0

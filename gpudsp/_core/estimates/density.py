"""SciPy's spectral estimates: averages over segments, and the segments' own spectra."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import batch_shape, resized
from ..axes.padding import bind_fitted, fitted
from ..engine.backend import MOST_LANES
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.composite import Composite
from ..engine.layout import ONE_ITEM, ArraySpec, Sizes, View, batch_of
from ..engine.operation import LazyGraph, OnRows, Operation, SplitAxis, batch_splits, other_axes
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..fft.plan import real_bins
from ..frames.levels import Output
from ..frames.plan import Stft
from ..frames.splitting import frame_splits
from ..frames.stft import bind_new_stft, bind_stft, stft
from .plan import FrameMean, Welch, WelchOfBatch
from .segment_powers import bind_segment_powers, from_powers, reduce_powers

_SORTED_AT_ONCE = 1 << 16  # So many values stay in the cache.


def crossed_shape(first: Shape, second: Shape, axis: int, bins: int) -> Shape:
    """The other axes broadcast, and the bins take the place of time."""
    batch = batch_shape(_time_last(first, axis), _time_last(second, axis))
    axis %= len(batch) + 1
    return (*batch[:axis], bins, *batch[axis:])


def _time_last(shape: Shape, axis: int) -> Shape:
    axis %= len(shape)
    return (*shape[:axis], *shape[axis + 1 :], shape[axis])


@dataclass(frozen=True)
class Density(OnRows):
    """A signal's power, or with a plan that keeps spectra two signals' cross spectrum, over its segments."""

    plan: Welch
    axis: int  # Time lies along it in each source, and frequency in the result.
    bins: int  # They are more than the plan's if a real signal's negative frequencies are wanted.
    is_median: bool = False
    is_coherence: bool = False
    one_segment: bool = False  # Later samples are ignored.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.frames.sample_dtype,) * (2 if self.plan.is_cross else 1)

    @property
    def work_per_byte(self) -> float:
        return self.plan.frames.work_per_frame / self.plan.frames.hop_bytes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        frames = self.plan.frames
        if not others:
            return ArraySpec(resized(shape, self.axis % len(shape), self.bins), frames.target_dtype)
        dtype = frames.precision.real if self.is_coherence else frames.target_dtype
        return ArraySpec(crossed_shape(shape, others[0], self.axis, self.bins), dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        if others:  # Both would have to be split alike.
            return []
        time = self.axis % len(shape)
        splits = batch_splits(shape, other_axes(len(shape), time))
        if self.is_median or self.one_segment:
            return splits
        in_time = frame_splits(self.plan.frames.framing, shape[time], time, None)
        return splits + [split._replace(takes_largest=self.plan.is_max) for split in in_time]

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        """A second signal is split along each axis that it shares with the first."""
        splits = self.splits(shape)
        if not others:
            return splits
        (other,) = others
        if self.is_coherence or len(other) > len(shape) or (len(other) < len(shape) and self.axis >= 0):
            return []
        shared = []
        for split in splits:
            axis = split.source_axis - len(shape) + len(other)
            if axis >= 0 and other[axis] == shape[split.source_axis]:
                shared.append(split._replace(other_axes=(axis,)))
            elif not split.with_halo and (axis < 0 or other[axis] == 1):
                shared.append(split._replace(other_axes=(None,)))
        return shared

    def in_stages(self, graph: LazyGraph, x: Array, *others: Array) -> Array:
        """The three means of a coherence can each be taken in pieces, and their ratio cannot."""
        if not self.is_coherence:
            return None
        (y,), cross = others, dataclasses.replace(self, is_coherence=False)
        if x.shape[self.axis] != y.shape[self.axis] or (x.ndim != y.ndim and self.axis >= 0):
            return None
        of_both = graph.run(cross, x, y)
        of_x, of_y = (graph.run(cross, each, each).real for each in (x, y))
        return (abs(of_both) / of_x) * (abs(of_both) / of_y)

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        if self.axis != -1 or self.plan.is_cross or self.one_segment or self.plan.tapers:
            return None
        return sizes.items == 1, min(self.plan.frames.framing.frames(sizes.length), MOST_LANES)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        first = second = x.moved_last(self.axis % x.ndim)
        if self.one_segment:
            first = second = first.cropped(-1, self.plan.frames.framing.width)
        if others:
            second = others[0].moved_last(self.axis % others[0].ndim)
        unpadded = first, second
        if others:
            length = max(first.shape[-1], second.shape[-1])
            first, second = (bind_fitted(builder, each, each.ndim - 1, length) for each in (first, second))
        out = out.moved_last(self.axis % out.ndim)
        if (
            self.bins == self.plan.frames.bins
            and not self.is_coherence
            and (out.ndim == 1 or out.is_contiguous)
        ):
            self._bind_average(builder, first, second, out, self.plan)
            return
        cross = self._bind_new_average(builder, first, second, out.shape[:-1], self.plan)
        if not self.is_coherence:
            builder.compute(store_both_sides, (cross, out))
            return
        power = self.plan._replace(frames=self.plan.frames._replace(output=Output.POWER))
        # As in SciPy, the shorter signal's own power is not padded, as long as it fills a segment.
        width = power.frames.framing.width
        own = [
            each if each.shape[-1] >= width else padded
            for each, padded in zip(unpadded, (first, second), strict=True)
        ]
        powers = [self._bind_new_average(builder, each, each, each.shape[:-1], power) for each in own]
        bind_coherence(builder, cross, *powers, out)

    @property
    def is_differentiable(self) -> bool:
        return not (self.plan.is_cross or self.is_median or callable(self.plan.frames.detrend))

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_pullback, (self,), (self.plan.frames.target_dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation | None:
        return None if self.plan.is_cross else dataclasses.replace(self, axis=self.axis + (self.axis >= 0))

    def _bind_average(self, builder: Builder, x: View, y: View, out: View, plan: Welch) -> None:
        (_bind_median if self.is_median else bind_welch)(builder, x, y, out, plan)

    def _bind_new_average(self, builder: Builder, x: View, y: View, batch: Shape, plan: Welch) -> View:
        out = builder.scratch((*batch, plan.frames.bins), plan.frames.target_dtype)
        self._bind_average(builder, x, y, out, plan)
        return out


def _pullback(runner: Runner, gradient: Array, x: Array, operation: Density) -> Array:
    xp, plan = runner.xp, operation.plan.frames
    gradient, x = xp.moveaxis(gradient, operation.axis, -1), xp.moveaxis(x, operation.axis, -1)
    used = x[..., : plan.framing.width] if operation.one_segment else x
    frames = plan.framing.frames(used.shape[-1])
    of_bins = from_both_sides(gradient, plan.bins)
    of_bins *= runner.table(
        Welch.weights, of_bins.dtype, operation.plan, 1 if operation.plan.is_max else frames
    )
    of_frames = xp.broadcast_to(of_bins[..., None, :], (*x.shape[:-1], frames, plan.bins))
    if operation.plan.is_max:  # Frames that tie share the gradient.
        powers = stft(runner, used, plan)
        is_largest = (powers == powers.max(axis=-2, keepdims=True)).astype(powers.dtype)
        of_frames = of_frames * is_largest / is_largest.sum(axis=-2, keepdims=True)
    result = fitted(runner, from_powers(runner, of_frames, used, operation.plan), x.ndim - 1, x.shape[-1])
    return xp.moveaxis(result, -1, operation.axis)


def store_both_sides(runner: Runner, values: Array, out: Array) -> None:
    """Any further bins of `out` are a real signal's negative frequencies."""
    given = values.shape[-1]
    out[..., :given] = values
    runner.xp.conj(values[..., out.shape[-1] - given : 0 : -1], out=out[..., given:])


def from_both_sides(gradient: Array, bins: int) -> Array:
    """Apply the adjoint of `store_both_sides`, for values of so many `bins`. It returns a new array."""
    half = gradient[..., :bins].copy()
    half[..., 1 : 1 + gradient.shape[-1] - bins] += gradient[..., bins:][..., ::-1].conj()
    return half


def bind_coherence(builder: Builder, *views: View) -> None:
    """The views are a cross spectrum, its two signals' powers, and the result."""
    if not bind_per_element(builder, "estimates/coherence", views):
        builder.add(_store_coherence, views)


def _store_coherence(cross: Array, first_power: Array, second_power: Array, out: Array) -> None:
    size = abs(cross)
    out[...] = (size / first_power) * (size / second_power)  # In this order, nothing overflows.


def bind_welch(builder: Builder, x: View, y: View, means: View, plan: Welch) -> None:
    """From signals (..., samples) to contiguous means. `y` is `x` unless the plan is a cross."""
    batch = batch_of(x, y, means, (1, 1, 1))
    axis = batch[-1] if batch else ONE_ITEM
    kernel = builder.backend.kernel(WelchOfBatch(plan, axis.size, plan.frames.framing.frames(x.shape[-1])))
    if kernel and len(batch) <= 1:
        kernel(builder, axis, x, y, means)
    else:
        bind_flat(builder, bind_welch if kernel else _bind_unfused, batch, (x, y, means), (1, 1, 1), plan)


def _bind_spectra(builder: Builder, x: View, y: View, plan: Welch) -> list[View]:
    return [bind_new_stft(builder, each, plan.frames) for each in ((x, y) if plan.is_cross else (x,))]


def _bind_unfused(builder: Builder, x: View, y: View, means: View, plan: Welch) -> None:
    backend, stft_plan = builder.backend, plan.frames
    frames = stft_plan.framing.frames(x.shape[-1])
    weights = builder.table(Welch.weights, np.dtype(float), plan, 1)
    if plan.tapers and frames == 1:
        bind_segment_powers(builder, x, means.with_axis(1), plan)
    elif plan.tapers or plan.is_max:
        builder.compute(reduce_powers, (x, means), plan)
    elif means.shape[0] * frames > cells_per_chunk(backend, stft_plan.frame_bytes):
        builder.compute(_mean_in_chunks, (x, y, weights, means), plan)
    elif kernel := backend.kernel(FrameMean()):
        # Unless one kernel gives the power, squaring the spectra as they are added saves a pass.
        stft_plan = stft_plan if backend.kernel(stft_plan) else stft_plan._replace(output=Output.SPECTRUM)
        first, second = (
            bind_new_stft(builder, x, stft_plan),
            bind_new_stft(builder, y, stft_plan) if plan.is_cross else None,
        )
        kernel(builder, first, second, builder.table(Welch.weights, np.dtype(float), plan, frames), means)
    else:
        builder.add(_store_mean, (means, weights, *_bind_spectra(builder, x, y, plan)))


def _sum_in_double(values: Array, others: Array = None) -> Array:
    products = values if others is None else values.conj() * others
    return products.sum(axis=1, dtype=np.result_type(values.dtype, float))


def _store_mean(means: Array, weights: Array, *spectra: Array) -> None:
    means[...] = _sum_in_double(*spectra) * weights / spectra[0].shape[1]


def _mean_in_chunks(runner: Runner, x: Array, y: Array, weights: Array, means: Array, plan: Welch) -> None:
    framing = plan.frames.framing
    width, hop = framing.width, framing.hop
    count, total = plan.frames.framing.frames(x.shape[-1]), 0
    for rows, frames in chunks(len(means), count, cells_per_chunk(runner.backend, plan.frames.frame_bytes)):
        if frames == slice(0, count):
            runner.run(_bind_unfused, (x[rows], y[rows], means[rows]), plan)
            continue
        samples = slice(frames.start * hop, (frames.stop - 1) * hop + width)
        signals = (x, y) if plan.is_cross else (x,)
        total += _sum_in_double(*(stft(runner, each[rows, samples], plan.frames) for each in signals))
        if frames.stop == count:
            means[rows] = total * weights / count
            total = 0


def _bind_median(builder: Builder, x: View, y: View, out: View, plan: Welch) -> None:
    spectra = _bind_spectra(builder, x, y, plan)
    weights = builder.table(Welch.weights, plan.frames.precision.real, plan, 1)
    builder.compute(store_median, (out, weights, *spectra), median_bias(spectra[0].shape[-2]))


def median_bias(frames: int) -> float:
    """Return the bias of a median of exponential powers, which is an alternating harmonic sum."""
    terms = np.arange(1, frames + frames % 2)
    return float(np.sum(-((-1.0) ** terms) / terms))


def _median_on_the_host(values: Array, axis: int) -> Array:
    """Return the median of (..., frames, bins). NumPy sorts rows several times as fast as it selects."""
    medians, frames = np.empty((*values.shape[:-2], values.shape[-1]), values.dtype), values.shape[axis]
    items, results = values.reshape(-1, *values.shape[-2:]), medians.reshape(-1, values.shape[-1])
    for part, _ in chunks(len(items), 1, max(1, _SORTED_AT_ONCE // items[0].size)):
        rows = np.array(items[part].swapaxes(1, 2), order="C")
        rows.sort()
        middle = (rows[..., (frames - 1) // 2] + rows[..., frames // 2]) / 2
        results[part] = np.where(np.isnan(rows[..., -1]), np.nan, middle)
    return medians


def store_median(runner: Runner, out: Array, weights: Array, *rest: Array) -> None:
    *spectra, bias = rest
    median = _median_on_the_host if runner.xp is np else runner.xp.median
    if len(spectra) == 1:
        out[...] = median(spectra[0], axis=-2) * (weights / bias)
        return
    products = spectra[0].conj() * spectra[1]
    out[...] = (median(products.real, axis=-2) + 1j * median(products.imag, axis=-2)) * (weights / bias)


@dataclass(frozen=True)
class SegmentSpectra(Operation):
    """Gives each segment's spectrum. The bins lie along `axis`, and the segments along a new last axis."""

    plan: Stft
    axis: int  # It is not negative.
    bins: int  # They are more than the plan's if a real signal's negative frequencies are wanted.
    is_doubled: bool  # The window doubles every bin's power, so those without a negative twin are halved.
    angles: str | None = None  # It is "angle", or "phase" to unwrap them.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        frames = self.plan.framing.frames(shape[self.axis])
        result_shape = (*resized(shape, self.axis, self.bins), frames)
        order = (*other_axes(len(result_shape), self.axis), self.axis)
        return ArraySpec(
            result_shape, self.plan.precision.real if self.angles else self.plan.target_dtype, order
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        in_time = frame_splits(self.plan.framing, shape[self.axis], self.axis, len(shape))
        return batch_splits(shape, other_axes(len(shape), self.axis)) + in_time

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        x, out = x.moved_last(self.axis), out.moved_last(self.axis)
        values = builder.scratch(out.shape, self.plan.target_dtype) if self.angles else out
        if self.bins == self.plan.bins:
            bind_stft(builder, x, values, self.plan)
        else:
            builder.compute(store_both_sides, (bind_new_stft(builder, x, self.plan), values))
        if self.is_doubled:
            builder.add(_halve_real_bins, (values,), real_bins(self.plan.n_fft))
        if self.angles:
            builder.compute(_store_angles, (values, out), self.angles == "phase")


def _halve_real_bins(values: Array, bins: slice) -> None:
    values[..., bins] *= 0.5


def _store_angles(runner: Runner, spectra: Array, out: Array, unwraps: bool) -> None:
    out[...] = runner.xp.angle(spectra)
    if not unwraps:
        return
    steps = out[..., 1:] - out[..., :-1]  # Only jumps of more than half a turn are undone.
    turns = (steps > np.pi).astype(out.dtype) - (steps < -np.pi).astype(out.dtype)
    out[..., 1:] -= 2 * np.pi * runner.xp.cumsum(turns, axis=-1)

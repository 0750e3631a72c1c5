"""The cross spectra of all pairs of channels.

Each channel is transformed once, a chunk of frames at a time.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..engine.batches import groups_of_items
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate, other_axes
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..frames.backward import from_spectra
from ..frames.splitting import frame_splits
from ..frames.stft import bind_new_stft, stft
from ..maths.factors import ceil_div
from ..maths.precision import precision_of
from ..resources import within_memory_limit
from .density import bind_coherence, from_both_sides, median_bias, store_both_sides, store_median
from .plan import PairSums, Welch

# Each chunk of frames costs a pass over the sums, so the host takes larger ones than usual.
_LEAST_CHUNK_BYTES = 1 << 25


@dataclass(frozen=True)
class CrossMatrix(Operation):
    """Takes signals to (..., channels, channels, bins).

    The channels are the last of the axes besides time.
    """

    plan: Welch
    axis: int  # Time lies along it. It is negative.
    bins: int  # They are more than the plan's if a real signal's negative frequencies are wanted.
    is_median: bool = False
    is_coherence: bool = False

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.frames.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        *batch, channels = (shape[axis] for axis in other_axes(len(shape), len(shape) + self.axis))
        precision = self.plan.frames.precision
        return ArraySpec(
            (*batch, channels, channels, self.bins),
            precision.real if self.is_coherence else precision.complex,
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time = len(shape) + self.axis
        batch = other_axes(len(shape), time)[:-1]
        splits = [SplitAxis(axis, place, shape[axis]) for place, axis in enumerate(batch)]
        if self.is_median or self.is_coherence:
            return splits
        return splits + frame_splits(self.plan.frames.framing, shape[time], time, None)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        frames, x = self.plan.frames, x.moved_last(x.ndim + self.axis)
        is_direct = self.bins == frames.bins and not self.is_coherence
        sums = out if is_direct else builder.scratch((*out.shape[:-1], frames.bins), frames.target_dtype)
        count = frames.framing.frames(x.shape[-1])
        weights = builder.table(
            Welch.weights, frames.precision.real, self.plan, 1 if self.is_median else count
        )
        budget = within_memory_limit(max(builder.backend.chunk_bytes, _LEAST_CHUNK_BYTES))
        at_once = max(1, budget // (x.shape[-2] * frames.bins * frames.target_dtype.itemsize))
        if self.is_median:
            builder.compute(self._store_medians, (x, weights, sums))
        elif math.prod(x.shape[:-2]) * count <= at_once:
            self._bind_chunk(builder, x, weights, sums, adds=False)
        else:
            builder.compute(self._in_chunks, (x, weights, sums), at_once)
        if self.is_coherence:
            Coherences(sums.dtype).bind(builder, sums, out)
        elif not is_direct:
            builder.compute(store_both_sides, (sums, out))

    def _bind_chunk(self, builder: Builder, x: View, weights: View, sums: View, adds: bool) -> None:
        spectra = bind_new_stft(builder, x, self.plan.frames)
        if kernel := builder.backend.kernel(PairSums(self.plan.frames.precision, adds)):
            kernel(builder, spectra, weights, sums)
        else:
            builder.add(_by_products, (spectra, weights, sums), adds)

    def _in_chunks(self, runner: Runner, x: Array, weights: Array, sums: Array, at_once: int) -> None:
        framing = self.plan.frames.framing
        count = framing.frames(x.shape[-1])
        step = ceil_div(count, ceil_div(count, at_once))
        for group in groups_of_items(x.shape[:-2], at_once // count):
            for first in range(0, count, step):
                span = framing.span_of(slice(first, min(count, first + step)))
                runner.run(
                    self._bind_chunk, (x[group][..., span.start : span.stop], weights, sums[group]), first > 0
                )

    def _store_medians(self, runner: Runner, x: Array, weights: Array, out: Array) -> None:
        spectra = stft(runner, x, self.plan.frames)
        for i in range(x.shape[-2]):
            own = spectra[..., i : i + 1, :, :]
            store_median(runner, out[..., i, :, :], weights, own, spectra, median_bias(spectra.shape[-2]))

    @property
    def is_differentiable(self) -> bool:
        return not (self.is_median or callable(self.plan.frames.detrend))

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_pullback, (self,), (self.result(shapes[0]).dtype, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return self


@dataclass(frozen=True)
class Coherences(Operation):
    """Takes cross spectra (..., channels, channels, bins) to their coherences."""

    dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(shape, precision_of(self.dtype).real)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, range(len(shape) - 3))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        real = x.parts(0).without_axis(0)
        *batch, down, across, along = real.strides
        first, second = (
            real._replace(strides=(*batch, *steps, along))
            for steps in ((down + across, 0), (0, down + across))
        )
        bind_coherence(builder, x, first, second, out)


def _by_products(spectra: Array, weights: Array, sums: Array, adds: bool) -> None:
    by_bin = np.ascontiguousarray(np.moveaxis(spectra, -1, -3))
    products = np.moveaxis(by_bin.conj() @ by_bin.swapaxes(-1, -2), -3, -1) * weights
    # The mean with its mirror image is exactly Hermitian.
    sums[...] = (products + products.swapaxes(-2, -3).conj()) / 2 + (sums if adds else 0)


def _through_coherence(runner: Runner, gradient: Array, cross: Array) -> Array:
    """Return the gradient of the cross spectra, given that of their coherences."""
    identity = runner.constant(np.eye(cross.shape[-2])[..., None], gradient.dtype)
    powers = (cross.real * identity).sum(axis=-2, keepdims=True)
    quotients = cross / powers / powers.swapaxes(-2, -3)
    shares = gradient * (quotients * cross.conj()).real
    of_powers = (shares + shares.swapaxes(-2, -3)).sum(axis=-2, keepdims=True) / powers
    return 2 * gradient * quotients - identity * of_powers


def _bind_mixed(builder: Builder, matrices: View, spectra: View, out: View) -> None:
    """Channel j of `out` is the sum over i of ``matrices[i, j] * spectra[i]``, in each frame and bin."""
    channel, last = spectra.ndim - 3, spectra.ndim - 2
    views = matrices.without_axis(channel).with_axis(last), spectra.cropped(channel, 1), out
    sizes = spectra.shape[channel], matrices.strides[channel], spectra.strides[channel]
    if not bind_per_element(builder, "estimates/mix_channels", views, *sizes, IS_LONG=True):
        builder.add(_mix_by_products, (matrices, spectra, out))


def _mix_by_products(matrices: Array, spectra: Array, out: Array) -> None:
    first, second = (np.ascontiguousarray(np.moveaxis(each, -1, -3)) for each in (matrices, spectra))
    out[...] = np.moveaxis(first.swapaxes(-1, -2) @ second, -3, -1)


def _pullback(runner: Runner, gradient: Array, x: Array, operation: CrossMatrix) -> Array:
    plan = operation.plan.frames
    if operation.is_coherence:
        gradient = _through_coherence(
            runner, gradient, evaluate(runner, replace(operation, is_coherence=False), x)
        )
    x = runner.xp.moveaxis(x, operation.axis, -1)
    half = from_both_sides(gradient, plan.bins)
    spectra = stft(runner, x, plan)
    weights = runner.table(Welch.weights, plan.precision.real, operation.plan, spectra.shape[-2])
    matrices = (half + half.swapaxes(-2, -3).conj()) * weights
    of_spectra = runner.run(_bind_mixed, (matrices, spectra, runner.empty(spectra.shape, spectra.dtype)))
    return runner.xp.moveaxis(from_spectra(runner, of_spectra, plan, x.shape[-1]), -1, operation.axis)

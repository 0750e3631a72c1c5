"""Frames to spectra, levels or mel bands, for any frame length and any batch layout."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from operator import ipow

import numpy as np

from ..arrays.host import host_array, to_host
from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import axis_length
from ..arrays.transfers import upload
from ..backends.program import Builder, Runner
from ..plans.framing import POWER_FLOOR, Framing, Output, Stft
from ..plans.layout import ONE_ITEM, Form, Grid, View, batch_of, frame_major
from ..plans.mel import MelBank, sparse_bands
from ..plans.twiddles import Table
from .base import Cut, OnRows, batch_cuts, frame_cuts
from .batches import bind_flat, cells_per_chunk, for_each_chunk
from .padding import Span, framed, padded_span
from .transform import bind_new_transform, bind_transform, forward_plan


def frame_count(framing: Framing, shape: Shape) -> int:
    """How many frames signals of `shape` give; an error if none."""
    frames = framing.frames(axis_length(shape))
    if frames == 0:
        raise ValueError(
            f"x has {shape[-1]} samples, fewer than n_fft={framing.width}; use center=True or a smaller n_fft"
        )
    return frames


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


def bind_stft(builder: Builder, x: View, values: View, plan: Stft) -> None:
    """From signals (..., samples) to contiguous values (..., frames, bins or bands)."""
    kernel, batch = builder.backend.stft_kernel(plan), batch_of(x, x, values, (1, 1, 2))
    if not kernel and plan.exponent and not plan.mel:
        bind_stft(builder, x, values, plan._replace(exponent=None))
        builder.add(ipow, (values,), plan.exponent)
        return
    if kernel and len(batch) <= 1:
        kernel(builder, batch[0] if batch else ONE_ITEM, x, values)
    else:
        bind_flat(builder, bind_stft if kernel else _bind_unfused, batch, (x, values), (1, 2), plan)


def bind_new_stft(builder: Builder, x: View, plan: Stft) -> View:
    """Into scratch memory."""
    values = builder.scratch(_values_shape(x.shape, plan), plan.target_dtype)
    bind_stft(builder, x, values, plan)
    return values


def stft(runner: Runner, x: Array, plan: Stft) -> Array:
    return runner.run(bind_stft, (x, runner.empty(_values_shape(x.shape, plan), plan.target_dtype)), plan)


def _values_shape(shape: Shape, plan: Stft) -> Shape:
    return (*shape[:-1], plan.framing.frames(shape[-1]), plan.values_per_frame)


def _bind_unfused(builder: Builder, signals: View, values: View, plan: Stft) -> None:
    count, frames, _ = values.shape
    if count * frames <= cells_per_chunk(builder.backend, plan.frame_bytes):
        _bind_chunk(builder, signals, values, plan)
    else:
        builder.compute(_in_chunks, (signals, values), plan)


def _span_of(framing: Framing, frames: slice) -> Span:
    width, hop, pad, mode = framing
    return Span(frames.start * hop - pad, (frames.stop - 1) * hop - pad + width, mode, pad)


def _in_chunks(runner: Runner, signals: Array, values: Array, plan: Stft) -> None:
    dtype = plan.precision.like(plan.sample_dtype)
    unpadded = plan._replace(framing=Framing(plan.framing.width, plan.framing.hop))

    def work(rows: slice, frames: slice) -> None:
        span = padded_span(runner.xp, signals[rows], _span_of(plan.framing, frames), dtype)
        runner.run(_bind_chunk, (span, values[rows, frames]), unpadded)

    # The user's function may not be thread-safe.
    threads = 1 if callable(plan.detrend) else runner.backend.chunk_threads()
    for_each_chunk(runner.backend, values.shape[0], values.shape[1], plan.frame_bytes, work, threads)


def _bind_chunk(builder: Builder, signals: View, values: View, plan: Stft) -> None:
    real = plan.precision.real
    frames = builder.scratch((*values.shape[:2], plan.framing.width), plan.precision.like(plan.sample_dtype))
    builder.compute(
        _cut_frames, (signals, builder.table(np.frombuffer, real, plan.window_bytes, real), frames), plan
    )
    forward = forward_plan(frames, plan.n_fft)
    if plan.output == Output.SPECTRUM:
        bind_transform(builder, frames, values, forward)
    else:
        builder.compute(_store_levels, (bind_new_transform(builder, frames, forward), values), plan)


def _cut_frames(runner: Runner, signals: Array, window: Array, out: Array, plan: Stft) -> None:
    span = padded_span(runner.xp, signals, _span_of(plan.framing, slice(0, out.shape[1])), out.dtype)
    frames = framed(runner.xp, span, plan.framing.width, plan.framing.hop)
    runner.xp.multiply(_detrended(runner, frames, plan) if plan.detrend else frames, window, out=out)


def _detrended(runner: Runner, frames: Array, plan: Stft) -> Array:
    if callable(plan.detrend):
        detrended = host_array(plan.detrend(np.array(to_host(frames))), "the result of detrend")
        if detrended.shape != frames.shape:
            raise ValueError(
                f"detrend must keep the shape {frames.shape} of the segments, got {detrended.shape}"
            )
        detrended = detrended.astype(frames.dtype)
        return detrended if runner.xp is np else upload(runner.xp, detrended)
    frames = frames - frames.mean(axis=-1, keepdims=True)
    if plan.detrend == "linear" and plan.framing.width > 1:
        ramp = runner.table(_unit_ramp, plan.precision.real, plan.framing.width)
        frames -= (frames * ramp).sum(axis=-1, keepdims=True) * ramp
    return frames


def _unit_ramp(width: int) -> Table:
    ramp = np.arange(width) - (width - 1) / 2
    return np.asarray(ramp / np.linalg.norm(ramp))


def _store_levels(runner: Runner, spectra: Array, out: Array, plan: Stft) -> None:
    xp, parts = runner.xp, spectra.view(plan.precision.real)
    parts *= parts
    levels = xp.add(parts[..., ::2], parts[..., 1::2], out=None if plan.mel else out)
    if plan.output == Output.MAGNITUDE:
        xp.sqrt(levels, out=levels)
    if plan.exponent:
        levels **= plan.exponent
    if plan.mel and xp is np:
        out[...] = levels @ runner.table(_transposed_weights, out.dtype, plan.mel)
    elif plan.mel:  # CuPy's matrix product cannot be captured in a graph
        terms = levels[..., runner.table(_band_bins, np.dtype(np.intp), plan.mel)]
        terms *= runner.table(_band_weights, out.dtype, plan.mel)
        out[...] = terms.sum(axis=-1, dtype=np.float64)
    if plan.output == Output.DECIBELS:
        xp.log10(xp.maximum(out, POWER_FLOOR, out=out), out=out)
        out *= 10


def _transposed_weights(bank: MelBank) -> Table:
    return bank.weights().T


def _band_bins(bank: MelBank) -> Table:
    """Shape (bands, the widest band's bins): distinct bins, among which are all of each band's."""
    bands = sparse_bands(bank)
    widest = max(1, *(len(band.weights) for band in bands))
    return np.add.outer([band.first_bin for band in bands], np.arange(widest)) % (bank.n_fft // 2 + 1)


def _band_weights(bank: MelBank) -> Table:
    return np.take_along_axis(bank.weights(), _band_bins(bank), axis=1)

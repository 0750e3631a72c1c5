"""Frames to spectra, levels or mel bands, for any frame length and any batch layout."""

from operator import ipow

import numpy as np

from ..arrays.host import host_array, to_host
from ..arrays.kinds import Array, Shape
from ..arrays.shapes import axis_length
from ..arrays.transfers import upload
from ..backends.program import Builder, Runner
from ..plans.framing import POWER_FLOOR, Framing, Output, Stft
from ..plans.layout import ONE_ITEM, View, batch_of
from ..plans.mel import frozen_weights
from ..plans.twiddles import Table
from .batches import bind_flat, cells_per_chunk, for_each_chunk
from .matrices import product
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
    runner.xp.multiply(detrended(runner, frames, plan) if plan.detrend else frames, window, out=out)


def detrended(runner: Runner, frames: Array, plan: Stft) -> Array:
    if callable(plan.detrend):
        changed = host_array(plan.detrend(np.array(to_host(frames))), "the result of detrend")
        if changed.shape != frames.shape:
            raise ValueError(
                f"detrend must keep the shape {frames.shape} of the segments, got {changed.shape}"
            )
        changed = changed.astype(frames.dtype)
        return changed if runner.xp is np else upload(runner.xp, changed)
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
    if plan.mel:
        out[...] = product(runner, levels, frozen_weights(plan.mel))
    if plan.output == Output.DECIBELS:
        xp.log10(xp.maximum(out, POWER_FLOOR, out=out), out=out)
        out *= 10

"""Frames to spectra, and to their mean, for any frame length and any batch layout."""

import numpy as np

from ..arrays.kinds import Array, accept, to_host
from ..backends.base import Backend
from ..plans.framing import POWER_FLOOR, Output, Stft, Welch
from ..plans.mel import MelBank
from ..plans.twiddles import Table
from .batches import chunks, flat_batches, for_each_chunk
from .padding import framed, padded_span
from .transform import fft, rfft


def stft(backend: Backend, x: Array, plan: Stft, out: Array = None) -> Array:
    """From signals (..., length) to contiguous values (..., frames, bins or bands)."""
    if out is None:
        out = backend.empty(
            (*x.shape[:-1], plan.framing.frames(x.shape[-1]), plan.values_per_frame), plan.target_dtype
        )
    if out.size == 0:
        return out
    if plan.exponent and not plan.mel:
        out = stft(backend, x, plan._replace(exponent=None), out)
        out **= plan.exponent
        return out
    kernel = backend.stft_kernel(plan)
    for signals, values in flat_batches((x, out), x.ndim - 1):
        if kernel:
            kernel(signals, values)
        else:
            _composed_stft(backend, signals, plan, values)
    return out


def _composed_stft(backend: Backend, signals: Array, plan: Stft, values: Array) -> None:
    def work(rows: slice, frames: slice) -> None:
        _finish(backend, _prepared_frames(backend, signals[rows], frames, plan), plan, values[rows, frames])

    threads = 1 if callable(plan.detrend) else backend.chunk_threads()  # the user's may not be thread-safe
    for_each_chunk(backend, *_frame_grid(signals, plan), work, threads)


def welch(backend: Backend, x: Array, y: Array, plan: Welch, out: Array = None) -> Array:
    """From two arrays of signals (..., length), the same unless the plan is a cross, to contiguous means."""
    framing = plan.frames.framing
    count = framing.frames(x.shape[-1])
    if out is None:
        out = backend.empty((*x.shape[:-1], plan.frames.bins), plan.frames.target_dtype)
    if out.size == 0:
        return out
    kernel = backend.welch_kernel(plan, count)
    for signals, others, means in flat_batches((x, y, out), x.ndim - 1):
        if kernel:
            kernel(signals, others, means)
            continue
        weights = backend.table(Welch.weights, np.dtype(float), plan, count)
        for rows, frames in chunks(backend, *_frame_grid(signals, plan.frames)):
            span = (rows, slice(frames.start * framing.hop, (frames.stop - 1) * framing.hop + framing.width))
            values = stft(backend, signals[span], plan.frames)
            if plan.is_cross:
                values = values.conj() * stft(backend, others[span], plan.frames)
            if frames.start == 0:
                total = backend.xp.zeros(means[rows].shape, np.result_type(out.dtype, float))
            total += values.sum(axis=1, dtype=total.dtype)
            if frames.stop == count:
                means[rows] = total * weights
    return out


def _frame_grid(signals: Array, plan: Stft) -> tuple[int, int, int]:
    frame_bytes = max(plan.n_fft, plan.framing.hop) * plan.precision.like(plan.sample_dtype).itemsize
    return len(signals), plan.framing.frames(signals.shape[1]), frame_bytes


def _prepared_frames(backend: Backend, signals: Array, which: slice, plan: Stft) -> Array:
    width, hop, pad, mode = plan.framing
    dtype, real = plan.precision.like(plan.sample_dtype), plan.precision.real
    span = padded_span(
        backend, signals, which.start * hop - pad, (which.stop - 1) * hop - pad + width, mode, pad, dtype
    )
    frames = framed(backend, span, width, hop)
    if callable(plan.detrend):
        detrended = accept(plan.detrend(np.array(to_host(frames))), "the result of detrend")
        if detrended.shape != frames.shape:
            raise ValueError(
                f"detrend must keep the shape {frames.shape} of the segments, got {detrended.shape}"
            )
        frames = backend.adopt(detrended, dtype)
    elif plan.detrend:
        frames = frames - frames.mean(axis=-1, keepdims=True)
        if plan.detrend == "linear" and width > 1:
            ramp = backend.table(_unit_ramp, real, width)
            frames -= (frames * ramp).sum(axis=-1, keepdims=True) * ramp
    return frames * backend.table(np.frombuffer, real, plan.window_bytes, real)


def _unit_ramp(width: int) -> Table:
    ramp = np.arange(width) - (width - 1) / 2
    return np.asarray(ramp / np.linalg.norm(ramp))


def _transposed_weights(bank: MelBank) -> Table:
    return bank.weights().T


def _finish(backend: Backend, frames: Array, plan: Stft, out: Array) -> None:
    xp, transform = backend.xp, fft if plan.is_complex else rfft
    if plan.output == Output.SPECTRUM:
        transform(backend, frames, plan.n_fft, out=out)
        return
    parts = transform(backend, frames, plan.n_fft).view(plan.precision.real)
    parts *= parts
    levels = xp.add(parts[..., ::2], parts[..., 1::2], out=None if plan.mel else out)
    if plan.output == Output.MAGNITUDE:
        xp.sqrt(levels, out=levels)
    if plan.exponent:
        levels **= plan.exponent
    if plan.mel:
        out[...] = levels @ backend.table(_transposed_weights, out.dtype, plan.mel)
    if plan.output == Output.DECIBELS:
        xp.log10(xp.maximum(out, POWER_FLOOR, out=out), out=out)
        out *= 10

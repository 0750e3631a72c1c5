"""Frames to spectra, for any frame length and any batch layout."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..backends.base import Backend
from ..plans.framing import POWER_FLOOR, Framing, Output, Stft
from ..plans.passes import Axis, merged
from ..resources import within_memory_limit
from .transform import fft, rfft


def stft(backend: Backend, x: Array, plan: Stft, out: Array) -> None:
    """From signals (..., length) to contiguous spectra (..., frames, bins)."""
    if out.size == 0:
        return
    kernel = backend.stft_kernel(plan)
    for signals, spectra in batches(x, out):
        if kernel:
            kernel(signals, spectra)
            continue
        for rows, columns, frames in frame_blocks(backend, signals, plan):
            _frames_to_spectra(backend, frames, plan, spectra[rows, columns])


def batches(x: Array, out: Array) -> Iterator[tuple[Array, Array]]:
    """Views of `x` and of the contiguous `out` with one batch axis, so that a scattered batch is not copied."""
    batch = x.ndim - 1
    if len(merged(Axis(size, stride, 0) for size, stride in zip(x.shape[:-1], x.strides, strict=False))) <= 1:
        yield x.reshape(-1, x.shape[-1]), out.reshape(-1, *out.shape[batch:])
        return
    for index in range(len(x)):
        yield from batches(x[index], out[index])


def frame_blocks(backend: Backend, signals: Array, plan: Stft) -> Iterator[tuple[slice, slice, Array]]:
    """Which signals, which frames, and those frames as (signals, frames, n_fft), a chunk at a time."""
    framing, (count, length) = plan.framing, signals.shape
    dtype = plan.precision.like(plan.sample_dtype)
    frames = framing.frames(length)
    chunk = max(
        1, within_memory_limit(backend.chunk_bytes) // (max(framing.n_fft, framing.hop) * dtype.itemsize)
    )
    together = max(1, chunk // frames)
    for first_signal in range(0, count, together):
        rows = slice(first_signal, first_signal + together)
        for first in range(0, frames, chunk):
            size = min(chunk, frames - first)
            start = first * framing.hop - framing.pad
            span = _padded_span(
                backend,
                signals[rows],
                framing,
                start,
                start + (size - 1) * framing.hop + framing.n_fft,
                dtype,
            )
            strides = (span.strides[0], framing.hop * span.strides[1], span.strides[1])
            yield (
                rows,
                slice(first, first + size),
                backend.xp.lib.stride_tricks.as_strided(span, (len(span), size, framing.n_fft), strides),
            )


def _padded_span(
    backend: Backend, signals: Array, framing: Framing, start: int, stop: int, dtype: np.dtype[np.generic]
) -> Array:
    """Positions `start` to `stop` of the padded signals. Only the ends are ever padded."""
    xp, length, pad = backend.xp, signals.shape[1], framing.pad
    inside = signals[:, max(start, 0) : max(stop, 0)].astype(dtype, copy=False)
    if start >= 0 and stop <= length:
        return inside
    ends = (
        signals
        if length <= 2 * pad + 2
        else xp.concatenate([signals[:, : pad + 1], signals[:, -pad - 1 :]], axis=1)
    )
    padded = xp.pad(ends.astype(dtype, copy=False), ((0, 0), (pad, pad)), framing.pad_mode)
    before = padded[:, :pad][:, start + pad : stop + pad]
    after = padded[:, -pad:][:, max(start - length, 0) : max(stop - length, 0)]
    return xp.concatenate([before, inside, after], axis=1)


def _frames_to_spectra(backend: Backend, frames: Array, plan: Stft, out: Array) -> None:
    xp = backend.xp
    transform = fft if plan.is_complex else rfft
    windowed = frames * backend.table(
        np.frombuffer, plan.precision.real, plan.window_bytes, plan.precision.real
    )
    if plan.output == Output.SPECTRUM:
        transform(backend, windowed, out=out)
        return
    parts = transform(backend, windowed).view(plan.precision.real)
    parts *= parts
    xp.add(parts[..., ::2], parts[..., 1::2], out=out)
    if plan.output == Output.MAGNITUDE:
        xp.sqrt(out, out=out)
    elif plan.output == Output.DECIBELS:
        power_to_decibels(backend, out)


def power_to_decibels(backend: Backend, power: Array) -> None:
    backend.xp.maximum(power, POWER_FLOOR, out=power)
    backend.xp.log10(power, out=power)
    power *= 10

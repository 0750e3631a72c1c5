"""Frames to spectra, levels or mel bands, for any frame length and any batch layout."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.host import to_host
from ..arrays.kinds import Array, Shape
from ..arrays.shapes import axis_length
from ..axes.lengths import check_lengths
from ..axes.padding import bind_weighed, framed, padded_span
from ..engine.batches import along_one_axis, bind_flat, cells_per_chunk, chunks, for_each_chunk
from ..engine.layout import ONE_ITEM, View, batch_of
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..fft.transform import bind_new_transform, bind_transform, forward_plan
from ..targets.structs import packed_number
from .composed_levels import summed_levels, take_logarithm
from .conditioning import conditioned, emphasised
from .levels import Output
from .plan import NO_EXTRAS, Extras, FrameCutter, Framing, Stft, StftKernel
from .weights import to_bands, window_of


def frame_count(framing: Framing, shape: Shape) -> int:
    """Return how many frames signals of `shape` give, or raise if they give none."""
    frames = framing.frames(shape[-1] if shape and framing.fixed_length else axis_length(shape))
    if frames == 0:
        raise ValueError(
            f"x has {shape[-1]} samples, fewer than n_fft={framing.width}; use center=True, a smaller "
            "n_fft, or axis if time is not the last"
        )
    return frames


def bind_stft(builder: Builder, x: View, values: View, plan: Stft) -> None:
    """Bind the STFT of signals (..., samples) to values (..., frames, bins or bands), in the plan's order."""
    kernel, batch = builder.backend.kernel(plan), batch_of(x, x, values, (1, 1, 2))
    if kernel and len(batch) <= 1:
        kernel(builder, batch[0] if batch else ONE_ITEM, x, NO_EXTRAS, values)
    else:
        bind_flat(builder, bind_stft if kernel else _bind_unfused, batch, (x, values), (1, 2), plan)


def bind_clips(builder: Builder, x: View, extras: Extras, values: View, plan: Stft) -> None:
    """Bind the STFT of a plan that may have extras. The axes of lengths are the first of the batch's."""
    bind_length_check(builder, x, extras)
    if not extras.given:
        bind_stft(builder, x, values, plan)
    elif kernel := builder.backend.kernel(plan):
        bind_whole_batch(builder, kernel, x, extras, values)
    elif extras.lengths:
        builder.compute(_clip_by_clip, (x, values, *one_length_each(builder, x, extras).given), plan)
    else:
        builder.compute(_under_a_source_window, (x, values, *extras.given), plan)


def _bind_in_order(builder: Builder, x: View, *rest: Any) -> None:
    *others, values, plan = rest
    bind_clips(builder, x, plan.extras(others), values, plan)


def bind_whole_batch(builder: Builder, kernel: StftKernel, x: View, extras: Extras, values: View) -> None:
    """Bind one launch for the batch. Signals that do not lie along one axis are copied first."""
    extras, signals = one_length_each(builder, x, extras), along_one_axis(builder, x)
    (batch,) = batch_of(signals, signals, along_one_axis(builder, values, 2), (1, 1, 2)) or [ONE_ITEM]
    kernel(builder, batch, signals, extras, values)


def one_length_each(builder: Builder, x: View, extras: Extras) -> Extras:
    """Return the extras with any lengths contiguous, and one for each signal."""
    lengths = extras.lengths
    if lengths is None or (lengths.shape == x.shape[:-1] and lengths.is_contiguous):
        return extras
    repeated = builder.scratch(x.shape[:-1], lengths.dtype)
    for axis in range(lengths.ndim, repeated.ndim):
        lengths = lengths.with_axis(axis)
    builder.copy(lengths, repeated)
    return extras._replace(lengths=repeated)


def bind_length_check(builder: Builder, x: View, extras: Extras) -> None:
    """A GPU's kernel gives NaN for a length that does not fit, since an error would need a wait."""
    if extras.lengths and builder.backend.xp is np:
        builder.add(check_lengths, (extras.lengths,), x.shape[-1])


def each_clip(x: Array, lengths: Array, framing: Framing) -> Iterator[tuple[Shape, int, int]]:
    """The index, length and frame count of each signal that has any frames. The host waits for `lengths`."""
    on_host = to_host(lengths)
    check_lengths(on_host, x.shape[-1])
    for index in np.ndindex(x.shape[:-1]):
        if (length := int(on_host[index])) and (frames := framing.frames(length)):
            yield index, length, frames


def _clip_by_clip(runner: Runner, x: Array, values: Array, lengths: Array, *rest: Any) -> None:
    *weights, plan = rest
    values[...] = plan.framing.fill
    for index, length, frames in each_clip(x, lengths, plan.framing):
        values[index][:frames] = stft(runner, x[index][:length], plan.of_one_clip(), Extras(None, *weights))


def _under_a_source_window(runner: Runner, x: Array, values: Array, *rest: Any) -> None:
    """Each windowed frame is a signal of its own."""
    *weights, plan = rest
    extras, framing, real = plan.extras(weights), plan.framing, plan.precision.real
    span = padded_span(
        runner.xp, x, framing.span_of(slice(0, values.shape[-2])), plan.precision.like(x.dtype)
    )
    frames = framed(runner.xp, span, framing.width, framing.hop) * window_of(runner, plan, extras)
    bare = plan._replace(
        framing=Framing(framing.width, framing.width),
        window_bytes=np.ones(framing.width, real).tobytes(),
        source_window=None,
        sample_dtype=frames.dtype,
        mel=None,
        is_band_major=False,
    )
    values[...] = to_bands(runner, stft(runner, frames, bare)[..., 0, :], plan, extras)


def bind_new_stft(builder: Builder, x: View, plan: Stft, extras: Extras = NO_EXTRAS) -> View:
    """Bind the STFT into scratch memory."""
    values = builder.scratch(values_shape(x.shape, plan), plan.target_dtype)
    bind_clips(builder, x, extras, values, plan)
    return values


def stft(runner: Runner, x: Array, plan: Stft, extras: Extras = NO_EXTRAS) -> Array:
    values = runner.empty(values_shape(x.shape, plan), plan.target_dtype)
    return runner.run(_bind_in_order, (x, *extras.given, values), plan)


def values_shape(shape: Shape, plan: Stft) -> Shape:
    return (*shape[:-1], plan.framing.frames(shape[-1]), plan.values_per_frame)


def _bind_unfused(builder: Builder, signals: View, values: View, plan: Stft) -> None:
    count, frames, _ = values.shape
    if plan.framing.emphasis or plan.framing.fixed_length:
        builder.compute(_after_emphasis, (signals, values), plan)
    elif count * frames <= cells_per_chunk(builder.backend, plan.frame_bytes):
        _bind_chunk(builder, signals, values, plan)
    else:
        builder.compute(_in_chunks, (signals, values), plan)


def _after_emphasis(runner: Runner, signals: Array, values: Array, plan: Stft) -> None:
    rest = plan._replace(framing=plan.framing._replace(emphasis=0.0, fixed_length=0))
    for rows, _ in chunks(
        len(signals), 1, cells_per_chunk(runner.backend, values.shape[1] * plan.frame_bytes)
    ):
        runner.run(_bind_unfused, (emphasised(runner, signals[rows], plan), values[rows]), rest)


def _in_chunks(runner: Runner, signals: Array, values: Array, plan: Stft) -> None:
    dtype = plan.precision.like(plan.sample_dtype)
    unpadded = plan.framing._replace(pad=0, after=None, zeros=0)

    def work(rows: slice, frames: slice) -> None:
        span = padded_span(runner.xp, signals[rows], plan.framing.span_of(frames), dtype)
        framing = unpadded._replace(seed=unpadded.seed + frames.start) if unpadded.dither else unpadded
        runner.run(_bind_chunk, (span, values[rows, frames]), plan._replace(framing=framing))

    # The user's function may not be thread-safe.
    threads = 1 if callable(plan.detrend) else runner.backend.chunk_threads()
    for_each_chunk(runner.backend, values.shape[0], values.shape[1], plan.frame_bytes, work, threads)


def _bind_chunk(builder: Builder, signals: View, values: View, plan: Stft) -> None:
    real = plan.precision.real
    frames = builder.scratch((*values.shape[:2], plan.framing.width), plan.precision.like(plan.sample_dtype))
    window = builder.table(np.frombuffer, real, plan.window_bytes, real)
    if cutter := builder.backend.kernel(FrameCutter(plan)):
        cutter(builder, signals, window, frames)
    else:
        builder.compute(_cut_frames, (signals, window, frames), plan)
    forward = forward_plan(frames, plan.n_fft)
    if plan.output == Output.SPECTRUM:
        bind_transform(builder, frames, values, forward)
        if plan.factors:
            bind_weighed(
                builder, values, builder.table(FrozenArray.values, values.dtype, plan.factors), values
            )
    else:
        _bind_levels(builder, bind_new_transform(builder, frames, forward), values, plan)


def _bind_levels(builder: Builder, spectra: View, out: View, plan: Stft) -> None:
    numbers = packed_number(plan.exponent or 1), plan.packed_log()
    constants = {"OUTPUT": plan.bin_output, "LOGS": plan.logs_later, "RAISES": plan.exponent is not None}
    if plan.mel or not bind_per_element(builder, "frames/bin_levels", (spectra, out), *numbers, **constants):
        builder.compute(_store_levels, (spectra, out), plan)


def _cut_frames(runner: Runner, signals: Array, window: Array, out: Array, plan: Stft) -> None:
    span = padded_span(runner.xp, signals, plan.framing.span_of(slice(0, out.shape[1])), out.dtype)
    frames = framed(runner.xp, span, plan.framing.width, plan.framing.hop)
    runner.xp.multiply(conditioned(runner, frames, plan), window, out=out)


def _store_levels(runner: Runner, spectra: Array, out: Array, plan: Stft) -> None:
    xp, parts = runner.xp, spectra.view(plan.precision.real)
    parts *= parts
    power = xp.add(parts[..., ::2], parts[..., 1::2], out=None if plan.mel else out)
    values = summed_levels(runner, power, plan, NO_EXTRAS)
    if plan.mel:
        out[...] = values
    take_logarithm(runner, out, plan)

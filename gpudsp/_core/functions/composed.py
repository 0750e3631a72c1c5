"""Runs a frame function on blocks of frames, where the backend has no kernel for it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..axes.padding import overlap_add, padded_span
from ..axes.periodic import folded
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.program import Runner
from ..fft.transform import ifft, irfft
from ..frames.plan import Framing
from ..frames.stft import each_clip, stft
from ..maths.twiddles import Table
from ..synthesis.plan import Istft, overlap_sum
from .evaluation import Block, evaluated
from .plan import Axes, Ending, FrameFunction, Sources

_ARRAYS_AT_ONCE = 4  # A block has about so many arrays as large as its frames.


def compose(
    runner: Runner,
    plan: FrameFunction,
    sources: Sources,
    axes: Sequence[Axes],
    numbers: tuple[float, ...],
    out: Array,
) -> None:
    """The arrays are as a `FunctionKernel` takes them, but all have the batch's whole shape."""
    at_once = cells_per_chunk(runner.backend, _ARRAYS_AT_ONCE * plan.analysis.frame_bytes)
    out[...] = 0
    for index, length in _groups(sources, plan.analysis.framing, at_once):
        signals = [signal[index][..., :length] for signal in sources.signals]
        inputs = [
            array if its_axes == Axes.MATRIX else array[index]
            for array, its_axes in zip(sources.inputs, axes, strict=True)
        ]
        if plan.synthesis and plan.reads_gradient:
            signals[-1] = signals[-1].copy()
            _mend_ends(runner, signals[-1], plan.synthesis, plan.analysis.framing)
        blocks = _blocks(runner, plan, signals, inputs, axes, numbers, at_once)
        if plan.makes_signals:
            _add_up(runner, plan, blocks, out[index][..., :length])
        elif plan.ending == Ending.SUM:
            wide = np.result_type(out.dtype, float)
            out[index] = sum(values.sum(axis=-2, keepdims=True, dtype=wide) for _, values in blocks)
        else:
            for frames, values in blocks:
                out[index][..., frames, :] = values


def _groups(sources: Sources, framing: Framing, frames_at_once: int) -> Iterator[tuple[Any, int]]:
    """Yield the index of signals that go together, and their length."""
    x = sources.signals[0]
    if sources.lengths is not None:
        yield from ((index, length) for index, length, _ in each_clip(x, sources.lengths, framing))
    else:
        together = frames_at_once // framing.frames(x.shape[-1])
        yield from ((index, x.shape[-1]) for index in groups_of_items(x.shape[:-1], together))


def _blocks(
    runner: Runner,
    plan: FrameFunction,
    signals: list[Array],
    inputs: list[Array],
    axes: Sequence[Axes],
    numbers: tuple[float, ...],
    at_once: int,
) -> Iterator[tuple[slice, Array]]:
    """Yield each block's frames, and its results (..., frames, values)."""
    xp, analysis = runner.xp, plan.analysis
    total = analysis.framing.frames(signals[0].shape[-1])
    for first in range(0, total, at_once):
        frames = slice(first, min(first + at_once, total))

        def read(number: int, shift: int, frames: slice = frames) -> Array:
            array = inputs[number]
            if axes[number] == Axes.MATRIX or array.shape[-2] == 1:
                return array
            if frames.start + shift >= 0 and frames.stop + shift <= total:
                return array[..., frames.start + shift : frames.stop + shift, :]
            later = xp.arange(frames.start + shift, frames.stop + shift)
            return array[..., xp.minimum(xp.maximum(later, 0), total - 1), :]

        spectra = [
            _spectra(runner, plan, number, signal, frames) if plan.graph.reads_signal(number) else None
            for number, signal in enumerate(signals)
        ]
        block = Block(spectra, read, numbers, total, analysis.n_fft)
        values = evaluated(xp, plan.graph, block, analysis.precision.real)
        yield frames, xp.broadcast_to(values, (*signals[0].shape[:-1], frames.stop - first, plan.graph.size))


def _spectra(runner: Runner, plan: FrameFunction, number: int, signal: Array, frames: slice) -> Array:
    framing, precision = plan.framing_of(number), plan.analysis.precision
    span = padded_span(runner.xp, signal, framing.span_of(frames), precision.like(signal.dtype))
    unpadded = plan.analysis._replace(
        framing=Framing(framing.width, framing.hop),
        window_bytes=np.frombuffer(plan.windows[number]).astype(precision.real).tobytes(),
        sample_dtype=span.dtype,
    )
    return stft(runner, span, unpadded)


def _add_up(runner: Runner, plan: FrameFunction, blocks: Iterator[tuple[slice, Array]], out: Array) -> None:
    """Overlap-add the inverse transforms of the blocks' results into `out`, which holds zeros."""
    framing, n_fft, length = plan.result_framing, plan.analysis.n_fft, out.shape[-1]
    before, after = (0, 0) if framing.pad_mode == "constant" else framing.borders
    sums = runner.xp.zeros((*out.shape[:-1], before + length + after), out.dtype) if before or after else out
    window = runner.table(np.frombuffer, plan.analysis.precision.real, plan.ending_window)
    for frames, values in blocks:
        spectra = runner.xp.ascontiguousarray(values)
        if plan.analysis.is_complex:
            samples = ifft(runner, spectra, scale=1 / n_fft)
        else:
            samples = irfft(runner, spectra, n_fft, scale=1 / n_fft)
        samples *= window
        added = overlap_add(runner.xp, samples, framing.hop).reshape(*out.shape[:-1], -1)
        start = framing.span_of(frames).start + before
        begin, end = max(start, 0), min(start + added.shape[-1], sums.shape[-1])
        if begin < end:
            sums[..., begin:end] += added[..., begin - start : end - start]
    if sums is not out:
        out[...] = folded(runner, sums, before, length, framing.pad_mode)
    if plan.synthesis and plan.ending == Ending.FILTER:
        _mend_ends(runner, out, plan.synthesis, framing)


def _edge_gains(inverse: Istft, frames: int, hops: range) -> Table:
    """Return the gains of these hops' samples, over those that `steady_window` has."""
    gains = inverse.gains(min(frames, inverse.overlap))[inverse.gain_rows(hops, frames)]
    return np.asarray(gains * overlap_sum(np.frombuffer(inverse.product_bytes), inverse.hop)).ravel()


def _mend_ends(runner: Runner, samples: Array, inverse: Istft, framing: Framing) -> None:
    """Fewer frames reach the samples near each end, so those need more than the steady gain."""
    length, hop = samples.shape[-1], inverse.hop
    frames, rising = framing.frames(length), inverse.overlap - 1
    for hops in (range(rising), range(max(rising, frames), frames + inverse.overlap)):
        start = hops.start * hop - framing.pad
        begin, end = max(start, 0), min(start + len(hops) * hop, length)
        if begin < end:
            gains = runner.table_on_a_device(_edge_gains, inverse.precision.real, inverse, frames, hops)
            samples[..., begin:end] *= gains[begin - start : end - start]

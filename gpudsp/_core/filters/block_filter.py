"""Convolution along the last axis by blocks of the FFT, given the filter's spectra."""

from ..arrays.kinds import Array
from ..axes.items import MOST_BATCH_AXES
from ..axes.padding import Span, bind_span, overlap_add, padded_span
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.layout import View, batch_of
from ..engine.program import Builder, Runner
from ..fft.transform import bind_new_transform, fill_with_zeros, forward_plan, inverse_plan
from ..maths.factors import ceil_div
from .plan import POINTWISE, BlockFilter

_ITEM_AXES = (1, 2, 1)  # The axes are the samples, the partitions and bins, and the outputs.


def bind_overlap_save(builder: Builder, x: View, spectra: View, out: View, plan: BlockFilter) -> None:
    """`x` (..., samples) and `spectra` (..., partitions, bins) broadcast with `out` (..., outputs).

    Partition p acts on the block p steps back.
    """
    kernel = builder.backend.kernel(plan) if spectra.shape[-2] == 1 else None
    batch = batch_of(x, spectra, out, _ITEM_AXES)
    if kernel and len(batch) <= MOST_BATCH_AXES:
        kernel(builder, batch, x, spectra, out)
    elif kernel:
        bind_flat(
            builder,
            bind_overlap_save,
            batch,
            (x, spectra, out),
            _ITEM_AXES,
            plan,
            batch_axes=MOST_BATCH_AXES,
        )
    else:
        bind_flat(builder, _bind_unfused, batch, (x, spectra, out), _ITEM_AXES, plan)


def _saved_span(plan: BlockFilter, blocks: slice, partitions: int, pad: int) -> Span:
    start = plan.extent.origin((blocks.start - partitions + 1) * plan.step)
    stop = plan.extent.origin((blocks.stop - 1) * plan.step) + plan.n
    return Span(start, stop, plan.extent.pad_mode, pad)


def _bind_unfused(builder: Builder, x: View, spectra: View, out: View, plan: BlockFilter) -> None:
    count, outputs = out.shape
    partitions, blocks, pad = spectra.shape[1], plan.blocks(outputs), plan.extent.pad(x.shape[-1], outputs)
    # Each chunk repeats the blocks that its first partitions reach back to; this keeps their share small.
    cells = cells_per_chunk(builder.backend, plan.n * out.dtype.itemsize, least=4 * partitions - 3)
    if count * blocks > cells:
        builder.compute(_save_in_chunks, (x, spectra, out), plan, cells, pad)
        return
    span = bind_span(builder, x, _saved_span(plan, slice(0, blocks), partitions, pad), out.dtype)
    _bind_saved_blocks(builder, span, spectra, out, plan)


def _save_in_chunks(
    runner: Runner, x: Array, spectra: Array, out: Array, plan: BlockFilter, cells: int, pad: int
) -> None:
    for rows, blocks in chunks(len(out), plan.blocks(out.shape[1]), cells):
        span = padded_span(runner.xp, x[rows], _saved_span(plan, blocks, spectra.shape[1], pad), out.dtype)
        target = out[rows, blocks.start * plan.step : blocks.stop * plan.step]
        runner.run(_bind_saved_blocks, (span, spectra[rows], target), plan)


def _bind_saved_blocks(builder: Builder, span: View, spectra: View, out: View, plan: BlockFilter) -> None:
    frames = span.framed(plan.n, plan.step)
    forward = forward_plan(frames, plan.n)
    blocks = bind_new_transform(builder, frames, forward)
    products = builder.scratch((out.shape[0], plan.blocks(out.shape[1]), blocks.shape[-1]), blocks.dtype)
    builder.compute(_sum_partitions, (blocks, spectra, products))
    results = bind_new_transform(builder, products, inverse_plan(forward, 1 / plan.n))
    builder.add(_store_unwrapped, (results, out), plan.extent.taps - 1, plan.step)


def _sum_partitions(runner: Runner, blocks: Array, spectra: Array, total: Array) -> None:
    partitions = spectra.shape[1]
    runner.xp.multiply(blocks[:, partitions - 1 :], spectra[:, :1], out=total)
    for back in range(1, partitions):
        total += blocks[:, partitions - 1 - back : -back] * spectra[:, back : back + 1]


def _store_unwrapped(results: Array, out: Array, dropped: int, step: int) -> None:
    out[...] = results[..., dropped : dropped + step].reshape(len(out), -1)[:, : out.shape[1]]


def bind_overlap_add(builder: Builder, x: View, spectra: View, out: View, plan: BlockFilter) -> None:
    """Bind blocks of `step` samples that are each convolved whole, and added where they overlap."""
    bind_flat(builder, _bind_sums, batch_of(x, spectra, out, _ITEM_AXES), (x, spectra, out), _ITEM_AXES, plan)


def _added_span(plan: BlockFilter, blocks: slice, partition: int) -> Span:
    reaching = ceil_div(plan.n, plan.step) - 1
    first = plan.extent.first - partition * plan.step
    return Span(first + (blocks.start - reaching) * plan.step, first + blocks.stop * plan.step)


def _bind_sums(builder: Builder, x: View, spectra: View, out: View, plan: BlockFilter) -> None:
    count, outputs = out.shape
    blocks = plan.blocks(outputs)
    cells = cells_per_chunk(
        builder.backend, plan.n * out.dtype.itemsize, least=4 * ceil_div(plan.n, plan.step)
    )
    builder.add(fill_with_zeros, (out,))
    if count * blocks > cells or spectra.shape[1] > 1:
        builder.compute(_add_in_chunks, (x, spectra, out), plan, cells)
        return
    span = bind_span(builder, x, _added_span(plan, slice(0, blocks), 0), out.dtype)
    _bind_added_blocks(builder, span, spectra, out, plan)


def _add_in_chunks(
    runner: Runner, x: Array, spectra: Array, out: Array, plan: BlockFilter, cells: int
) -> None:
    for rows, blocks in chunks(len(out), plan.blocks(out.shape[1]), cells):
        target = out[rows, blocks.start * plan.step : blocks.stop * plan.step]
        for partition in range(spectra.shape[1]):
            span = padded_span(runner.xp, x[rows], _added_span(plan, blocks, partition), out.dtype)
            runner.run(_bind_added_blocks, (span, spectra[rows, partition : partition + 1], target), plan)


def _bind_added_blocks(builder: Builder, span: View, spectrum: View, out: View, plan: BlockFilter) -> None:
    segments = span.framed(plan.step, plan.step)
    pieces = builder.scratch((*segments.shape[:2], plan.n), out.dtype)
    whole = plan._replace(step=plan.n, extent=POINTWISE, sample_dtype=out.dtype)
    bind_overlap_save(builder, segments, spectrum.with_axis(1), pieces, whole)
    builder.compute(_add_pieces, (pieces, out), plan.step)


def _add_pieces(runner: Runner, pieces: Array, out: Array, step: int) -> None:
    reaching = ceil_div(pieces.shape[-1], step) - 1
    out += overlap_add(runner.xp, pieces, step)[:, reaching:].reshape(len(out), -1)[:, : out.shape[1]]

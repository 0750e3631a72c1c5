"""Convolution along the last axis by blocks of the FFT, given the filter's spectra."""

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.factors import ceil_div
from ..plans.filtering import POINTWISE, BlockFilter
from .batches import chunks, flat_batches
from .padding import framed, overlap_add, padded_span
from .transform import fft, ifft, irfft, rfft


def overlap_save(backend: Backend, x: Array, spectra: Array, plan: BlockFilter, out: Array) -> None:
    """`x` (..., samples), `spectra` (..., partitions, bins) and `out` (..., outputs) share their batch axes.
    Partition p acts on the block p steps back."""
    kernel = spectra.shape[-2] == 1 and backend.block_filter_kernel(plan)
    for signals, filters, results in flat_batches((x, spectra, out), out.ndim - 1, 2 if kernel else 1):
        if kernel:
            kernel(signals, filters[:, :, 0], results)
            continue
        blocks, parts = plan.blocks(results.shape[-1]), filters.shape[1]
        pad = plan.extent.pad(signals.shape[-1], results.shape[-1])
        for rows, which in chunks(backend, len(results), blocks, plan.n * out.itemsize, 4 * parts - 3):
            target = results[rows, which.start * plan.step : which.stop * plan.step]
            target[...] = _filtered_blocks(backend, signals[rows], filters[rows], plan, which, pad)[
                :, : target.shape[1]
            ]


def _filtered_blocks(
    backend: Backend, signals: Array, filters: Array, plan: BlockFilter, which: slice, pad: int
) -> Array:
    n, step, extent, parts = plan.n, plan.step, plan.extent, filters.shape[1]
    start, stop = extent.origin((which.start - parts + 1) * step), extent.origin((which.stop - 1) * step) + n
    span = padded_span(
        backend, signals, start, stop, extent.pad_mode, pad, plan.precision.like(plan.sample_dtype)
    )
    blocks = (fft if plan.is_complex else rfft)(backend, framed(backend, span, n, step))
    total = blocks[:, parts - 1 :] * filters[:, :1]
    for part in range(1, parts):
        total += blocks[:, parts - 1 - part : -part] * filters[:, part : part + 1]
    results = ifft(backend, total) if plan.is_complex else irfft(backend, total, n)
    return results[..., extent.taps - 1 : extent.taps - 1 + step].reshape(len(results), -1)


def overlap_and_add(backend: Backend, x: Array, spectra: Array, plan: BlockFilter, out: Array) -> None:
    """As `overlap_save`, but each `step` samples are convolved whole, and added where they overlap."""
    step, first = plan.step, plan.extent.first
    overlap = ceil_div(plan.n, step)
    whole = plan._replace(step=plan.n, extent=POINTWISE, sample_dtype=out.dtype)
    for signals, filters, results in flat_batches((x, spectra, out), out.ndim - 1):
        results[...] = 0
        for rows, which in chunks(
            backend, len(results), ceil_div(results.shape[1], step), plan.n * out.itemsize, 4 * overlap
        ):
            target = results[rows, which.start * step : which.stop * step]
            for part in range(filters.shape[1]):
                start, stop = (
                    first + (index - part) * step for index in (which.start - overlap + 1, which.stop)
                )
                span = padded_span(backend, signals[rows], start, stop, "constant", 0, out.dtype)
                segments = framed(backend, span, step, step)
                pieces = backend.empty((*segments.shape[:2], plan.n), out.dtype)
                spectrum = backend.xp.broadcast_to(
                    filters[rows, None, part : part + 1], (*segments.shape[:2], 1, filters.shape[2])
                )
                overlap_save(backend, segments, spectrum, whole, pieces)
                target += overlap_add(backend, pieces, step)[:, overlap - 1 :].reshape(len(target), -1)[
                    :, : target.shape[1]
                ]

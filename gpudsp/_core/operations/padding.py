"""Stretches and frames of padded signals, along the last axis. Only the ends are ever padded."""

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.precision import DType


def padded_span(
    backend: Backend, x: Array, start: int, stop: int, mode: str, pad: int, dtype: DType
) -> Array:
    """Positions `start` to `stop` of `x`, continued for `pad` samples as `numpy.pad` does, then by zeros."""
    xp, length = backend.xp, x.shape[-1]
    if start >= 0 and stop <= length:
        return x[..., start:stop].astype(dtype, copy=False)
    span = xp.zeros((*x.shape[:-1], stop - start), dtype)
    pieces = [(0, x)]
    if mode != "constant" and pad:
        ends = (
            x if length <= 2 * pad + 2 else xp.concatenate([x[..., : pad + 1], x[..., -pad - 1 :]], axis=-1)
        )
        padded = xp.pad(ends.astype(dtype, copy=False), [(0, 0)] * (x.ndim - 1) + [(pad, pad)], mode)
        pieces += [(-pad, padded[..., :pad]), (length, padded[..., -pad:])]
    for position, piece in pieces:
        begin, end = max(start, position), min(stop, position + piece.shape[-1])
        if begin < end:
            span[..., begin - start : end - start] = piece[..., begin - position : end - position]
    return span


def framed(backend: Backend, span: Array, width: int, hop: int) -> Array:
    """A view (..., frames, width)."""
    shape = (*span.shape[:-1], 1 + (span.shape[-1] - width) // hop, width)
    return backend.xp.lib.stride_tricks.as_strided(
        span, shape, (*span.strides[:-1], hop * span.strides[-1], span.strides[-1])
    )


def overlap_add(backend: Backend, frames: Array, hop: int) -> Array:
    """From (..., frames, width) to their sum in hops, (..., hops, hop)."""
    *batch, count, width = frames.shape
    starts = range(0, width, hop)
    total = backend.xp.zeros((*batch, count + len(starts) - 1, hop), frames.dtype)
    for shift, start in enumerate(starts):
        total[..., shift : shift + count, : width - start] += frames[..., start : start + hop]
    return total

"""Spans and frames of padded signals, along the last axis. Only the ends are ever padded."""

from functools import partial
from types import ModuleType
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import along, resized
from ..engine.layout import View
from ..engine.program import Builder, Runner


class WeighingKernel(Protocol):
    def __call__(self, builder: Builder, x: View, weights: View | None, out: View, /) -> bool:
        """Add a launch that cuts or pads rows, times any complex `weights`, or return False."""


class Weighing(NamedTuple):
    """A copy of each row's start, which may be multiplied by a table and padded with zeros."""

    @property
    def kernel_type(self) -> type[WeighingKernel]:
        return WeighingKernel


class Span(NamedTuple):
    """Positions in a signal that continues for `pad` samples as `numpy.pad` says, and then with zeros."""

    start: int
    stop: int
    mode: str = "constant"
    pad: int = 0
    after: int | None = None  # It is given if the border past the end has another length.


def padded_span(xp: ModuleType, x: Array, span: Span, dtype: DType) -> Array:
    """Return a span of the padded signals. It is a view of `x` where one will do."""
    start, stop, mode, pad, after = span
    after = pad if after is None else after
    length = x.shape[-1]
    if start >= 0 and stop <= length:
        return x[..., start:stop].astype(dtype, copy=False)
    pieces = [(0, x)]
    if mode != "constant" and (pad or after):
        pieces += zip((-pad, length), _borders(xp, x, mode, pad, after, dtype), strict=True)
    result = xp.zeros((*x.shape[:-1], stop - start), dtype)
    for position, piece in pieces:
        begin, end = max(start, position), min(stop, position + piece.shape[-1])
        if begin < end:
            result[..., begin - start : end - start] = piece[..., begin - position : end - position]
    return result


def _borders(
    xp: ModuleType, x: Array, mode: str, before: int, after: int, dtype: DType
) -> tuple[Array, Array]:
    if mode == "linear_ramp":  # CuPy's own ramp makes the host wait.
        rising, falling = (xp.arange(count) / max(1, count) for count in (before, after))
        return x[..., :1] * rising, x[..., -1:] * falling[::-1]
    pad = max(before, after)
    if x.shape[-1] > 2 * pad + 2:
        x = xp.concatenate([x[..., : pad + 1], x[..., -pad - 1 :]], axis=-1)
    padded = xp.pad(x.astype(dtype, copy=False), [(0, 0)] * (x.ndim - 1) + [(before, after)], mode)
    return padded[..., :before], padded[..., before + x.shape[-1] :]


def _sources_of(span: Span, length: int) -> Array:
    """Return the index of the sample that stands at each position."""
    before, after = max(0, -span.start), max(0, span.stop - length)
    return np.pad(np.arange(length), (before, after), cast(Any, span.mode))[
        span.start + before : span.stop + before
    ]


def copy_padded(runner: Runner, x: Array, out: Array, axis: int, span: Span) -> None:
    """Fill `out` with a span along any `axis`, which its border must cover. Whole rows move at a time."""
    length = x.shape[axis]
    if span.mode != "constant":
        sources = runner.table(_sources_of, np.dtype(np.intp), span, length)
        # NumPy would fill a second array if it had to check the indices, and CuPy's never checks them.
        runner.xp.take(x, sources, axis, out=out, **({"mode": "wrap"} if runner.xp is np else {}))
        return
    begin, end = max(0, span.start), min(length, span.stop)
    out[...] = 0
    out[along(axis, slice(begin - span.start, end - span.start))] = x[along(axis, slice(begin, end))]


def _copy_span(xp: ModuleType, x: Array, out: Array, span: Span) -> None:
    out[...] = padded_span(xp, x, span, out.dtype)


def bind_span(builder: Builder, x: View, span: Span, dtype: DType) -> View:
    if span.start == 0 and span.stop <= x.shape[-1] and x.dtype == dtype:
        return x.cropped(-1, span.stop)
    out = builder.scratch((*x.shape[:-1], span.stop - span.start), dtype)
    builder.add(partial(_copy_span, builder.backend.xp), (x, out), span)
    return out


def _copy_and_pad(x: Array, out: Array, axis: int) -> None:
    kept = min(x.shape[axis], out.shape[axis])
    before = (slice(None),) * axis
    out[*before, :kept] = x[*before, :kept]
    out[*before, kept:] = 0


def bind_padded_copy(builder: Builder, x: View, axis: int, length: int) -> View:
    """Return a contiguous copy of `x`, cut or zero-padded to `length` along `axis`."""
    out = builder.scratch(resized(x.shape, axis, length), x.dtype)
    is_by_kernel = axis == x.ndim - 1 and x.dtype.kind in "fc" and 0 not in x.shape
    if not (is_by_kernel and _bind_weighing_kernel(builder, x, None, out)):
        builder.add(_copy_and_pad, (x, out), axis)
    return out


def _bind_weighing_kernel(builder: Builder, x: View, weights: View | None, out: View) -> bool:
    kernel = builder.backend.kernel(Weighing())
    return kernel is not None and kernel(builder, x, weights, out)


def bind_weighed(builder: Builder, x: View, weights: View, out: View) -> None:
    """Fill the rows of `out` with the start of those of `x` times complex `weights`, and then with zeros."""
    if not _bind_weighing_kernel(builder, x, weights, out):
        builder.add(partial(_weigh, builder.backend.xp), (x, weights, out))


def _weigh(xp: ModuleType, x: Array, weights: Array, out: Array) -> None:
    kept = min(x.shape[-1], out.shape[-1])
    xp.multiply(x[..., :kept], weights, out=out[..., :kept])
    out[..., kept:] = 0


def bind_fitted(builder: Builder, x: View, axis: int, length: int) -> View:
    """Return `x` cut or zero-padded to `length` along `axis`. It is a view where one will do."""
    return x.cropped(axis, length) if x.shape[axis] >= length else bind_padded_copy(builder, x, axis, length)


def padded_copy(runner: Runner, x: Array, axis: int, length: int) -> Array:
    out = runner.empty(resized(x.shape, axis, length), x.dtype)
    _copy_and_pad(x, out, axis)
    return out


def fitted(runner: Runner, x: Array, axis: int, length: int) -> Array:
    return x[along(axis, slice(length))] if x.shape[axis] >= length else padded_copy(runner, x, axis, length)


def framed(xp: ModuleType, span: Array, width: int, hop: int) -> Array:
    """Return a view of the span's frames, (..., frames, width)."""
    shape = (*span.shape[:-1], 1 + (span.shape[-1] - width) // hop, width)
    strides = (*span.strides[:-1], hop * span.strides[-1], span.strides[-1])
    if type(span) is np.ndarray and span.flags.c_contiguous:  # This way costs a fifth as much.
        return np.ndarray(shape, span.dtype, span, strides=strides)
    return xp.lib.stride_tricks.as_strided(span, shape, strides)


def overlap_add(xp: ModuleType, frames: Array, hop: int) -> Array:
    """Add up frames (..., frames, width), and return their sum in hops, (..., hops, hop)."""
    *batch, count, width = frames.shape
    starts = range(0, width, hop)
    total = xp.zeros((*batch, count + len(starts) - 1, hop), frames.dtype)
    for shift, start in enumerate(starts):
        total[..., shift : shift + count, : width - start] += frames[..., start : start + hop]
    return total


def embedded(xp: ModuleType, x: Array, starts: Shape, shape: Shape) -> Array:
    """Return zeros of `shape` that hold `x` from `starts` on. This is the adjoint of cropping."""
    if x.shape == shape:
        return x
    result = xp.zeros(shape, x.dtype)
    result[tuple(slice(start, start + size) for start, size in zip(starts, x.shape, strict=True))] = x
    return result

"""Convolution over the last two axes by its defining sum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.filtering import Extent, PlaneFilter
from ..plans.precision import precision_of
from .batches import chunks, flat_batches
from .padding import padded_span


def by_real_parts(
    backend: Backend, x: Array, taps: Any, out: Array, convolve: Callable[[Array, Any, Array], None]
) -> None:
    """A complex convolution from up to four calls of ``convolve(real x, real taps, real out)``."""
    if out.dtype.kind != "c":
        convolve(x, taps, out)
        return
    x_parts, tap_parts = ((a.real, a.imag) if a.dtype.kind == "c" else (a,) for a in (x, taps))
    out[...] = 0
    term = backend.empty(out.shape, out.real.dtype)
    for i, x_part in enumerate(x_parts):
        for j, tap_part in enumerate(tap_parts):
            convolve(x_part, tap_part, term)
            target = out.imag if i + j == 1 else out.real
            target += -term if i + j == 2 else term


def direct_filter(
    backend: Backend, x: Array, taps: Array, extents: tuple[Extent, Extent], out: Array
) -> None:
    """`x` and `taps` broadcast to the batch axes of `out`. An integer `out` is summed exactly."""
    by_real_parts(backend, x, taps, out, lambda *arrays: _real(backend, extents, *arrays))


def _real(backend: Backend, extents: tuple[Extent, Extent], x: Array, taps: Array, out: Array) -> None:
    xp, batch = backend.xp, out.shape[:-2]
    kernel = out.dtype.kind == "f" and backend.direct_filter_kernel(
        PlaneFilter(extents, precision_of(out.dtype), x.dtype)
    )
    x, taps = (xp.broadcast_to(a, batch + a.shape[-2:]) for a in (x, xp.ascontiguousarray(taps)))
    for images, filters, results in flat_batches((x, taps, out), len(batch), 2 if kernel else 1):
        if kernel:
            kernel(images, filters, results)
            continue
        count, height, width = results.shape
        for items, columns in chunks(backend, count, width, 4 * height * out.itemsize, 256):
            _sum_shifts(
                backend,
                images[items],
                filters[items],
                extents,
                (height, width),
                columns,
                results[items, :, columns],
            )


def _sum_shifts(
    backend: Backend,
    images: Array,
    filters: Array,
    extents: tuple[Extent, Extent],
    outputs: tuple[int, int],
    columns: slice,
    out: Array,
) -> None:
    patch = images
    for extent, count, wanted in zip(
        extents[::-1], outputs[::-1], (columns, slice(0, outputs[0])), strict=True
    ):
        pad = extent.pad(patch.shape[-1], count)
        patch = padded_span(
            backend,
            patch,
            extent.origin(wanted.start),
            extent.first + wanted.stop,
            extent.pad_mode,
            pad,
            out.dtype,
        ).swapaxes(1, 2)
    patch, flipped = backend.xp.ascontiguousarray(patch), filters[:, ::-1, ::-1, None, None]
    total = backend.xp.zeros(out.shape, out.dtype)
    for y, x in np.ndindex(filters.shape[1:]):
        total += flipped[:, y, x] * patch[:, y : y + out.shape[1], x : x + out.shape[2]]
    out[...] = total

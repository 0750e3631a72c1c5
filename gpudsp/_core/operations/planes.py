"""Filtering over the last two axes: directly, by tiles, or by transforms of the whole image."""

import math

import numpy as np

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.factors import next_product
from ..plans.filtering import BlockFilter, Extent, HostTaps, PlaneFilter
from ..plans.framing import Framing, Output, Stft
from ..plans.precision import precision_of
from ..plans.transform import Kind, Transform
from ..plans.twiddles import Table, roots
from .batches import chunks, flat_batches
from .block_filter import overlap_save
from .direct_filter import by_real_parts, direct_filter
from .stft import stft
from .transform import transform

_TILE_POINTS = 1 << 14  # a typical tile, for the cost of one
_TILE_OVERHEAD = 1.5  # its overlap, and turning it round


def convolve_planes(
    backend: Backend, x: Array, taps: Table, extents: tuple[Extent, Extent], out: Array, method: str = "auto"
) -> None:
    """Convolve `x` (..., y, x) with one kernel on the host. The method is "auto", "direct" or "fft"."""
    if out.size == 0:
        return
    precision, costs = precision_of(out.dtype), backend.costs
    by_tiles = _TILE_OVERHEAD * costs.transforms(
        1, _TILE_POINTS, bool(backend.longest_fused_block(precision, False))
    )
    if method == "direct" or (method == "auto" and costs.direct(1, taps.size) <= by_tiles):
        direct_filter(
            backend,
            x,
            backend.table(HostTaps.values, precision.like(taps.dtype), HostTaps.of(taps)),
            extents,
            out,
        )
    else:
        by_real_parts(
            backend,
            x,
            taps,
            out,
            lambda x, taps, out: _by_transforms(backend, x, HostTaps.of(taps), extents, out),
        )


def _by_transforms(
    backend: Backend, x: Array, taps: HostTaps, extents: tuple[Extent, Extent], out: Array
) -> None:
    precision = precision_of(out.dtype)
    if kernel := backend.tile_filter_kernel(PlaneFilter(extents, precision, x.dtype), taps, out.shape[-2:]):
        for images, results in flat_batches((x, out), out.ndim - 2, 2):
            kernel(images, results)
        return
    sizes = zip(extents, x.shape[-2:], out.shape[-2:], strict=True)
    height, width = (
        2 * next_product(length // 2 + 1 + extent.pad(length, count)) for extent, length, count in sizes
    )
    response = backend.table(
        _kernel_response, precision.complex, taps, extents, x.shape[-2:], (height, width)
    )
    filter_whole(backend, x, response, width, extents[0].pad_mode, out)


def margin(length: int, period: int) -> int:
    """How much of the border comes before an image, in the period that `filter_whole` extends it to."""
    return (period - length + 1) // 2


def aligned(
    response: Table, shape: tuple[int, ...], period: tuple[int, int], firsts: tuple[int, int] = (0, 0)
) -> Table:
    """Advanced so that `filter_whole` finds the output at `firsts` under the top margin, at the left."""
    advances = firsts[0], firsts[1] + margin(shape[1], period[1])
    if advances == (0, 0):
        return response
    down, across = (
        roots(-advance * np.arange(bins), n)
        for advance, bins, n in zip(advances, response.shape, period, strict=True)
    )
    return np.asarray(response * down[:, None] * across)


def _kernel_response(
    taps: HostTaps, extents: tuple[Extent, Extent], shape: tuple[int, int], period: tuple[int, int]
) -> Table:
    return aligned(
        np.fft.rfft2(taps.values().astype(float), period), shape, period, (extents[0].first, extents[1].first)
    )


def filter_whole(backend: Backend, x: Array, response: Array, width: int, pad_mode: str, out: Array) -> None:
    """Pad `x` to (rows of `response`, `width`), and multiply its spectrum by the `aligned` response.

    Three passes: the rows; the columns forward, multiplied and back; the rows again. The first two pad.
    """
    if out.size == 0:
        return
    precision, (height, bins) = precision_of(out.dtype), response.shape
    top, left = margin(x.shape[-2], height), margin(x.shape[-1], width)
    rows = Stft(
        Framing(width, 2, left, pad_mode),
        width,
        np.ones(width, precision.real).tobytes(),
        precision,
        x.dtype,
        Output.SPECTRUM,
    )
    columns = BlockFilter(
        height, out.shape[-2], Extent(top + 1, 0, pad_mode, top), precision, precision.complex, True
    )
    kind = Kind.COMPLEX if rows.is_complex else Kind.HALF_TO_REAL
    inverse = Transform(kind, width, 2, precision, True, 1 / width, kept=out.shape[-1])
    image_bytes = math.prod(response.shape) * response.itemsize
    for images, results in flat_batches((x, out), out.ndim - 2):
        for items, _ in chunks(backend, len(images), 1, image_bytes):
            spectra = stft(backend, images[items], rows)[:, :, 0]
            filtered = backend.empty((len(spectra), out.shape[-2], bins), precision.complex)
            responses = backend.xp.broadcast_to(response.T[:, None], (len(spectra), bins, 1, height))
            overlap_save(backend, spectra.swapaxes(1, 2), responses, columns, filtered.swapaxes(1, 2))
            transform(backend, filtered, inverse, results[items])

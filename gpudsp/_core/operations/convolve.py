"""Convolution along the last axis, by whichever method costs least."""

import math

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.costs import best_blocking, blocking
from ..plans.factors import ceil_div
from ..plans.filtering import POINTWISE, BlockFilter, Extent, HostTaps
from ..plans.precision import DType, precision_of
from .block_filter import overlap_and_add, overlap_save
from .direct_filter import direct_filter
from .transform import fft, fitted, rfft

METHODS = ("auto", "overlap-save", "overlap-add", "direct")
_STEP_ALIGNMENT = 8  # samples; every block then starts on a memory sector

Taps = HostTaps | Array  # the spectra of the first kind are cached


def convolve(
    backend: Backend,
    x: Array,
    taps: Taps,
    first: int,
    out: Array,
    method: str = "auto",
    block_size: int | None = None,
) -> None:
    """Fill `out` with the full convolution from index `first` on. `x` and `taps` broadcast to its batch axes.

    Besides `METHODS`, "fft" is whichever block method costs least.
    """
    if out.size == 0:
        return
    precision, is_complex = precision_of(out.dtype), out.dtype.kind == "c"
    batch, outputs, count = out.shape[:-1], out.shape[-1], taps.shape[-1]
    job, longest = (
        (backend.costs, math.prod(batch), outputs, count),
        backend.longest_fused_block(precision, is_complex),
    )
    cost, n, partition = blocking(*job, block_size, longest) if block_size else best_blocking(*job, longest)
    if (
        method == "auto"
        and not block_size
        and backend.costs.direct(out.size, count * (1 + 3 * is_complex)) <= cost
    ):
        method = "direct"
    if method == "direct":
        values = (
            backend.table(HostTaps.values, precision.like(taps.dtype), taps)
            if isinstance(taps, HostTaps)
            else taps
        )
        direct_filter(
            backend,
            x[..., None, :],
            values[..., None, :],
            (POINTWISE, Extent(count, first)),
            out[..., None, :],
        )
        return

    if is_complex:
        x = x.astype(out.dtype, copy=False)
    if partition < count:
        dropped, step = n - partition, partition
    else:  # dropping a little more than need be lets every block begin on an even sample
        dropped = count - 1 + (first - count + 1) % 2 * (count < n)
        step = (n - dropped) // _STEP_ALIGNMENT * _STEP_ALIGNMENT or n - dropped
    plan = BlockFilter(n, step, Extent(dropped + 1, first), precision, x.dtype)
    spectra = _spectra(backend, taps, n, partition, out.dtype)
    x, spectra = (
        backend.xp.broadcast_to(x, batch + x.shape[-1:]),
        backend.xp.broadcast_to(spectra, batch + spectra.shape[-2:]),
    )
    (overlap_and_add if method == "overlap-add" else overlap_save)(backend, x, spectra, plan, out)


def _spectra(backend: Backend, taps: Taps, n: int, partition: int, dtype: DType) -> Array:
    if isinstance(taps, HostTaps):
        return backend.table(
            HostTaps.spectra, precision_of(dtype).complex, taps, n, partition, dtype.kind == "c"
        )
    parts = ceil_div(taps.shape[-1], partition)
    pieces = fitted(backend, taps, taps.ndim - 1, parts * partition).reshape(
        *taps.shape[:-1], parts, partition
    )
    return (fft if dtype.kind == "c" else rfft)(backend, pieces, n)

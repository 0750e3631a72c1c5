"""Convolution over any number of axes, with zeros outside."""

import math

import numpy as np

from ..arrays.kinds import Array, to_host
from ..backends.base import Backend
from ..plans.factors import next_product
from ..plans.filtering import POINTWISE, Extent, HostTaps
from ..plans.precision import precision_of
from ..plans.transform import Kind, Transform
from .chain import chain
from .convolve import convolve
from .direct_filter import direct_filter
from .planes import convolve_planes

_SMALL_FILTER = 1 << 14  # taps; worth planning on the host, and keeping the spectrum of
_WHOLE_FROM = 4  # a signal less than this many filters long is not worth cutting into blocks


def convolve_axes(
    backend: Backend, x: Array, taps: Array, host_taps: Array, firsts: list[int], out: Array, method: str
) -> None:
    """Fill `out` from the full convolution over the last ``len(firsts)`` axes, from those indices on.

    The other axes broadcast. `host_taps` is `taps` on the host if that costs nothing, else None. The method
    is "auto", "direct" or "fft"; an integer `out` needs "direct".
    """
    axes = len(firsts)
    is_small, is_float = taps.size <= _SMALL_FILTER, out.dtype.kind in "fc"
    is_short = math.prod(x.shape[-axes:]) < _WHOLE_FROM * math.prod(taps.shape[-axes:])
    if axes == 1 and is_float and (method == "direct" or taps.shape[-1] <= _SMALL_FILTER or not is_short):
        convolve(
            backend,
            x,
            HostTaps.of(host_taps) if is_small and host_taps is not None else taps,
            firsts[0],
            out,
            method,
        )
    elif axes == 2 and is_float and is_small and math.prod(taps.shape[:-2]) == 1:
        kernel = (to_host(taps) if host_taps is None else host_taps).reshape(taps.shape[-2:])
        convolve_planes(
            backend,
            x,
            kernel,
            (Extent(kernel.shape[0], firsts[0]), Extent(kernel.shape[1], firsts[1])),
            out,
            method,
        )
    elif method == "direct" or (
        method == "auto" and _is_direct_cheaper(backend, math.prod(taps.shape[-axes:]), out)
    ):
        _direct(backend, x, taps, firsts, out)
    else:
        _whole(backend, x, taps, firsts, out)


def _is_direct_cheaper(backend: Backend, taps: int, out: Array) -> bool:
    return backend.costs.direct(1, taps) <= backend.costs.transforms(1, max(out.size, 2), fused=False)


def _direct(backend: Backend, x: Array, taps: Array, firsts: list[int], out: Array) -> None:
    """Axes before the last two are summed one tap at a time."""
    if len(firsts) == 1:
        direct_filter(
            backend,
            x[..., None, :],
            taps[..., None, :],
            (POINTWISE, Extent(taps.shape[-1], firsts[0])),
            out[..., None, :],
        )
        return
    if len(firsts) == 2:
        direct_filter(
            backend, x, taps, (Extent(taps.shape[-2], firsts[0]), Extent(taps.shape[-1], firsts[1])), out
        )
        return
    axis, rest = -len(firsts), [slice(None)] * (len(firsts) - 1)
    out[...] = 0
    for tap in range(taps.shape[axis]):
        shift = firsts[0] - tap
        begin, end = max(0, -shift), min(out.shape[axis], x.shape[axis] - shift)
        if begin < end:
            target = out[..., begin:end, *rest]
            term = backend.empty(target.shape, out.dtype)
            _direct(
                backend,
                x[..., begin + shift : end + shift, *rest],
                taps[..., tap : tap + 1, *rest],
                firsts[1:],
                term,
            )
            target += term


def _whole(backend: Backend, x: Array, taps: Array, firsts: list[int], out: Array) -> None:
    precision, axes = precision_of(out.dtype), range(out.ndim - len(firsts), out.ndim)
    # Wrapping round is harmless as long as it misses the part that is kept.
    needed = (
        max(x.shape[a] + taps.shape[a] - 1 - first, first + out.shape[a], x.shape[a], taps.shape[a])
        for a, first in zip(axes, firsts, strict=True)
    )
    sizes = [2 * next_product((n + 1) // 2) for n in needed]
    forward = [Transform(Kind.COMPLEX, n, axis, precision) for n, axis in zip(sizes, axes, strict=True)]
    inverse = [plan._replace(inverse=True, scale=1 / plan.n) for plan in forward]
    if out.dtype.kind != "c":
        forward[-1], inverse[-1] = (
            forward[-1]._replace(kind=Kind.REAL_TO_HALF),
            inverse[-1]._replace(kind=Kind.HALF_TO_REAL),
        )
    first, second = (
        chain(backend, array.astype(out.dtype, copy=False), forward[::-1]) for array in (x, taps)
    )
    product = backend.xp.multiply(
        first, second, out=first if np.broadcast_shapes(first.shape, second.shape) == first.shape else None
    )
    out[...] = chain(backend, product, inverse)[
        ..., *(slice(first, first + out.shape[a]) for a, first in zip(axes, firsts, strict=True))
    ]

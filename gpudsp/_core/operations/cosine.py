"""Cosine and sine transforms along one axis. Those that no kernel fuses are made from a DFT."""

import numpy as np

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans import twiddles
from ..plans.transform import Kind, Transform
from .transform import fft, fitted, fused, rfft, transform


def cosine_transform(backend: Backend, x: Array, plan: Transform, out: Array = None) -> Array:
    """Transform `x`, real or complex. `out` is either apart from `x` or `x` itself."""
    if out is None:
        out = backend.empty(plan.target_shape(x.shape), x.dtype)
    if x.dtype.kind == "c":
        for source, target in ((x.real, out.real), (x.imag, out.imag)):
            cosine_transform(backend, source, plan, source if x is out else target)
    elif not fused(backend, x, plan, out):
        rows = backend.xp.moveaxis(fitted(backend, x, plan.axis, plan.n), plan.axis, -1)
        _BY_KIND[plan.kind](backend, rows, plan, backend.xp.moveaxis(out, plan.axis, -1))
    return out


def _type_1(backend: Backend, x: Array, plan: Transform, out: Array) -> None:
    """The DFT of the odd or even extension."""
    xp = backend.xp
    if plan.sine:
        zero = xp.zeros((*x.shape[:-1], 1), x.dtype)
        spectrum = rfft(backend, xp.concatenate([zero, x, zero, -x[..., ::-1]], axis=-1))
        xp.multiply(spectrum.imag[..., 1:-1], -plan.scale, out=out)
        return
    ends = (..., slice(0, plan.n, plan.n - 1))
    extended = xp.concatenate([x, x[..., -2:0:-1]], axis=-1)
    extended[ends] *= plan.first_weight
    xp.multiply(rfft(backend, extended).real, plan.scale, out=out)
    out[ends] /= plan.first_weight


def _reordered(backend: Backend, x: Array, negate_odd: bool) -> Array:
    """The last axis in `twiddles.cosine_order`."""
    odd = x[..., 1::2][..., ::-1]
    return backend.xp.concatenate([x[..., ::2], -odd if negate_odd else odd], axis=-1)


def _type_2(backend: Backend, x: Array, plan: Transform, out: Array) -> None:
    """Makhoul: bin k of the reordered samples, rotated, holds coefficients k and n - k."""
    xp, bins = backend.xp, plan.n // 2 + 1
    coefficients = out[..., ::-1] if plan.sine else out
    spectrum = rfft(backend, _reordered(backend, x, plan.sine))
    spectrum *= backend.table(twiddles.cosine_twiddles, spectrum.dtype, plan.n)
    xp.multiply(spectrum.real, 2 * plan.scale, out=coefficients[..., :bins])
    xp.multiply(spectrum.imag[..., plan.n - bins : 0 : -1], -2 * plan.scale, out=coefficients[..., bins:])
    coefficients[..., :1] *= plan.first_weight


def _type_3(backend: Backend, x: Array, plan: Transform, out: Array) -> None:
    """The transpose of type 2."""
    evens = (plan.n + 1) // 2
    coefficients = x[..., ::-1] if plan.sine else x
    spectrum = coefficients[..., : plan.n // 2 + 1].astype(plan.precision.complex)
    spectrum.imag[..., 1:] = coefficients[..., : evens - 1 : -1]
    spectrum.real[..., :1] *= plan.first_weight
    spectrum *= backend.table(twiddles.cosine_twiddles, spectrum.dtype, plan.n)
    samples = transform(
        backend, spectrum, Transform(Kind.HALF_TO_REAL, plan.n, x.ndim - 1, plan.precision, scale=plan.scale)
    )
    out[..., ::2] = samples[..., :evens]
    backend.xp.multiply(samples[..., : evens - 1 : -1], -1 if plan.sine else 1, out=out[..., 1::2])


def _half_bin_shifts(n: int) -> twiddles.Table:
    k = np.arange(n)
    return np.stack([twiddles.roots(k, 2 * n), twiddles.roots(2 * k + 1, 8 * n)])


def _type_4(backend: Backend, x: Array, plan: Transform, out: Array) -> None:
    """The reordered samples' DFT, shifted by half a bin and a quarter of a sample."""
    shifts = backend.table(_half_bin_shifts, plan.precision.complex, plan.n)
    spectrum = fft(backend, _reordered(backend, x, not plan.sine) * shifts[0])
    spectrum *= shifts[1]
    backend.xp.multiply(spectrum.real, 2 * plan.scale, out=out[..., ::-1] if plan.sine else out)


_BY_KIND = {Kind.DCT1: _type_1, Kind.DCT2: _type_2, Kind.DCT3: _type_3, Kind.DCT4: _type_4}

"""A DFT along one axis, of any length and layout."""

from ..arrays.kinds import Array, along
from ..backends.base import Backend
from ..plans import twiddles
from ..plans.factors import next_product
from ..plans.precision import precision_of
from ..plans.transform import Kind, Layout, Transform, resized


def fused(backend: Backend, x: Array, plan: Transform, out: Array) -> bool:
    """Transform `x` into `out` if the backend's kernels can, and say whether they could."""
    if not (x.size and out.size):  # an empty batch, or rows that are all padding
        out[...] = 0
        return True
    kernel = backend.transform_kernel(plan, Layout(x.shape, x.strides, out.strides, x is out))
    if kernel:
        kernel(x, out)
    return kernel is not None


def transform(backend: Backend, x: Array, plan: Transform, out: Array = None) -> Array:
    """Transform `x`, which has the plan's source dtype. `out` is either apart from `x` or `x` itself."""
    if out is None:
        out = backend.empty(plan.target_shape(x.shape), plan.target_dtype)
    if fused(backend, x, plan, out):
        return out
    if plan.kept:
        out[...] = transform(backend, x, plan._replace(kept=0))[along(plan.axis, slice(plan.kept))]
    elif x is out or not out.flags.c_contiguous:
        out[...] = transform(backend, x, plan)
    elif x.shape[plan.axis] != plan.source_length or not x.flags.c_contiguous:
        transform(backend, padded_copy(backend, x, plan.axis, plan.source_length), plan, out)
    else:
        _bluestein(backend, x, plan, out)
    return out


def padded_copy(backend: Backend, x: Array, axis: int, length: int) -> Array:
    """A new contiguous array: `x` cut or zero-padded to `length` along `axis`."""
    copy = backend.empty(resized(x.shape, axis, length), x.dtype)
    kept = min(length, x.shape[axis])
    copy[along(axis, slice(kept))] = x[along(axis, slice(kept))]
    copy[along(axis, slice(kept, None))] = 0
    return copy


def fitted(backend: Backend, x: Array, axis: int, length: int) -> Array:
    """`x` cut or zero-padded to `length` along `axis`; a view where one will do."""
    return x[along(axis, slice(length))] if x.shape[axis] >= length else padded_copy(backend, x, axis, length)


def _full_kind(x: Array) -> Kind:
    return Kind.COMPLEX if x.dtype.kind == "c" else Kind.REAL_TO_COMPLEX


def fft(backend: Backend, x: Array, n: int | None = None, axis: int = -1, out: Array = None) -> Array:
    return transform(
        backend, x, Transform(_full_kind(x), n or x.shape[axis], axis % x.ndim, precision_of(x.dtype)), out
    )


def ifft(backend: Backend, x: Array, axis: int = -1, scale: float | None = None, out: Array = None) -> Array:
    n = x.shape[axis]
    plan = Transform(_full_kind(x), n, axis % x.ndim, precision_of(x.dtype), True, scale or 1 / n)
    return transform(backend, x, plan, out)


def rfft(backend: Backend, x: Array, n: int | None = None, axis: int = -1, out: Array = None) -> Array:
    plan = Transform(Kind.REAL_TO_HALF, n or x.shape[axis], axis % x.ndim, precision_of(x.dtype))
    return transform(backend, x, plan, out)


def irfft(
    backend: Backend, x: Array, n: int, axis: int = -1, scale: float | None = None, out: Array = None
) -> Array:
    plan = Transform(Kind.HALF_TO_REAL, n, axis % x.ndim, precision_of(x.dtype), True, scale or 1 / n)
    return transform(backend, x, plan, out)


def chirp_convolve(backend: Backend, x: Array, before: Array, response: Array, after: Array) -> Array:
    """Bluestein's steps along the last axis: multiply, convolve by `twiddles.chirp_response`, multiply."""
    weighted = backend.xp.zeros((*x.shape[:-1], len(response)), response.dtype)
    backend.xp.multiply(x, before, out=weighted[..., : x.shape[-1]])
    spectrum = fft(backend, weighted)
    spectrum *= response
    return ifft(backend, spectrum, scale=1.0, out=weighted)[..., : len(after)] * after


def _dft_response(n: int, outputs: int) -> twiddles.Table:
    return twiddles.chirp_response(twiddles.chirp(n), n, outputs, next_product(n + outputs - 1))


def _bluestein(backend: Backend, x: Array, plan: Transform, out: Array) -> None:
    xp, n, dtype = backend.xp, plan.n, plan.precision.complex
    x, out = xp.moveaxis(x, plan.axis, -1), xp.moveaxis(out, plan.axis, -1)
    if plan.kind == Kind.HALF_TO_REAL:
        x = xp.concatenate([x, x[..., 1 : (n + 1) // 2][..., ::-1].conj()], axis=-1)
        _make_edge_bins_real(x, n)
    outputs = out.shape[-1]
    chirp = backend.table(twiddles.chirp, dtype, n)
    response = backend.table(_dft_response, dtype, n, outputs)
    result = chirp_convolve(backend, x.conj() if plan.inverse else x, chirp, response, chirp[:outputs])
    if plan.kind == Kind.REAL_TO_HALF:
        _make_edge_bins_real(result, n)
    xp.multiply(
        result.real if plan.kind == Kind.HALF_TO_REAL else result.conj() if plan.inverse else result,
        plan.scale,
        out=out,
    )


def _make_edge_bins_real(spectrum: Array, n: int) -> None:
    spectrum.imag[..., 0] = 0
    if n % 2 == 0:
        spectrum.imag[..., n // 2] = 0

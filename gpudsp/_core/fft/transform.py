"""A DFT along one axis, of any length and layout."""

from ..arrays.kinds import Array
from ..arrays.shapes import along
from ..axes.padding import bind_padded_copy, bind_weighed
from ..engine.backend import Plan
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..maths.factors import is_smooth, next_product
from ..maths.precision import precision_of
from ..maths.transform_kinds import Kind
from .chirps import Bluestein, Chirps, bind_fused_chirps
from .plan import RowKernel, Transform, real_bins


def fill_with_zeros(out: Array) -> None:
    out[...] = 0


def bind_fused(builder: Builder, x: View, out: View, plan: Plan[RowKernel]) -> bool:
    """Add the plan's kernel, or return False if the backend has none for these views."""
    if 0 in x.shape:  # The rows are all padding.
        builder.add(fill_with_zeros, (out,))
        return True
    kernel = builder.backend.kernel(plan)
    return kernel is not None and kernel(builder, x, out)


def bind_transform(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """`x` has the plan's source dtype. `out` is either apart from `x` or `x` itself."""
    if bind_fused(builder, x, out, plan):
        return
    rows, results, chirps = (
        x.moved_last(plan.axis),
        out.moved_last(plan.axis),
        Bluestein.of(plan, x.shape[plan.axis]),
    )
    if not is_smooth(plan.n) and bind_fused_chirps(builder, rows, results, chirps):
        return
    if plan.kept or x.buffer == out.buffer or not out.is_contiguous:
        whole = bind_new_transform(builder, x, plan._replace(kept=0))
        builder.copy(whole.cropped(plan.axis, plan.target_length), out)
    elif x.shape[plan.axis] != plan.source_length or not x.is_contiguous:
        bind_transform(builder, bind_padded_copy(builder, x, plan.axis, plan.source_length), out, plan)
    else:
        bind_chirps(builder, rows, results, chirps)


def _real_part(values: Array, out: Array) -> None:
    out[...] = values.real


def bind_new_transform(builder: Builder, x: View, plan: Transform) -> View:
    """Bind the transform into scratch memory."""
    out = builder.scratch(plan.target_shape(x.shape), plan.target_dtype)
    bind_transform(builder, x, out, plan)
    return out


def forward_plan(x: Array | View, n: int) -> Transform:
    """Plan a transform of the last axis, to every bin of a complex row and half of a real one's."""
    kind = Kind.COMPLEX if x.dtype.kind == "c" else Kind.REAL_TO_HALF
    return Transform(kind, n, x.ndim - 1, precision_of(x.dtype))


def inverse_plan(forward: Transform, scale: float) -> Transform:
    kind = Kind.HALF_TO_REAL if forward.kind == Kind.REAL_TO_HALF else Kind.COMPLEX
    return forward._replace(kind=kind, inverse=True, scale=scale)


def _bind_fft(
    builder: Builder, x: View, n: int | None, axis: int, inverse_scale: float | None = None
) -> View:
    """Bind a transform to every bin, into scratch memory. With `inverse_scale` it is the inverse."""
    kind = Kind.COMPLEX if x.dtype.kind == "c" else Kind.REAL_TO_COMPLEX
    plan = Transform(kind, n or x.shape[axis], axis % x.ndim, precision_of(x.dtype))
    if inverse_scale is not None:
        plan = plan._replace(inverse=True, scale=inverse_scale)
    return bind_new_transform(builder, x, plan)


def _bind_rfft(builder: Builder, x: View, n: int | None, axis: int) -> View:
    plan = Transform(Kind.REAL_TO_HALF, n or x.shape[axis], axis % x.ndim, precision_of(x.dtype))
    return bind_new_transform(builder, x, plan)


def _bind_irfft(builder: Builder, x: View, n: int, scale: float) -> View:
    plan = Transform(Kind.HALF_TO_REAL, n, x.ndim - 1, precision_of(x.dtype), inverse=True, scale=scale)
    return bind_new_transform(builder, x, plan)


def fft(runner: Runner, x: Array, n: int | None = None, axis: int = -1) -> Array:
    return runner.new(_bind_fft, x, n, axis)


def ifft(runner: Runner, x: Array, axis: int = -1, scale: float | None = None) -> Array:
    return runner.new(_bind_fft, x, None, axis, scale or 1 / x.shape[axis])


def rfft(runner: Runner, x: Array, n: int | None = None, axis: int = -1) -> Array:
    return runner.new(_bind_rfft, x, n, axis)


def irfft(runner: Runner, x: Array, n: int, scale: float | None = None) -> Array:
    return runner.new(_bind_irfft, x, n, scale or 1 / n)


def bind_chirps(builder: Builder, x: View, out: View, chirps: Chirps) -> None:
    """Along the last axis, multiply by a chirp, convolve with another, and multiply again."""
    if bind_fused_chirps(builder, x, out, chirps):
        return
    dtype, kind, length = precision_of(out.dtype).complex, type(chirps), next_product(chirps.least_length)
    before, after = (builder.table(build, dtype, chirps) for build in (kind.before, kind.after))
    rows, is_real = builder.scratch((*x.shape[:-1], length), dtype), out.dtype.kind != "c"
    x = x.cropped(-1, chirps.inputs)
    bind_weighed(builder, x, before, rows)
    if chirps.real_period and is_real:
        builder.add(
            _weigh_real_parts, (x, before, rows.cropped(-1, chirps.inputs)), real_bins(chirps.real_period)
        )
    forward = forward_plan(rows, length)
    spectrum = bind_new_transform(builder, rows, forward)
    bind_weighed(builder, spectrum, builder.table(kind.response, dtype, chirps, length), spectrum)
    bind_transform(builder, spectrum, rows, inverse_plan(forward, scale=1.0))
    sums = rows.cropped(-1, chirps.outputs) if is_real else out
    bind_weighed(builder, rows, after, sums)
    if is_real:
        builder.add(_real_part, (sums, out))
    elif chirps.real_period:
        builder.add(_drop_imaginary_parts, (out,), real_bins(chirps.real_period))


def _weigh_real_parts(x: Array, weights: Array, out: Array, bins: slice) -> None:
    out[..., bins] = x[..., bins].real * weights[bins]


def _drop_imaginary_parts(spectra: Array, bins: slice) -> None:
    spectra.imag[..., bins] = 0


def weigh_inner_bins(half_spectra: Array, axis: int, n: int, weight: float) -> None:
    """Multiply, in place, the bins of real rows of `n` samples that stand for a negative frequency too."""
    half_spectra[along(axis % half_spectra.ndim, slice(1, (n + 1) // 2))] *= weight

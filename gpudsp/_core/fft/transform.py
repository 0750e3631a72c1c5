"""A DFT along one axis, of any length and layout."""

import math
from functools import partial
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array
from ..arrays.shapes import along
from ..axes.padding import bind_padded_copy, bind_weighed
from ..engine.backend import Plan
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..maths import twiddles
from ..maths.factors import next_product
from ..maths.precision import precision_of
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table
from .cpu.transform import prefers_complex_rows
from .plan import RowKernel, Transform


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
    rows = math.prod(out.shape) // plan.target_length
    is_whole = x.shape[plan.axis] == plan.source_length
    if is_whole and builder.backend.target == "cpu" and prefers_complex_rows(plan, rows):
        _bind_as_complex(builder, x, out, plan)
        return
    if bind_fused(builder, x, out, plan):
        return
    if plan.kept or x.buffer == out.buffer or not out.is_contiguous:
        whole = bind_new_transform(builder, x, plan._replace(kept=0))
        builder.copy(whole.cropped(plan.axis, plan.target_length), out)
    elif x.shape[plan.axis] != plan.source_length or not x.is_contiguous:
        bind_transform(builder, bind_padded_copy(builder, x, plan.axis, plan.source_length), out, plan)
    else:
        _bind_bluestein(builder, x.moved_last(plan.axis), out.moved_last(plan.axis), plan)


def _bind_as_complex(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Hermitian rows, in full."""
    whole = plan._replace(kind=Kind.COMPLEX)
    x, out = x.moved_last(plan.axis), out.moved_last(plan.axis)
    rows = builder.scratch((*x.shape[:-1], plan.n), x.dtype)
    builder.add(partial(_whole_rows, builder.backend.xp), (x, rows), plan._replace(inverse=False))
    builder.add(_real_part, (bind_new_transform(builder, rows, whole._replace(axis=x.ndim - 1)), out))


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


class Spiral(NamedTuple):
    """The points ``a * w ** -k`` of a z-transform, and Bluestein's three factors for them."""

    inputs: int
    outputs: int
    period: int  # Without `log_w`, so many steps go once round the unit circle.
    log_w: complex | None = None
    log_a: complex = 0

    def _chirp(self) -> Table:
        count = max(self.inputs, self.outputs)
        if self.log_w is None:
            return twiddles.chirp(self.period, count)
        return np.asarray(np.exp(self.log_w / 2 * np.arange(count, dtype=float) ** 2))

    def before(self) -> Table:
        return np.asarray(np.exp(-self.log_a * np.arange(self.inputs)) * self._chirp()[: self.inputs])

    def response(self) -> Table:
        length = next_product(self.inputs + self.outputs - 1)
        return twiddles.chirp_response(self._chirp(), self.inputs, self.outputs, length)

    def after(self) -> Table:
        return self._chirp()[: self.outputs]


def bind_chirp_z(builder: Builder, x: View, out: View, spiral: Spiral) -> None:
    """Along the last axis, multiply by a chirp, convolve with another, and multiply again."""
    before, response, after = (
        builder.table(build, out.dtype, spiral) for build in (Spiral.before, Spiral.response, Spiral.after)
    )
    bind_weighed(builder, bind_circular_filter(builder, x, before, response), after, out)


def bind_circular_filter(builder: Builder, x: View, weights: View, response: View) -> View:
    """Weigh rows, pad them to the length of `response`, multiply their DFT by it, and return unscaled."""
    rows = builder.scratch((*x.shape[:-1], *response.shape), response.dtype)
    bind_weighed(builder, x, weights, rows)
    forward = forward_plan(rows, *response.shape)
    spectrum = bind_new_transform(builder, rows, forward)
    bind_weighed(builder, spectrum, response, spectrum)
    bind_transform(builder, spectrum, rows, inverse_plan(forward, scale=1.0))
    return rows


def _bind_bluestein(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Bind any kind as a forward transform of whole rows. An inverse conjugates on the way in and out."""
    xp, dtype = builder.backend.xp, plan.precision.complex
    rows = x
    if plan.kind == Kind.HALF_TO_REAL or (plan.inverse and x.dtype == dtype):
        rows = builder.scratch((*x.shape[:-1], plan.n), dtype)
        builder.add(partial(_whole_rows, xp), (x, rows), plan)
    sums = out if out.dtype == dtype else builder.scratch(out.shape, dtype)
    bind_chirp_z(builder, rows, sums, Spiral(inputs=plan.n, outputs=out.shape[-1], period=plan.n))
    if plan.kind != Kind.COMPLEX or plan.inverse or plan.scale != 1:
        builder.add(partial(_finish_rows, xp), (sums, out), plan)


def _whole_rows(xp: ModuleType, x: Array, rows: Array, plan: Transform) -> None:
    n, given = plan.n, x.shape[-1]
    rows[..., :given] = x
    if plan.kind == Kind.HALF_TO_REAL:
        xp.conj(x[..., n - given : 0 : -1], out=rows[..., given:])
        rows.imag[..., real_bins(n)] = 0
    if plan.inverse:
        xp.conj(rows, out=rows)


def _finish_rows(xp: ModuleType, sums: Array, out: Array, plan: Transform) -> None:
    if plan.kind == Kind.REAL_TO_HALF:
        sums.imag[..., real_bins(plan.n)] = 0
    if plan.kind == Kind.HALF_TO_REAL:
        sums = sums.real
    elif plan.inverse:
        xp.conj(sums, out=sums)
    xp.multiply(sums, plan.scale, out=out)


def real_bins(n: int) -> slice:
    """Return a real row's real bins, which are the first, and for an even length the middle one."""
    return slice(0, n // 2 + 1, n // 2) if n % 2 == 0 else slice(1)


def weigh_inner_bins(half_spectra: Array, axis: int, n: int, weight: float) -> None:
    """Multiply, in place, the bins of real rows of `n` samples that stand for a negative frequency too."""
    half_spectra[along(axis % half_spectra.ndim, slice(1, (n + 1) // 2))] *= weight

"""Cosine and sine transforms along one axis. Those that no kernel fuses are a DFT between two passes."""

from functools import partial
from types import ModuleType

from ..arrays.kinds import Array
from ..backends.program import Builder
from ..plans import twiddles
from ..plans.layout import View
from ..plans.transform import Kind, Transform
from .padding import bind_fitted
from .transform import bind_fused, bind_new_transform, forward_plan


def bind_cosine(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """`x` is real or complex. `out` is either apart from `x` or `x` itself."""
    if x.dtype.kind == "c":  # the two parts are one more batch axis
        x, out = x.parts(x.ndim), out.parts(out.ndim)
    if bind_fused(builder, x, out, plan):
        return
    rows = bind_fitted(builder, x, plan.axis, plan.n).moved_last(plan.axis)
    _BY_KIND[plan.kind](builder, rows, out.moved_last(plan.axis), plan)


def _bind_type_1(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """The DFT of the odd or even extension."""
    xp, period = builder.backend.xp, plan.period
    extended = builder.scratch((*x.shape[:-1], period), x.dtype)
    builder.add(partial(_extend, xp), (x, extended), plan)
    spectrum = bind_new_transform(builder, extended, forward_plan(extended, period))
    builder.add(partial(_finish_type_1, xp), (spectrum, out), plan)


def _extend(xp: ModuleType, x: Array, extended: Array, plan: Transform) -> None:
    n = plan.n
    if plan.sine:
        extended[..., :: n + 1] = 0
        extended[..., 1 : n + 1] = x
        xp.multiply(x[..., ::-1], -1, out=extended[..., n + 2 :])
        return
    extended[..., :n] = x
    extended[..., n:] = x[..., -2:0:-1]
    extended[..., :: n - 1] *= plan.first_weight


def _finish_type_1(xp: ModuleType, spectrum: Array, out: Array, plan: Transform) -> None:
    if plan.sine:
        xp.multiply(spectrum.imag[..., 1:-1], -plan.scale, out=out)
        return
    xp.multiply(spectrum.real, plan.scale, out=out)
    out[..., :: plan.n - 1] /= plan.first_weight


def _reorder(xp: ModuleType, x: Array, out: Array, odd_sign: int) -> None:
    """The last axis in `twiddles.cosine_order`."""
    evens = (x.shape[-1] + 1) // 2
    out[..., :evens] = x[..., ::2]
    xp.multiply(x[..., 1::2][..., ::-1], odd_sign, out=out[..., evens:])


def _bind_type_2(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Makhoul: bin k of the reordered samples, rotated, holds coefficients k and n - k."""
    xp, reordered = builder.backend.xp, builder.scratch(x.shape, x.dtype)
    builder.add(partial(_reorder, xp), (x, reordered), -1 if plan.sine else 1)
    spectrum = bind_new_transform(builder, reordered, forward_plan(reordered, plan.n))
    rotations = builder.table(twiddles.cosine_twiddles, spectrum.dtype, plan.n)
    builder.add(partial(_finish_type_2, xp), (spectrum, rotations, out), plan)


def _finish_type_2(xp: ModuleType, spectrum: Array, rotations: Array, out: Array, plan: Transform) -> None:
    bins, coefficients = spectrum.shape[-1], out[..., ::-1] if plan.sine else out
    spectrum *= rotations
    xp.multiply(spectrum.real, 2 * plan.scale, out=coefficients[..., :bins])
    xp.multiply(spectrum.imag[..., plan.n - bins : 0 : -1], -2 * plan.scale, out=coefficients[..., bins:])
    coefficients[..., :1] *= plan.first_weight


def _bind_type_3(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """The transpose of type 2."""
    spectrum = builder.scratch((*x.shape[:-1], plan.n // 2 + 1), plan.precision.complex)
    rotations = builder.table(twiddles.cosine_twiddles, spectrum.dtype, plan.n)
    builder.add(_begin_type_3, (x, rotations, spectrum), plan)
    to_samples = Transform(Kind.HALF_TO_REAL, plan.n, x.ndim - 1, plan.precision, scale=plan.scale)
    samples = bind_new_transform(builder, spectrum, to_samples)
    builder.add(partial(_restore_order, builder.backend.xp), (samples, out), -1 if plan.sine else 1)


def _begin_type_3(x: Array, rotations: Array, spectrum: Array, plan: Transform) -> None:
    coefficients = x[..., ::-1] if plan.sine else x
    spectrum[...] = coefficients[..., : plan.n // 2 + 1]
    spectrum.imag[..., 1:] = coefficients[..., : (plan.n - 1) // 2 : -1]
    spectrum.real[..., :1] *= plan.first_weight
    spectrum *= rotations


def _restore_order(xp: ModuleType, samples: Array, out: Array, odd_sign: int) -> None:
    evens = (samples.shape[-1] + 1) // 2
    out[..., ::2] = samples[..., :evens]
    xp.multiply(samples[..., : evens - 1 : -1], odd_sign, out=out[..., 1::2])


def _bind_type_4(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """The reordered samples' DFT, shifted by half a bin and a quarter of a sample."""
    xp, shifted = builder.backend.xp, builder.scratch(x.shape, plan.precision.complex)
    shifts = builder.table(twiddles.half_bin_shifts, shifted.dtype, plan.n)
    builder.add(partial(_begin_type_4, xp), (x, shifts, shifted), plan)
    spectrum = bind_new_transform(builder, shifted, forward_plan(shifted, plan.n))
    builder.add(partial(_finish_type_4, xp), (spectrum, shifts, out), plan)


def _begin_type_4(xp: ModuleType, x: Array, shifts: Array, shifted: Array, plan: Transform) -> None:
    _reorder(xp, x, shifted, 1 if plan.sine else -1)
    shifted *= shifts[0]


def _finish_type_4(xp: ModuleType, spectrum: Array, shifts: Array, out: Array, plan: Transform) -> None:
    spectrum *= shifts[1]
    xp.multiply(spectrum.real, 2 * plan.scale, out=out[..., ::-1] if plan.sine else out)


_BY_KIND = {
    Kind.DCT1: _bind_type_1,
    Kind.DCT2: _bind_type_2,
    Kind.DCT3: _bind_type_3,
    Kind.DCT4: _bind_type_4,
}

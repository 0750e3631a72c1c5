"""Cosine and sine transforms along one axis. Those that no kernel fuses are a DFT between two passes."""

from functools import partial
from types import ModuleType

import numpy as np

from ..arrays.kinds import Array
from ..axes.padding import bind_fitted
from ..engine.layout import View
from ..engine.program import Builder
from ..fft.chirps import bind_fused_chirps
from ..fft.plan import Transform
from ..fft.transform import bind_fused, bind_new_transform, forward_plan
from ..maths import twiddles
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table
from . import makhoul, signed_permutation
from .chirps import CosineChirps
from .makhoul import Step
from .plan import CosineTransform, MakhoulStep, PermutationStep


def bind_cosine(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """`x` is real or complex. `out` is either apart from `x` or `x` itself."""
    if x.dtype.kind == "c":  # The two parts are one more batch axis.
        x, out = x.parts(x.ndim), out.parts(out.ndim)
    if bind_fused(builder, x, out, CosineTransform(plan)):
        return
    chirps = CosineChirps(min(x.shape[plan.axis], plan.n), plan.target_length, plan._replace(axis=0))
    if bind_fused_chirps(builder, x.moved_last(plan.axis), out.moved_last(plan.axis), chirps):
        return
    rows = bind_fitted(builder, x, plan.axis, plan.n).moved_last(plan.axis)
    _BY_KIND[plan.kind](builder, rows, out.moved_last(plan.axis), plan)


def _bind_type_1(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Bind the DFT of the odd or even extension."""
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


def _reorder(x: Array, out: Array, negates_odd: bool) -> None:
    """Put the last axis in Makhoul's order: the even samples, and then the odd ones backwards."""
    evens, odd = (x.shape[-1] + 1) // 2, x[..., 1::2][..., ::-1]
    out[..., :evens] = x[..., ::2]
    out[..., evens:] = -odd if negates_odd else odd


def _bind_type_2(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Makhoul: bin k of the reordered samples, rotated, holds coefficients n - k and k."""
    reordered = builder.scratch(x.shape, x.dtype)
    if not bind_fused(builder, x, reordered, MakhoulStep(plan, Step.REORDER)):
        builder.add(_reorder, (x, reordered), plan.sine)
    spectrum = bind_new_transform(builder, reordered, forward_plan(reordered, plan.n))
    if not bind_fused(builder, spectrum, out, MakhoulStep(plan, Step.TO_COEFFICIENTS)):
        builder.add(_finish_type_2, (spectrum, _rotations(builder, plan), out), plan)


def _rotations(builder: Builder, plan: Transform) -> View:
    return builder.table(makhoul.rotations, plan.precision.complex, plan._replace(axis=0))


def _finish_type_2(spectrum: Array, rotations: Array, out: Array, plan: Transform) -> None:
    bins, coefficients = spectrum.shape[-1], out[..., ::-1] if plan.sine else out
    spectrum *= rotations
    coefficients[..., :bins] = spectrum.imag
    coefficients[..., bins:] = spectrum.real[..., plan.n - bins : 0 : -1]


def _bind_type_3(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Bind the transpose of type 2."""
    spectrum = builder.scratch((*x.shape[:-1], plan.n // 2 + 1), plan.precision.complex)
    if not bind_fused(builder, x, spectrum, MakhoulStep(plan, Step.TO_BINS)):
        builder.add(_begin_type_3, (x, _rotations(builder, plan), spectrum), plan)
    samples = bind_new_transform(
        builder, spectrum, Transform(Kind.HALF_TO_REAL, plan.n, x.ndim - 1, plan.precision)
    )
    if not bind_fused(builder, samples, out, MakhoulStep(plan, Step.RESTORE_ORDER)):
        builder.add(_restore_order, (samples, out), plan.sine)


def _begin_type_3(x: Array, rotations: Array, spectrum: Array, plan: Transform) -> None:
    coefficients = x[..., ::-1] if plan.sine else x
    spectrum[...] = coefficients[..., : plan.n // 2 + 1]
    spectrum.imag[..., 1:] = coefficients[..., : (plan.n - 1) // 2 : -1]
    spectrum *= rotations


def _restore_order(samples: Array, out: Array, negates_odd: bool) -> None:
    evens = (samples.shape[-1] + 1) // 2
    odd = samples[..., : evens - 1 : -1]
    out[..., ::2] = samples[..., :evens]
    out[..., 1::2] = -odd if negates_odd else odd


def _bind_type_4(builder: Builder, x: View, out: View, plan: Transform) -> None:
    (_bind_odd_type_4 if plan.n % 2 else _bind_even_type_4)(builder, x, out, plan._replace(axis=0))


def _bind_odd_type_4(builder: Builder, x: View, out: View, plan: Transform) -> None:
    permuted = builder.scratch(x.shape, x.dtype)
    _bind_permutation(builder, x, permuted, plan, signed_permutation.before_type_4)
    spectrum = bind_new_transform(builder, permuted, forward_plan(permuted, plan.n))
    _bind_permutation(builder, spectrum, out, plan, signed_permutation.after_type_4)


def _bind_permutation(
    builder: Builder, x: View, out: View, plan: Transform, make: signed_permutation.PermutationMaker
) -> None:
    if bind_fused(builder, x, out, PermutationStep(plan, make)):
        return
    indices = builder.table(signed_permutation.indices, np.dtype(np.int64), make, plan)
    weights = builder.table(signed_permutation.weights, x.dtype, make, plan)
    builder.add(_permute, (x, indices, weights, out))


def _permute(x: Array, indices: Array, weights: Array, out: Array) -> None:
    permuted = x[..., indices]
    permuted *= weights
    out[...] = permuted.real


def _packed_shifts(n: int, scale: float) -> Table:
    return np.asarray(twiddles.packed_half_bin_shifts(n) * [[1], [2 * scale]])


def _bind_even_type_4(builder: Builder, x: View, out: View, plan: Transform) -> None:
    """Point j is ``x[2 j] + i x[n - 1 - 2 j]``, and the conjugate of bin k holds the results likewise."""
    points = builder.scratch((*x.shape[:-1], plan.n // 2), plan.precision.complex)
    shifts = builder.table(_packed_shifts, points.dtype, plan.n, plan.scale)
    builder.add(_pack_type_4, (x, shifts, points), plan.sine)
    spectrum = bind_new_transform(builder, points, forward_plan(points, plan.n // 2))
    builder.add(partial(_unpack_type_4, builder.backend.xp), (spectrum, shifts, out), plan.sine)


def _pack_type_4(x: Array, shifts: Array, points: Array, sine: bool) -> None:
    """A DST is the DCT of the row backwards, with the odd results negated."""
    samples = x[..., ::-1] if sine else x
    points.real[...] = samples[..., ::2]
    points.imag[...] = samples[..., ::-2]
    points *= shifts[0]


def _unpack_type_4(xp: ModuleType, spectrum: Array, shifts: Array, out: Array, sine: bool) -> None:
    spectrum *= shifts[1]
    out[..., ::2] = spectrum.real
    xp.multiply(spectrum.imag, 1 if sine else -1, out=out[..., ::-2])


_BY_KIND = {
    Kind.DCT1: _bind_type_1,
    Kind.DCT2: _bind_type_2,
    Kind.DCT3: _bind_type_3,
    Kind.DCT4: _bind_type_4,
}

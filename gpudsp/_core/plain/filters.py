"""The forms of the transforms, the filters and the changes of rate."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ..axes.along import Chain, Subsample
from ..axes.extension import Extend
from ..axes.line import PAD_MODES
from ..fft.plan import Transform
from ..fftn.transforms import Transforms
from ..filters.fir import Fir, LearnedFir
from ..filters.plan import kept_range
from ..maths.transform_kinds import COSINE_KINDS, Kind
from ..resample.polyphase import UpFirDn
from ..resample.ragged import RaggedRate
from .arithmetic import Parts, joined, parts_of
from .borders import aligned, bordered, stretch, zeroed_from
from .dispatch import Given, NoPlainFormError, form
from .fourier import combined, of_real, real_inverse
from .polyphase import convolved, resampled
from .tables import constant

_MOST_WEIGHTS = 1 << 24


def _on_each_part(function: Callable[[Tensor], Tensor], x: Tensor) -> Tensor:
    """Apply a linear function with real weights."""
    return joined(Parts(*map(function, parts_of(x)))) if x.is_complex() else function(x)


def _transformed(step: Transform, rows: Tensor) -> Tensor:
    if step.kind in COSINE_KINDS or step.kept:
        raise NoPlainFormError
    real, imag = (stretch(each, 0, step.source_length) * step.scale for each in parts_of(rows))
    # A transform with the other sign in its exponent is the conjugate of the conjugate's.
    if step.kind == Kind.HALF_TO_REAL:
        return real_inverse(Parts(real, imag if step.inverse else -imag), step.n, is_half=True) * step.n
    sign = -1 if step.inverse else 1
    spectra = of_real(real, step.n, is_half=step.kind == Kind.REAL_TO_HALF)
    if rows.is_complex():
        spectra = combined(spectra, of_real(sign * imag, step.n, is_half=False))
    return joined(Parts(spectra.real, sign * spectra.imag))


@form.register
def _transforms(operation: Transforms, x: Tensor, given: Given) -> Tensor:
    # A trace would keep the example's scale for a length that it computes.
    if any(torch.is_tensor(step.n) for step in operation.steps):
        raise NoPlainFormError
    for step in operation.steps:
        x = _transformed(step, x.transpose(step.axis, -1)).transpose(step.axis, -1)
    return x


def _filtered(x: Tensor, taps: Tensor, mode: str, pad_mode: str) -> Tensor:
    if taps.ndim > 1 or taps.is_complex():
        raise NoPlainFormError
    count = int(taps.shape[0])
    if mode == "valid":  # Only a signal shorter than the filter has other outputs, so that is refused.
        if x.shape[-1] < count:
            raise NoPlainFormError
        first, length = count - 1, x.shape[-1] - count + 1
    else:
        first, length = kept_range(mode, x.shape[-1], count)
    margin = 0 if pad_mode == "constant" else count - 1
    return _on_each_part(
        lambda part: convolved(bordered(part, margin, margin, pad_mode), taps, first + margin, length), x
    )


@form.register
def _fir(operation: Fir, x: Tensor, given: Given) -> Tensor:
    if operation.taps.dtype.kind == "c":
        raise NoPlainFormError
    return _filtered(x, constant(operation.taps.values(), x), operation.mode, operation.pad_mode)


@form.register
def _learned_fir(operation: LearnedFir, x: Tensor, given: Given) -> Tensor:
    return _filtered(x, given.others[0], operation.mode, operation.pad_mode)


@form.register
def _up_fir_down(operation: UpFirDn, x: Tensor, given: Given) -> Tensor:
    plan, rows = operation.plan, x.transpose(operation.axis, -1)
    if operation.imaginary or plan.up * plan.taps > _MOST_WEIGHTS:
        raise NoPlainFormError
    weights, count = constant(plan.weights(np.arange(plan.up)), x), operation.outputs(rows.shape[-1])
    result = _on_each_part(lambda part: resampled(part, weights, plan.down, operation.first, count), rows)
    return result.transpose(operation.axis, -1)


@form.register
def _extend(operation: Extend, x: Tensor, given: Given) -> Tensor:
    if operation.mode not in PAD_MODES or operation.constant:
        raise NoPlainFormError
    rows, pad = x.transpose(operation.axis, -1), operation.pad
    return _on_each_part(lambda part: bordered(part, pad, pad, operation.mode), rows).transpose(
        operation.axis, -1
    )


@form.register
def _subsample(operation: Subsample, x: Tensor, given: Given) -> Tensor:
    rows = x.transpose(operation.axis, -1)
    kept = rows[..., operation.margin : -operation.margin or None : operation.step]
    return kept.transpose(operation.axis, -1).clone()


@form.register
def _chain(operation: Chain, x: Tensor, given: Given) -> Tensor:
    for step in operation.steps:
        x = form(step, x, given)
    return x


@form.register
def _ragged_rate(operation: RaggedRate, x: Tensor, given: Given) -> Tensor:
    lengths, ratio, margin = aligned(given.others[0], x), operation.ratio, operation.margin
    rows = _on_each_part(lambda part: bordered(part, margin, margin, "reflect", lengths), x)
    ends = (lengths * ratio.numerator + ratio.denominator - 1) // ratio.denominator
    return zeroed_from(form(operation.change, rows, given._replace(others=())), ends)

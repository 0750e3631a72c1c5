"""The gradient of signals, from that of their frames' spectra or values (..., frames, bins or bands)."""

from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..backends.program import Builder, Runner
from ..plans.backward import Backward
from ..plans.framing import Stft
from ..plans.layout import View
from ..plans.levels import Output
from ..plans.mel import frozen_weights
from .batches import cells_per_chunk, chunks
from .conditioning import unconditioned, undo_emphasis
from .matrices import product
from .padding import Span, fitted, overlap_add, padded_span
from .periodic import folded
from .stft import each_clip, stft
from .transform import ifft, irfft, weigh_inner_bins


def flattened(x: Array, item_axes: int = 1) -> Array:
    return x.reshape(-1, *x.shape[-item_axes:])


def for_each_signal(runner: Runner, lengths: Array, x: Array) -> Array:
    """From lengths with the first few of the batch's axes to all of them."""
    return runner.xp.broadcast_to(
        lengths.reshape(*lengths.shape, *[1] * (x.ndim - 1 - lengths.ndim)), x.shape[:-1]
    )


def _bind_fused(builder: Builder, gradient: View, x: View, other: View, *rest: Any) -> None:
    *lengths, out, plan = rest
    kernel = builder.backend.backward_kernel(plan)
    assert kernel is not None
    kernel(builder, gradient, x, other, lengths[0] if lengths else None, out)


def fused(
    runner: Runner, gradient: Array, x: Array, other: Array, plan: Backward, lengths: Array = None
) -> Array:
    """By the backend's `backward_kernel`, which it must have."""
    out = runner.empty(x.shape, plan.frames.precision.real)
    given = () if lengths is None else (runner.xp.ascontiguousarray(for_each_signal(runner, lengths, x)),)
    runner.run(
        _bind_fused, (flattened(gradient, 2), flattened(x), flattened(other), *given, flattened(out)), plan
    )
    undo_emphasis(out, plan.frames.framing.emphasis)
    return out


def from_spectra(runner: Runner, gradient: Array, plan: Stft, length: int, lengths: Array = None) -> Array:
    """The adjoint of the STFT of `length` samples."""
    # These stand for the signals, of which only the layout is needed.
    rows = runner.xp.broadcast_to(runner.empty((1,), plan.precision.real), (*gradient.shape[:-2], length))
    if runner.backend.backward_kernel(Backward(plan)):
        return fused(runner, gradient, rows, rows, Backward(plan), lengths)
    if lengths is not None:
        return _clip_by_clip(runner, gradient, rows, plan, lengths)
    return _add_frames(runner, gradient.copy(), plan, length)


def from_values(runner: Runner, gradient: Array, x: Array, plan: Stft, lengths: Array = None) -> Array:
    if runner.backend.backward_kernel(Backward(plan)):
        return fused(runner, gradient, x, x, Backward(plan), lengths)
    if lengths is not None:
        return _clip_by_clip(runner, gradient, x, plan, lengths)
    if plan.framing.fixed_length:
        rest = plan._replace(framing=plan.framing._replace(fixed_length=0))
        whole = from_values(runner, gradient, fitted(runner, x, x.ndim - 1, plan.framing.fixed_length), rest)
        return fitted(runner, whole, x.ndim - 1, x.shape[-1])
    out = runner.empty(x.shape, plan.precision.like(x.dtype))
    gradients, signals, results = flattened(gradient, 2), flattened(x), flattened(out)
    at_once = cells_per_chunk(runner.backend, gradient.shape[-2] * plan.frame_bytes)
    for rows, _ in chunks(len(signals), 1, at_once):
        spectra = spectra_of(runner, signals[rows], plan)
        results[rows] = by_chain_rule(runner, gradients[rows], spectra, plan, x.shape[-1])
    return out


def _clip_by_clip(runner: Runner, gradient: Array, x: Array, plan: Stft, lengths: Array) -> Array:
    out, alone = runner.xp.zeros(x.shape, plan.precision.like(plan.sample_dtype)), plan.of_one_clip()
    for index, length, frames in each_clip(x, for_each_signal(runner, lengths, x), plan.framing):
        if plan.output == Output.SPECTRUM:
            out[index][:length] = from_spectra(runner, gradient[index][:frames], alone, length)
        else:
            out[index][:length] = from_values(runner, gradient[index][:frames], x[index][:length], alone)
    return out


def spectra_of(runner: Runner, x: Array, plan: Stft) -> Array:
    return stft(runner, x, plan._replace(output=Output.SPECTRUM, exponent=None, mel=None, log=None))


def power_of(spectra: Array) -> Array:
    return spectra.real * spectra.real + spectra.imag * spectra.imag


def by_chain_rule(
    runner: Runner, gradient: Array, spectra: Array, plan: Stft, length: int, floor: float = 0
) -> Array:
    """It changes `spectra`. A magnitude whose power is not above `floor` has no gradient."""
    xp, power = runner.xp, power_of(spectra)
    exponent = 1 / 2 if plan.output == Output.MAGNITUDE else plan.exponent or 1
    if plan.log:
        levels = power if exponent == 1 else power**exponent
        summed = product(runner, levels, frozen_weights(plan.mel)) if plan.mel else levels
        gradient = (
            gradient * plan.log.scale / xp.where(summed >= plan.log.floor_in(plan.precision), summed, np.inf)
        )
    if plan.mel:
        gradient = product(runner, gradient, frozen_weights(plan.mel, True))
    if exponent != 1:
        is_above = power > floor
        gradient = gradient * xp.where(is_above, exponent * xp.where(is_above, power, 1) ** (exponent - 1), 0)
    spectra *= 2 * gradient
    return _add_frames(runner, spectra, plan, length)


def _add_frames(runner: Runner, spectra: Array, plan: Stft, length: int) -> Array:
    """The steps of the forward transform, each transposed and in the other order. It changes `spectra`."""
    framing, (before, after) = plan.framing, plan.framing.borders
    if plan.is_complex:
        frames = ifft(runner, spectra, scale=1.0)
    else:
        weigh_inner_bins(spectra, -1, plan.n_fft, 1 / 2)
        frames = irfft(runner, spectra, plan.n_fft, scale=1.0)
    frames = frames[..., : framing.width] * runner.table(
        np.frombuffer, plan.precision.real, plan.window_bytes, plan.precision.real
    )
    hops = overlap_add(runner.xp, unconditioned(runner, frames, plan), framing.hop)
    start = framing.pad - before
    padded = padded_span(
        runner.xp,
        hops.reshape(*hops.shape[:-2], -1),
        Span(start, start + before + length + after),
        hops.dtype,
    )
    result = folded(runner, padded, before, length, framing.pad_mode)
    undo_emphasis(result, framing.emphasis)
    return result

"""The gradient of signals, from that of their frames' spectra or values (..., frames, bins or bands)."""

import math

import numpy as np

from ..arrays.kinds import Array
from ..backends.program import Builder, Runner
from ..plans.backward import Backward
from ..plans.framing import POWER_FLOOR, Output, Stft
from ..plans.layout import View
from ..plans.mel import frozen_weights
from .batches import cells_per_chunk, chunks
from .matrices import product
from .padding import fitted, overlap_add
from .periodic import folded
from .stft import detrended, stft
from .transform import ifft, irfft, weigh_inner_bins

_DECIBELS_PER_NEPER = 10 / math.log(10)  # of power


def flattened(x: Array, item_axes: int = 1) -> Array:
    return x.reshape(-1, *x.shape[-item_axes:])


def _bind_fused(builder: Builder, gradient: View, x: View, other: View, out: View, plan: Backward) -> None:
    kernel = builder.backend.backward_kernel(plan)
    assert kernel is not None
    kernel(builder, gradient, x, other, out)


def fused(runner: Runner, gradient: Array, x: Array, other: Array, plan: Backward) -> Array:
    """By the backend's `backward_kernel`, which it must have."""
    out = runner.empty(x.shape, plan.frames.precision.real)
    runner.run(_bind_fused, (flattened(gradient, 2), *map(flattened, (x, other, out))), plan)
    return out


def from_spectra(runner: Runner, gradient: Array, plan: Stft, length: int) -> Array:
    """The adjoint of the STFT of `length` samples."""
    if not runner.backend.backward_kernel(Backward(plan)):
        return _add_frames(runner, gradient.copy(), plan, length)
    out = runner.empty((*gradient.shape[:-2], length), plan.precision.real)
    rows = flattened(out)  # they also stand for the signals, of which only the layout is needed
    runner.run(_bind_fused, (flattened(gradient, 2), rows, rows, rows), Backward(plan))
    return out


def from_values(runner: Runner, gradient: Array, x: Array, plan: Stft) -> Array:
    if runner.backend.backward_kernel(Backward(plan)):
        return fused(runner, gradient, x, x, Backward(plan))
    out = runner.empty(x.shape, plan.precision.like(x.dtype))
    gradients, signals, results = flattened(gradient, 2), flattened(x), flattened(out)
    at_once = cells_per_chunk(runner.backend, gradient.shape[-2] * plan.frame_bytes)
    for rows, _ in chunks(len(signals), 1, at_once):
        spectra = spectra_of(runner, signals[rows], plan)
        results[rows] = by_chain_rule(runner, gradients[rows], spectra, plan, x.shape[-1])
    return out


def spectra_of(runner: Runner, x: Array, plan: Stft) -> Array:
    return stft(runner, x, plan._replace(output=Output.SPECTRUM, exponent=None, mel=None))


def power_of(spectra: Array) -> Array:
    return spectra.real * spectra.real + spectra.imag * spectra.imag


def by_chain_rule(
    runner: Runner, gradient: Array, spectra: Array, plan: Stft, length: int, floor: float = 0
) -> Array:
    """It changes `spectra`. A magnitude whose power is not above `floor` has no gradient."""
    xp, power = runner.xp, power_of(spectra)
    if plan.output == Output.DECIBELS:
        summed = product(runner, power, frozen_weights(plan.mel)) if plan.mel else power
        gradient = gradient * _DECIBELS_PER_NEPER / xp.where(summed >= POWER_FLOOR, summed, np.inf)
    if plan.mel:
        gradient = product(runner, gradient, frozen_weights(plan.mel, True))
    exponent = 1 / 2 if plan.output == Output.MAGNITUDE else plan.exponent or 1
    if exponent != 1:
        is_above = power > floor
        gradient = gradient * xp.where(is_above, exponent * xp.where(is_above, power, 1) ** (exponent - 1), 0)
    spectra *= 2 * gradient
    return _add_frames(runner, spectra, plan, length)


def _add_frames(runner: Runner, spectra: Array, plan: Stft, length: int) -> Array:
    """The steps of the forward transform, each transposed and in the other order. It changes `spectra`."""
    width, hop, pad, pad_mode = plan.framing
    if plan.is_complex:
        frames = ifft(runner, spectra, scale=1.0)
    else:
        weigh_inner_bins(spectra, -1, plan.n_fft, 1 / 2)
        frames = irfft(runner, spectra, plan.n_fft, scale=1.0)
    frames = frames[..., :width] * runner.table(
        np.frombuffer, plan.precision.real, plan.window_bytes, plan.precision.real
    )
    hops = overlap_add(runner.xp, detrended(runner, frames, plan) if plan.detrend else frames, hop)
    padded = fitted(runner, hops.reshape(*hops.shape[:-2], -1), hops.ndim - 2, length + 2 * pad)
    return folded(runner, padded, pad, length, pad_mode)

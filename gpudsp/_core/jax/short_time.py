"""The short-time operations in JAX's own functions, from which it derives what our kernels lack."""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.operation import Operation
from ..features.cepstrum import Cepstrum
from ..frames.composed_levels import exponent_of_power
from ..frames.levels import Output
from ..frames.mel import SourceBank
from ..frames.plan import Stft
from ..frames.spectrogram import Spectrogram
from ..synthesis.istft import Synthesis

Form = Callable[..., jax.Array]  # It takes the first source, and any traced window and filters.


def form_of(operation: Operation) -> Form | None:
    if type(operation) is Synthesis:
        return partial(_signals, operation)
    if not isinstance(operation, Spectrogram | Cepstrum):
        return None
    plan, framing = operation.plan, operation.plan.framing
    is_conditioned = plan.detrend or framing.dither or framing.frame_emphasis
    if is_conditioned or plan.factors or plan.extra_dtypes or framing.zeros or framing.fixed_length:
        return None
    return partial(_cepstra, operation) if isinstance(operation, Cepstrum) else partial(_values, plan)


def _of_axes(weights: Sequence[jax.Array], ndim: int) -> jax.Array | None:
    return next((each for each in weights if each.ndim == ndim), None)


def _centred(window: jax.Array, width: int) -> jax.Array:
    margin = width - len(window)
    return jnp.pad(window, (margin // 2, margin - margin // 2))


def _places(frames: int, width: int, hop: int) -> jax.Array:
    return hop * jnp.arange(frames)[:, None] + jnp.arange(width)


def _spectra(plan: Stft, x: jax.Array, window: jax.Array | None) -> jax.Array:
    """Return (..., frames, bins)."""
    framing, batch = plan.framing, [(0, 0)] * (x.ndim - 1)
    if framing.emphasis:
        x = x - framing.emphasis * jnp.pad(x, [*batch, (1, 0)])[..., :-1]
    padded = jnp.pad(x, [*batch, framing.borders], framing.pad_mode)[..., max(0, -framing.pad) :]
    frames = padded[..., _places(framing.frames(x.shape[-1]), framing.width, framing.hop)]
    windowed = frames * (plan.window if window is None else _centred(window, framing.width))
    return (jnp.fft.fft if plan.is_complex else jnp.fft.rfft)(windowed, plan.n_fft)


def _values(plan: Stft, x: jax.Array, *weights: jax.Array) -> jax.Array:
    spectra = _spectra(plan, x, _of_axes(weights, 1)).mT
    if plan.output == Output.SPECTRUM:
        return spectra
    levels, exponent = spectra.real**2 + spectra.imag**2, exponent_of_power(plan)
    if exponent != 1:  # At zero the derivatives are zero, as our kernels' are.
        levels = jnp.where(levels == 0, 0, jnp.where(levels == 0, 1, levels) ** exponent)
    if plan.mel and not isinstance(plan.mel, SourceBank):  # `form_of` has refused one that is a source.
        filters = _of_axes(weights, 2)
        levels = jnp.matmul(plan.mel.weights() if filters is None else filters, levels, precision="highest")
    return (
        plan.log.scale * jnp.log(jnp.maximum(levels, plan.log.floor_in(plan.precision)))
        if plan.log
        else levels
    )


def _cepstra(operation: Cepstrum, x: jax.Array, *weights: jax.Array) -> jax.Array:
    decibels = _values(operation.plan, x, *weights)
    if operation.depth is not None:
        decibels = jnp.maximum(decibels, decibels.max((-2, -1), keepdims=True) - operation.depth)
    return jnp.matmul(operation.cosines.basis(), decibels, precision="highest")


def _signals(operation: Synthesis, spectra: jax.Array, *weights: jax.Array) -> jax.Array:
    plan, start, length = operation.plan, operation.start, operation.result(spectra.shape).shape[-1]
    window = _centred(weights[0], plan.n_fft) if weights else jnp.asarray(np.frombuffer(plan.window_bytes))
    product = window**2 if weights else jnp.asarray(np.frombuffer(plan.product_bytes))
    places = _places(spectra.shape[-1], plan.n_fft, plan.hop)

    def added_up(frames: jax.Array) -> jax.Array:
        sums = jnp.zeros((*frames.shape[:-2], start + length), frames.dtype)
        return sums.at[..., places].add(frames, mode="drop")[..., start:]

    inverse = jnp.fft.ifft if plan.is_complex else jnp.fft.irfft
    signals, sums = (
        added_up(inverse(spectra.mT, plan.n_fft) * window),
        added_up(jnp.broadcast_to(product, places.shape)),
    )
    if plan.least_sum is not None:
        return signals / jnp.where(sums <= plan.least_sum, 1, sums)
    is_lost = abs(sums) <= np.finfo(spectra.dtype).eps ** 2 * abs(product).max()
    return jnp.where(is_lost, 0, signals / jnp.where(is_lost, 1, sums))

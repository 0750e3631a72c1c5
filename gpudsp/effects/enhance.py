"""Removes steady noise."""

import math
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, batch_shape
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.padding import padded_span
from .._core.plans.precision import SINGLE
from ..spectral.options import Settings, settings
from .frames import frame_length, signal_of, spectra_of

FRAME_SECONDS = 0.032
_QUANTILE = 0.2  # of a bin's power over time: speech leaves every bin empty for longer than that
_OVERSUBTRACTION = 1.5  # covers the noise's own fluctuation, which would otherwise ring as tones
SMOOTHED_FRAMES = 3  # on each side


def power_of(spectra: Array) -> Array:
    return spectra.real**2 + spectra.imag**2


def _smoothed(backend: Backend, values: Array, reach: int) -> Array:
    """Along the last axis, under a triangle."""
    length = values.shape[-1]
    padded = padded_span(backend, values, -reach, length + reach, "edge", reach, values.dtype)
    shifts = range(2 * reach + 1)
    return sum(
        padded[..., i : i + length] * ((reach + 1 - abs(i - reach)) / (reach + 1) ** 2) for i in shifts
    )


def noise_floor(backend: Backend, power: Array) -> Array:
    """From (..., frames, bins) to (..., 1, bins). Noise power is exponential: a quantile gives its mean."""
    frames = power.shape[-2]
    silent = (power == 0).sum(axis=-2, keepdims=True)  # digital silence says nothing of the noise
    rank = backend.xp.minimum(silent + (frames - silent) // round(1 / _QUANTILE), frames - 1)
    quantile = backend.xp.take_along_axis(backend.xp.sort(power, axis=-2), rank, -2)
    return _smoothed(backend, quantile, 2) / -math.log(1 - _QUANTILE)


def suppress(backend: Backend, x: Array, options: Settings, floor: Array, least_gain: float) -> Array:
    """A Wiener filter on smoothed power. With no `floor`, it is estimated from `x`."""
    spectra = spectra_of(backend, x, options)
    power = power_of(spectra)
    floor = noise_floor(backend, power) if floor is None else floor
    power = _smoothed(backend, power.swapaxes(-1, -2), SMOOTHED_FRAMES).swapaxes(-1, -2)
    with np.errstate(over="ignore"):
        gain = 1 - _OVERSUBTRACTION * floor / backend.xp.maximum(power, np.finfo(power.dtype).tiny)
    spectra *= backend.xp.maximum(gain, least_gain)
    return signal_of(backend, spectra, options, x.shape[-1])


def denoise(
    x: ArrayLike,
    *,
    sr: float,
    noise: ArrayLike = None,
    reduction: float = 20.0,
    n_fft: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Reduce steady noise, such as hiss or hum, behind speech.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second, which sets the default `n_fft`.
    noise : array_like, shape (..., any), optional
        A sample of the noise alone. By default each signal's noise is estimated from the quietest fifth of
        each of its bins, so a tone that never stops counts as noise.
    reduction : float
        The most that anything is turned down, in dB.
    n_fft : int, optional
        Samples in a frame. Default: the power of two nearest 32 ms.
    out : array, optional
        Receives the result.

    Returns
    -------
    array, shape (..., samples)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import effects
    >>> hiss = np.random.default_rng(0).standard_normal(16000)
    >>> bool(effects.denoise(hiss, sr=16000).std() < 0.3)
    True
    """
    default = frame_length(sr, FRAME_SECONDS)
    options = settings(default if n_fft is None else n_fft)
    least_gain = 10 ** (-arguments.not_negative("reduction", reduction) / 20)

    def clean(backend: Backend, x: Array, noise: Array = None) -> Array:
        if noise is None:
            return suppress(backend, x, options, None, least_gain)
        if batch_shape(x.shape, noise.shape) != x.shape[:-1]:
            raise ValueError(
                f"noise must broadcast to the batch axes of x, got shapes {noise.shape} and {x.shape}"
            )
        return suppress(backend, x, options, sampled_floor(backend, noise, options), least_gain)

    return compute(clean, {"x": x} | ({} if noise is None else {"noise": noise}), SINGLE, out)


def sampled_floor(backend: Backend, noise: Array, options: Settings) -> Array:
    if noise.shape[-1] < options.framing.width:
        raise ValueError(
            f"noise must have at least n_fft={options.framing.width} samples, got {noise.shape[-1]}"
        )
    unpadded = options._replace(framing=options.framing._replace(pad=0))
    return power_of(spectra_of(backend, noise, unpadded, "noise")).mean(axis=-2, keepdims=True)

"""Removes steady noise."""

import math

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.backends.program import Runner
from .._core.operations.padding import Span, padded_span
from .._core.plans.precision import SINGLE
from .._core.run.composites import composite
from ..spectral.options import Settings, settings
from .frames import frame_length, signal_of, spectra_of

FRAME_SECONDS = 0.032
_QUANTILE = 0.2  # of a bin's power over time: speech leaves every bin empty for longer than that
_OVERSUBTRACTION = 1.5  # covers the noise's own fluctuation, which would otherwise ring as tones
SMOOTHED_FRAMES = 3  # on each side


def power_of(spectra: Array) -> Array:
    return spectra.real**2 + spectra.imag**2


def _smoothed(runner: Runner, values: Array, reach: int) -> Array:
    """Along the last axis, under a triangle."""
    length = values.shape[-1]
    padded = padded_span(runner.xp, values, Span(-reach, length + reach, "edge", reach), values.dtype)
    shifts = range(2 * reach + 1)
    return sum(
        padded[..., i : i + length] * ((reach + 1 - abs(i - reach)) / (reach + 1) ** 2) for i in shifts
    )


def noise_floor(runner: Runner, power: Array) -> Array:
    """From (..., frames, bins) to (..., 1, bins). Noise power is exponential: a quantile gives its mean."""
    frames = power.shape[-2]
    silent = (power == 0).sum(axis=-2, keepdims=True)  # digital silence says nothing of the noise
    rank = runner.xp.minimum(silent + (frames - silent) // round(1 / _QUANTILE), frames - 1)
    quantile = runner.xp.take_along_axis(runner.xp.sort(power, axis=-2), rank, -2)
    return _smoothed(runner, quantile, 2) / -math.log(1 - _QUANTILE)


def suppress(runner: Runner, x: Array, options: Settings, floor: Array, least_gain: float) -> Array:
    """A Wiener filter on smoothed power. With no `floor`, it is estimated from `x`."""
    spectra = spectra_of(runner, x, options)
    power = power_of(spectra)
    floor = noise_floor(runner, power) if floor is None else floor
    power = _smoothed(runner, power.swapaxes(-1, -2), SMOOTHED_FRAMES).swapaxes(-1, -2)
    with np.errstate(over="ignore"):
        gain = 1 - _OVERSUBTRACTION * floor / runner.xp.maximum(power, np.finfo(power.dtype).tiny)
    spectra *= runner.xp.maximum(gain, least_gain)
    return signal_of(runner, spectra, options, x.shape[-1])


@composite("x", integers=SINGLE)
def _denoise(runner: Runner, x: Array, options: Settings, least_gain: float) -> Array:
    return suppress(runner, x, options, None, least_gain)


@composite("x", "noise", integers=SINGLE)
def _denoise_by_sample(runner: Runner, x: Array, noise: Array, options: Settings, least_gain: float) -> Array:
    if batch_shape(x.shape, noise.shape) != x.shape[:-1]:
        raise ValueError(
            f"noise must broadcast to the batch axes of x, got shapes {noise.shape} and {x.shape}"
        )
    return suppress(runner, x, options, sampled_floor(runner, noise, options), least_gain)


def denoise(
    x: ArrayT | Numbers,
    *,
    sr: float,
    noise: ArrayLike = None,
    reduction: float = 20.0,
    n_fft: int | None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    if noise is None:
        return _denoise(x, options, least_gain, out=out)
    return _denoise_by_sample(x, noise, options, least_gain, out=out)


def sampled_floor(runner: Runner, noise: Array, options: Settings) -> Array:
    if noise.shape[-1] < options.framing.width:
        raise ValueError(
            f"noise must have at least n_fft={options.framing.width} samples, got {noise.shape[-1]}"
        )
    unpadded = options._replace(framing=options.framing._replace(pad=0))
    return power_of(spectra_of(runner, noise, unpadded, "noise")).mean(axis=-2, keepdims=True)

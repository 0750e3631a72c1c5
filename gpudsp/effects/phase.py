"""Finds a signal for a magnitude spectrogram."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, axis_length
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.plans.precision import SINGLE, precision_of
from .._core.plans.windows import Window
from ..spectral.options import bins_of, settings
from .frames import signal_of, spectra_of


def griffin_lim(
    magnitude: ArrayLike,
    *,
    n_iter: int = 32,
    momentum: float = 0.99,
    n_fft: int | None = None,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    length: int | None = None,
    seed: int | None = 0,
    out: ArrayLike = None,
) -> Any:
    """A real signal whose STFT has nearly the given magnitudes, by the fast Griffin-Lim algorithm.

    Parameters
    ----------
    magnitude : array_like, shape (..., bins, frames)
        As from ``spectrogram(x, power=1)``.
    n_iter : int
        Rounds of inverse and forward transform.
    momentum : float
        0 is the original algorithm; up to 1 converges faster.
    n_fft, hop_length, win_length, window, center, length, out
        As for `gpudsp.istft`.
    seed : int or None
        Of the starting phases, which are the same for every item. None starts from zero phase.

    Returns
    -------
    array, shape (..., length)

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> from gpudsp import effects
    >>> magnitude = gpudsp.spectrogram(np.sin(0.3 * np.arange(4096)), n_fft=256, power=1)
    >>> effects.griffin_lim(magnitude).shape
    (4096,)
    """
    rounds, momentum = arguments.integer("n_iter", n_iter, 0), arguments.not_negative("momentum", momentum)

    def reconstruct(backend: Backend, magnitude: Array) -> Array:
        if magnitude.dtype.kind == "c":
            raise TypeError(f"magnitude must be real, got dtype {magnitude.dtype}")
        bins, frames = bins_of(magnitude), axis_length(magnitude, name="magnitude")
        options = settings(
            max(1, 2 * bins - 2) if n_fft is None else n_fft, hop_length, win_length, window, center
        )
        if options.inverse_plan(magnitude).is_complex:
            raise ValueError(
                f"magnitude must be one-sided, with {options.framing.width // 2 + 1} bins, got {bins}"
            )
        inner = max(1, options.natural_length(frames))
        total = options.natural_length(frames) if length is None else arguments.integer("length", length, 0)
        inner = total if total and options.framing.frames(total) == frames else inner

        magnitude, shape = magnitude.swapaxes(-1, -2), (frames, bins)
        turns = (
            np.zeros(shape)
            if seed is None
            else np.random.default_rng(arguments.integer("seed", seed, 0)).random(shape)
        )
        spectra = magnitude * backend.adopt(np.exp(2j * np.pi * turns), precision_of(magnitude.dtype).complex)
        previous = 0
        for _ in range(rounds):
            consistent = spectra_of(backend, signal_of(backend, spectra, options, inner), options)[
                ..., :frames, :
            ]
            spectra, previous = consistent - momentum / (1 + momentum) * previous, consistent
            spectra /= backend.xp.maximum(abs(spectra), np.finfo(magnitude.dtype).tiny)
            spectra *= magnitude
        return signal_of(backend, spectra, options, total)

    return compute(reconstruct, {"magnitude": magnitude}, SINGLE, out)

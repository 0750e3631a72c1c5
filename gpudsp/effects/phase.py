"""Finds a signal for a magnitude spectrogram."""

from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, DType, Shape
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.composite_entries import floating_dtypes
from .._core.engine.program import Runner
from .._core.engine.route import Request, entry
from .._core.frames.windows import Window
from .._core.maths.precision import SINGLE, precision_of
from .._core.maths.twiddles import Table
from ..spectral.options import StftSettings, bins_of, settings
from .frames import signal_of, spectra_of


class _Search(NamedTuple):
    rounds: int
    momentum: float
    seed: int | None
    inner_length: int  # The signals between rounds are so long, and must give as many frames again.
    length: int


def _starting_phases(shape: Shape, seed: int | None, dtype: DType) -> Table:
    angles = np.zeros(shape) if seed is None else np.random.default_rng(seed).uniform(0, 2 * np.pi, shape)
    phases = np.empty(shape, dtype)
    np.cos(angles, out=phases.real)
    np.sin(angles, out=phases.imag)
    return phases


def _reconstruct(runner: Runner, magnitude: Array, options: StftSettings, search: _Search) -> Array:
    """Each round needs the whole of the one before, so it works in place, and holds two sets of spectra."""
    xp, magnitude, dtype = runner.xp, magnitude.swapaxes(-1, -2), precision_of(magnitude.dtype).complex
    phases = magnitude.shape[-2:], search.seed, dtype
    spectra = magnitude * runner.table_on_a_device(_starting_phases, dtype, *phases)
    previous = xp.zeros(spectra.shape, dtype)
    for _ in range(search.rounds):
        signal = signal_of(runner, spectra, options, search.inner_length)
        spectra = previous
        spectra *= -search.momentum / (1 + search.momentum)
        previous = spectra_of(runner, signal, options)[..., : magnitude.shape[-2], :]
        spectra += previous
        sizes = abs(spectra)
        spectra /= xp.maximum(sizes, np.finfo(dtype).tiny, out=sizes)
        spectra *= magnitude
    return signal_of(runner, spectra, options, search.length)


@entry("magnitude")
def _griffin_lim(
    magnitude: Array,
    n_iter: Option,
    momentum: Option,
    seed: Option,
    length: Option,
    n_fft: Option,
    *framing: Option,
) -> Request:
    rounds, momentum = arguments.integer("n_iter", n_iter, 0), arguments.not_negative("momentum", momentum)
    dtypes = floating_dtypes({"magnitude": magnitude}, SINGLE)
    if magnitude.dtype.kind == "c":
        raise TypeError(f"magnitude must be real, got dtype {magnitude.dtype}")
    bins, frames = bins_of(magnitude.shape), axis_length(magnitude.shape, name="magnitude")
    options = settings(max(1, 2 * bins - 2) if n_fft is None else n_fft, *framing)
    if options.inverse_plan(bins, magnitude.dtype).is_complex:
        raise ValueError(
            f"magnitude must be one-sided, with {options.framing.width // 2 + 1} bins, got {bins}"
        )
    natural = options.natural_length(frames)
    length = natural if length is None else arguments.count("length", length, 0)
    inner_length = length if length and options.framing.frames(length) == frames else max(1, natural)
    seed = None if seed is None else arguments.integer("seed", seed, 0)
    search = _Search(rounds, momentum, seed, inner_length, length)
    plan = options.forward_plan(dtypes[0])
    work = 2 * rounds * plan.work_per_frame / (plan.hop_bytes + bins * dtypes[0].itemsize)
    return Request(Composite(_reconstruct, (options, search), dtypes, tuple(range(magnitude.ndim - 2)), work))


def griffin_lim(
    magnitude: ArrayT | Numbers,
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
) -> ArrayT:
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
    return _griffin_lim(
        magnitude, n_iter, momentum, seed, length, n_fft, hop_length, win_length, window, center, out=out
    )

"""Finds a signal for a magnitude spectrogram."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, DType, Shape
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.composite_entries import floating_dtypes
from .._core.engine.operation import evaluate
from .._core.engine.program import Runner
from .._core.engine.route import Request, entry
from .._core.frames.windows import Window
from .._core.functions.plan import Ending
from .._core.maths.precision import SINGLE, precision_of
from .._core.maths.twiddles import Table
from ..spectral.options import StftSettings, bins_of, settings
from .frames import own_function, signal_of

_MOST_KEPT_PHASES = 1 << 20  # The host makes a larger table anew at each call, to spare the cache.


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


def _with_magnitude(X: Any, magnitude: Any, least: float) -> Any:
    """Under the `least` magnitude, a bin's power would round to zero."""
    return X * (magnitude / (abs(X) + least))


def _with_momentum(X: Any, earlier: Any, magnitude: Any, least: float, share: float) -> Any:
    return _with_magnitude(X - share * earlier, magnitude, least)


def _round(
    runner: Runner,
    signal: Array,
    earlier: Array,
    magnitude: Array,
    options: StftSettings,
    share: float,
    ending: Ending,
) -> Array:
    """Give the magnitudes to the spectra of the `signal` less a `share` of the `earlier`, which is lost."""
    dtype = signal.dtype
    inputs = ("magnitude", ...), ("least", float(np.finfo(dtype).tiny) ** 0.5)
    if earlier is not None and runner.xp is not np:  # A GPU spares two launches by transforming both.
        operation = own_function(_with_momentum, ending, options, dtype, 2, *inputs, ("share", share))
        return evaluate(runner, operation, signal, earlier, magnitude)
    if earlier is not None:
        earlier *= -share
        signal = np.add(signal, earlier, out=earlier)
    return evaluate(
        runner, own_function(_with_magnitude, ending, options, dtype, 1, *inputs), signal, magnitude
    )


def _reconstruct(runner: Runner, magnitude: Array, options: StftSettings, search: _Search) -> Array:
    """The transform is linear, so the momentum acts on signals, and a round stores no spectra."""
    by_frame = runner.xp.ascontiguousarray(magnitude.swapaxes(-1, -2))
    dtype = precision_of(magnitude.dtype).complex
    shape = by_frame.shape[-2:]
    table = runner.table if math.prod(shape) <= _MOST_KEPT_PHASES else runner.table_on_a_device
    spectra = by_frame * table(_starting_phases, dtype, shape, search.seed, dtype)
    signal = signal_of(runner, spectra, options, search.inner_length if search.rounds else search.length)
    del spectra
    earlier, magnitude, share = None, by_frame.swapaxes(-1, -2), search.momentum / (1 + search.momentum)
    for left in range(search.rounds, 0, -1):
        if left == 1 and search.length != search.inner_length:
            spectra = _round(runner, signal, earlier, magnitude, options, share, Ending.STORE)
            return signal_of(
                runner, spectra.swapaxes(-1, -2)[..., : by_frame.shape[-2], :], options, search.length
            )
        result = _round(runner, signal, earlier, magnitude, options, share, Ending.FILTER)
        signal, earlier = result, signal if share else None
    return signal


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

"""Removes steady noise."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.arrays.shapes import axis_length, batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.effects.quiet_level import quiet_level
from .._core.engine.batches import groups_of_items
from .._core.engine.composite import Composite
from .._core.engine.composite_entries import composite
from .._core.engine.operation import evaluate
from .._core.engine.program import Runner
from .._core.engine.route import Request, any_shape, entry
from .._core.engine.streaming import Stream
from .._core.frames.plan import Framing
from .._core.functions.plan import Ending
from .._core.functions.values import neighbour
from .._core.maths.factors import ceil_div
from .._core.maths.precision import SINGLE
from .._core.maths.twiddles import Table
from ..spectral.options import StftSettings, settings
from ..spectral.streams import spectrogram_stream
from .frames import (
    POWER,
    check_time_is_last,
    frame_length,
    frames_at_once,
    own_function,
    powers_of,
    refuse_complex,
)

FRAME_SECONDS = 0.032
_ONE_IN = 5  # Speech leaves every bin empty for more than one frame in so many.
_OVERSUBTRACTION = 1.5  # This covers the noise's own fluctuation, which would otherwise ring as tones.
_SMOOTHED_FRAMES, _SMOOTHED_BINS = 3, 2  # So many on each side are smoothed over.
# The noise is estimated from at most so many frames, which are spread evenly over a longer signal.
_MOST_FRAMES = 8192


def _triangle(reach: int) -> Table:
    """Return the weights that smooth over so many neighbours on each side."""
    return (reach + 1 - abs(np.arange(-reach, reach + 1))) / (reach + 1) ** 2


def _neighbouring_bins(bins: int) -> Table:
    shifts = np.arange(-_SMOOTHED_BINS, _SMOOTHED_BINS + 1)
    return np.asarray(np.clip(np.arange(bins)[:, None] + shifts, 0, bins - 1))


def _weights_for_the_mean() -> Table:
    """The power of noise is exponential, so a quantile tells its mean."""
    return _triangle(_SMOOTHED_BINS) / -math.log(1 - 1 / _ONE_IN)


def _floor_under(runner: Runner, powers: Array) -> Array:
    """Estimate the noise (..., bins, 1) under `powers` (..., frames, bins)."""
    levels = quiet_level(runner, powers, _ONE_IN)
    neighbours = levels[..., runner.table(_neighbouring_bins, np.dtype(np.intp), levels.shape[-1])]
    return (neighbours * runner.table(_weights_for_the_mean, levels.dtype)).sum(axis=-1, keepdims=True)


def _sparse(options: StftSettings, length: int) -> StftSettings:
    framing = options.framing
    return options._replace(
        framing=framing._replace(hop=framing.hop * ceil_div(framing.frames(length), _MOST_FRAMES))
    )


def _power(X: Any) -> Any:
    return abs(X) ** 2


def _floor_of_a_sample(runner: Runner, noise: Array, options: StftSettings) -> Array:
    """Measure the noise (..., bins, 1) in a sample of it alone."""
    refuse_complex(noise, "noise")
    if noise.shape[-1] < options.framing.width:
        raise ValueError(
            f"noise must have at least n_fft={options.framing.width} samples, got {noise.shape[-1]}"
        )
    unpadded = options._replace(framing=options.framing._replace(pad=0))
    return evaluate(runner, own_function(_power, Ending.SUM, unpadded, noise.dtype, 1), noise)[..., None]


def _wiener(X: Any, power: Any, floor: Any, least_gain: float, tiny: float) -> Any:
    """A Wiener filter, on the `power` as it is smoothed over the frames."""
    weights = _triangle(_SMOOTHED_FRAMES)[_SMOOTHED_FRAMES:]
    smoothed = weights[0] * power
    for shift in range(1, _SMOOTHED_FRAMES + 1):
        smoothed += weights[shift] * (neighbour(power, -shift) + neighbour(power, shift))
    return X * np.maximum(1 - _OVERSUBTRACTION * floor / np.maximum(smoothed, tiny), least_gain)


def _filtered(
    runner: Runner,
    x: Array,
    floor: Array,
    options: StftSettings,
    reduction: float,
    powers: Array = None,
    out: Array = None,
) -> Array:
    numbers = ("least_gain", 10 ** (-reduction / 20)), ("tiny", float(np.finfo(x.dtype).tiny))
    operation = own_function(
        _wiener, Ending.FILTER, options, x.dtype, 1, ("power", ...), ("floor", ...), *numbers
    )
    powers = powers_of(runner, x, options) if powers is None else powers
    return evaluate(runner, operation, x, powers.swapaxes(-1, -2), floor, out=out)


def _margin(framing: Framing) -> int:
    """Return how far from a sample the others lie on which its result depends."""
    return framing.width + _SMOOTHED_FRAMES * framing.hop


def _first_needed(framing: Framing, begin: int) -> int:
    """Return where a piece of a signal must start, to give the whole's results from `begin` on."""
    return max(0, begin - _margin(framing)) // framing.hop * framing.hop


def _suppress(runner: Runner, x: Array, floor: Array, options: StftSettings, reduction: float) -> Array:
    """Without a `floor`, each signal's is estimated."""
    refuse_complex(x)
    framing, length, out = options.framing, axis_length(x.shape), runner.empty(x.shape, x.dtype)
    at_once = max(frames_at_once(runner, x, options, 1 / 2), 16 * _SMOOTHED_FRAMES)
    sparse = _sparse(options, length)
    floors = None if floor is None else runner.xp.broadcast_to(floor, (*x.shape[:-1], *floor.shape[-2:]))
    for index in groups_of_items(x.shape[:-1], at_once // framing.frames(length)):
        rows, powers = x[index], None
        if floors is None:
            powers = powers_of(runner, rows, sparse)
        floor = _floor_under(runner, powers) if floors is None else floors[index]
        if framing.frames(length) <= at_once or (floors is None and sparse == options):
            _filtered(
                runner, rows, floor, options, reduction, powers if sparse == options else None, out[index]
            )
            continue
        del powers
        for begin in range(0, length, at_once * framing.hop):
            start, end = _first_needed(framing, begin), begin + at_once * framing.hop
            piece = _filtered(runner, rows[..., start : end + _margin(framing)], floor, options, reduction)
            out[index][..., begin:end] = piece[..., begin - start : end - start]
    return out


def _check_serves_the_batch(noise: Shape, x: Shape) -> None:
    if batch_shape(x, noise) != x[:-1]:
        raise ValueError(f"noise must broadcast to the batch axes of x, got shapes {noise} and {x}")


@composite("x", integers=SINGLE)
def _denoise(runner: Runner, x: Array, options: StftSettings, reduction: float) -> Array:
    return _suppress(runner, x, None, options, reduction)


@composite("x", "noise", integers=SINGLE)
def _denoise_by_sample(
    runner: Runner, x: Array, noise: Array, options: StftSettings, reduction: float
) -> Array:
    _check_serves_the_batch(noise.shape, x.shape)
    return _suppress(runner, x, _floor_of_a_sample(runner, noise, options), options, reduction)


@entry("chunk", "noise")
def _denoise_by_floor(x: Array, floor: Array, options: StftSettings, reduction: float) -> Request:
    return Request(Composite(_suppress, (options, reduction), (x.dtype, x.dtype)), any_shape)


sampled_floor = composite("noise", integers=SINGLE, item_axes=None)(_floor_of_a_sample)
_estimate = composite("x", integers=SINGLE, item_axes=None)(_floor_under)


def estimated_floor(blocks: Iterable[Array], length: int, options: StftSettings) -> Array:
    """Estimate the noise (..., bins, 1) under the host's blocks of about `length` samples in all."""
    stream, powers = spectrogram_stream(_sparse(options, length), POWER), []
    for block in blocks:
        refuse_complex(block)
        powers.append(stream.process(block))
    return _estimate(np.concatenate([each.swapaxes(-1, -2) for each in (*powers, stream.flush())], axis=-2))


class _DenoiseStream(Stream):
    def __init__(self, floor: ArrayLike, options: StftSettings, reduction: float) -> None:
        super().__init__(2 * _margin(options.framing) + options.framing.hop, starts_with_zeros=False)
        self._floor, self._options, self._reduction = floor, options, reduction

    def _nothing(self) -> Array:
        return np.empty((*self._floor.shape[:-2], 0), np.float32)

    def _reset(self) -> None:
        super()._reset()
        self._given = 0

    def _begin(self, held: Array) -> None:
        refuse_complex(held, "chunk")
        _check_serves_the_batch(tuple(self._floor.shape[:-1]), held.shape)

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        return self._samples_until(received - _margin(self._options.framing), context, joined, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._samples_until(self._received, context, held, self._received)

    def _samples_until(self, end: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        begin = self._given
        if end <= begin:
            return context.give(latest[..., :0].copy())
        start = _first_needed(self._options.framing, begin)
        sources = latest[..., start - received :], context.take(self._floor, "noise")
        piece = _denoise_by_floor.run(context, sources, (self._options, self._reduction))
        self._given = end
        return piece[..., begin - start : end - start]


def denoised(
    blocks: Iterable[Array], options: StftSettings, floor: Array, reduction: float
) -> Iterator[Array]:
    """Yield the blocks of samples without their noise."""
    stream = _DenoiseStream(floor, options, reduction)
    yield from map(stream.process, blocks)
    yield stream.flush()


def _settings(sr: float, n_fft: int | None) -> StftSettings:
    default = frame_length(sr, FRAME_SECONDS)
    return settings(default if n_fft is None else n_fft)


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
    options, reduction = _settings(sr, n_fft), arguments.not_negative("reduction", reduction)
    check_time_is_last(x, options.framing.width)
    if noise is None:
        return _denoise(x, options, reduction, out=out)
    return _denoise_by_sample(x, noise, options, reduction, out=out)


def denoise_stream(
    *, sr: float, noise: ArrayLike, reduction: float = 20.0, n_fft: int | None = None
) -> Stream:
    """`denoise` with a sample of the noise, a chunk at a time, in constant memory.

    Parameters
    ----------
    sr, noise, reduction, n_fft
        As for `denoise`.

    Returns
    -------
    stream
        Its ``process(chunk)`` takes samples (..., any) and returns those that are complete, which lag by
        1.75 frames. ``flush()`` returns the rest.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import effects
    >>> hiss = np.random.default_rng(0).standard_normal(16000)
    >>> stream = effects.denoise_stream(sr=16000, noise=hiss[:8000])
    >>> stream.process(hiss[8000:]).shape, stream.flush().shape
    ((7104,), (896,))
    """
    options, reduction = _settings(sr, n_fft), arguments.not_negative("reduction", reduction)
    return _DenoiseStream(sampled_floor(noise, options), options, reduction)

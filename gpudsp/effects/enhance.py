"""Removes steady noise."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from .._core import arguments
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike, array_module
from .._core.arrays.shapes import axis_length, batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.padding import Span, padded_span
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.engine.streaming import Stream
from .._core.frames.levels import Output
from .._core.maths.factors import ceil_div
from .._core.maths.precision import SINGLE
from ..spectral.options import Level, StftSettings, settings
from ..spectral.streams import ForwardStream
from .blocks import blocks_of, gathered, through_spectra
from .frames import check_time_is_last, frame_length, refuse_complex

FRAME_SECONDS = 0.032
_QUANTILE = 0.2  # Speech leaves every bin empty for longer than this share of the time.
_OVERSUBTRACTION = 1.5  # This covers the noise's own fluctuation, which would otherwise ring as tones.
_SMOOTHED_FRAMES = 3  # So many frames on each side are smoothed over.
# The noise is estimated from at most so many frames, which are spread evenly over a longer signal.
_MOST_FRAMES = 8192
_POWER = Level(Output.POWER)


def _smoothed(values: Array, reach: int) -> Array:
    """Smooth the last axis under a triangle."""
    length = values.shape[-1]
    padded = padded_span(
        array_module(values), values, Span(-reach, length + reach, "edge", reach), values.dtype
    )
    shifts = range(2 * reach + 1)
    return sum(
        padded[..., i : i + length] * ((reach + 1 - abs(i - reach)) / (reach + 1) ** 2) for i in shifts
    )


def _powers(blocks: Iterable[Array], options: StftSettings, name: str) -> Iterator[Array]:
    """Yield the blocks' power, in the shape (..., bins, frames)."""
    stream = ForwardStream(options, _POWER)
    for block in blocks:
        refuse_complex(block, name)
        yield stream.process(block)
    yield stream.flush()


def estimated_floor(blocks: Iterable[Array], length: int, options: StftSettings) -> Array:
    """Estimate the noise (..., bins, 1) under about `length` samples.

    Its power is exponential, so a quantile tells the mean.
    """
    framing = options.framing
    sparse = framing._replace(hop=framing.hop * ceil_div(framing.frames(length), _MOST_FRAMES))
    pieces = list(_powers(blocks, options._replace(framing=sparse), "x"))
    xp = array_module(pieces[0])
    power = xp.ascontiguousarray(xp.concatenate(pieces, axis=-1))
    del pieces
    # Silence says nothing of the noise.
    frames, silent = power.shape[-1], (power == 0).sum(axis=-1, keepdims=True)
    rank = xp.minimum(silent + (frames - silent) // round(1 / _QUANTILE), frames - 1)
    quantile = xp.take_along_axis(xp.sort(power, axis=-1), rank, -1)
    return _smoothed(quantile[..., 0], 2)[..., None] / -math.log(1 - _QUANTILE)


def sampled_floor(blocks: Iterable[Array], length: int, options: StftSettings) -> Array:
    """Measure the noise (..., bins, 1) in `length` samples of the noise alone."""
    unpadded = options._replace(framing=options.framing._replace(pad=0))
    if length < options.framing.width:
        raise ValueError(f"noise must have at least n_fft={options.framing.width} samples, got {length}")
    total = sum(power.sum(axis=-1, keepdims=True) for power in _powers(blocks, unpadded, "noise"))
    return total / unpadded.framing.frames(length)


class _Suppressor(Stream):
    """A Wiener filter on smoothed power, from spectra (..., bins, frames) to spectra."""

    def __init__(self, floor: Array, reduction: float) -> None:
        super().__init__(2 * _SMOOTHED_FRAMES, starts_with_zeros=False)
        self._floor, self._least_gain = floor, 10 ** (-reduction / 20)

    def _nothing(self) -> Array:
        return np.empty((0, 0), np.complex64)

    def _reset(self) -> None:
        super()._reset()
        self._given = 0

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        return self._frames_until(received - _SMOOTHED_FRAMES, context, joined, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._frames_until(self._received, context, held, self._received)

    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        if stop <= self._given:
            return context.give(latest[..., :0].copy())
        origin = received - latest.shape[-1]
        wanted, self._given = slice(self._given - origin, stop - origin), stop
        power = _smoothed(latest.real**2 + latest.imag**2, _SMOOTHED_FRAMES)[..., wanted]
        with np.errstate(over="ignore"):
            gain = 1 - _OVERSUBTRACTION * self._floor / context.xp.maximum(power, np.finfo(power.dtype).tiny)
        return context.give(
            latest[..., wanted] * context.xp.maximum(gain, self._least_gain).astype(power.dtype, copy=False)
        )


def denoised(
    blocks: Iterable[Array], options: StftSettings, floor: Array, reduction: float
) -> Iterator[Array]:
    """Yield the blocks of samples without their noise."""
    return through_spectra(blocks, options, _Suppressor(floor, reduction))


def _suppress(runner: Runner, x: Array, options: StftSettings, floor: Array, reduction: float) -> Array:
    blocks = denoised(blocks_of(runner, x, options.framing.hop), options, floor, reduction)
    return gathered(runner, blocks, x, axis_length(x.shape))


@composite("x", integers=SINGLE)
def _denoise(runner: Runner, x: Array, options: StftSettings, reduction: float) -> Array:
    floor = estimated_floor(blocks_of(runner, x, options.framing.hop), axis_length(x.shape), options)
    return _suppress(runner, x, options, floor, reduction)


@composite("x", "noise", integers=SINGLE)
def _denoise_by_sample(
    runner: Runner, x: Array, noise: Array, options: StftSettings, reduction: float
) -> Array:
    if batch_shape(x.shape, noise.shape) != x.shape[:-1]:
        raise ValueError(
            f"noise must broadcast to the batch axes of x, got shapes {noise.shape} and {x.shape}"
        )
    floor = sampled_floor(blocks_of(runner, noise, options.framing.hop), noise.shape[-1], options)
    return _suppress(runner, x, options, floor, reduction)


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
    reduction = arguments.not_negative("reduction", reduction)
    check_time_is_last(x, options.framing.width)
    if noise is None:
        return _denoise(x, options, reduction, out=out)
    return _denoise_by_sample(x, noise, options, reduction, out=out)

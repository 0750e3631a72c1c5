"""Changes speed and pitch apart, with a phase vocoder."""

import math
from collections.abc import Iterable, Iterator
from types import ModuleType

import numpy as np

from .._core import arguments
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike, DType
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.engine.streaming import Stream
from .._core.fft.resample import resample_real
from .._core.maths.precision import SINGLE
from ..spectral.options import StftSettings, settings
from .blocks import blocks_of, gathered, through_spectra
from .frames import check_time_is_last, frame_length

PITCH_FRAME_SECONDS = 0.093


def _unit(values: Array, magnitude: Array = None) -> Array:
    """Return unit numbers of the same phase. Zero gives zero."""
    magnitude = abs(values) if magnitude is None else magnitude
    is_silent = magnitude < np.finfo(magnitude.dtype).tiny
    return (values + is_silent) * (1 / (magnitude + is_silent))


class _Vocoder(Stream):
    """Turns spectra (..., bins, frames) into others that lie `rate` frames apart.

    Phases are unit numbers, which are multiplied in double, so that no angle is ever taken.
    """

    def __init__(self, rate: float, linked: bool) -> None:
        super().__init__(2 * math.ceil(rate) + 2, starts_with_zeros=False)
        self._rate, self._linked = rate, linked

    def _nothing(self) -> Array:
        return np.empty((0, 0), np.complex64)

    def _reset(self) -> None:
        super()._reset()
        self._given = 0
        self._phases: Array = None

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        """A frame needs the two that it lies between, and for linked channels the next one's first."""
        return self._frames_until(math.ceil((received - 1) / self._rate) - 1, context, joined, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        """The last frame's phases go on unchanged."""
        joined = context.xp.concatenate([held, held[..., -1:], held[..., -1:]], axis=-1)
        stop = math.ceil(self._received / self._rate)
        return self._frames_until(stop, context, joined, self._received + 2, is_past_the_end=True)

    def _frames_until(
        self, stop: int, context: ArrayContext, latest: Array, received: int, is_past_the_end: bool = False
    ) -> ArrayLike:
        if stop <= self._given:
            return context.give(latest[..., :0].copy())
        xp, spectra = context.xp, context.xp.ascontiguousarray(latest.swapaxes(-1, -2))
        positions = xp.arange(self._given, stop + 1) * self._rate
        wholes = positions.astype(np.intp)
        rows = xp.minimum(wholes - (received - latest.shape[-1]), latest.shape[-1] - 1)
        before, magnitude = rows[:-1], abs(spectra)
        units = _unit(spectra, magnitude)
        if is_past_the_end and latest.shape[-1] > 3:  # The levels keep their slope, as in librosa 1.0.
            magnitude[..., -2, :] += magnitude[..., -3, :] - magnitude[..., -4, :]
        mix = (positions - wholes)[:-1, None].astype(magnitude.dtype)
        levels = magnitude[..., before, :] * (1 - mix) + magnitude[..., before + 1, :] * mix
        if self._linked and spectra.ndim > 2 and spectra.shape[-3] > 1:
            lags = _linked_lags(spectra, before, rows[1:])
            phases = self._accumulated(xp, lags, 1, spectra.dtype) * units[..., before, :]
        else:
            steps = units[..., before + 1, :].astype(np.complex128) * units[..., before, :].conj()
            phases = self._accumulated(xp, steps, units[..., :1, :], spectra.dtype)
        self._given = stop
        phases *= levels
        return context.give(phases.swapaxes(-1, -2))

    def _accumulated(self, xp: ModuleType, steps: Array, start: Array, dtype: DType) -> Array:
        """Return, for each frame, the product of all the steps before it."""
        products = xp.empty((*steps.shape[:-2], steps.shape[-2] + 1, steps.shape[-1]), np.complex128)
        products[..., :1, :] = start if self._phases is None else self._phases
        products[..., 1:, :] = steps
        products = xp.cumprod(products, axis=-2)
        self._phases = _unit(products[..., -1:, :])
        return _unit(products[..., :-1, :].astype(dtype))


def _linked_lags(spectra: Array, before: Array, following: Array) -> Array:
    """Return how far all channels turn together in a hop, beyond their turn from one output to the next."""
    earlier = spectra[..., before, :].conj()
    in_a_hop, between = (
        _unit((spectra[..., later, :] * earlier).sum(axis=-3, keepdims=True))
        for later in (before + 1, following)
    )
    return in_a_hop * between.conj()


def stretched(blocks: Iterable[Array], rate: float, options: StftSettings, linked: bool) -> Iterator[Array]:
    """Yield the blocks of samples at another pace."""
    return through_spectra(
        blocks, options, _Vocoder(rate, linked), lambda length: max(1, round(length / rate))
    )


def _stretch(runner: Runner, x: Array, rate: float, options: StftSettings, linked: bool) -> Array:
    blocks, length = blocks_of(runner, x, options.framing.hop, 1 / rate), axis_length(x.shape)
    return gathered(runner, stretched(blocks, rate, options, linked), x, max(1, round(length / rate)))


def _shift(runner: Runner, x: Array, octaves: float, options: StftSettings, linked: bool) -> Array:
    return resample_real(runner, _stretch(runner, x, 2**-octaves, options, linked), x.shape[-1])


# The index says whether the channels are linked. They are then one item, and no batch that may be split.
_time_stretch = [composite("x", integers=SINGLE, item_axes=axes)(_stretch) for axes in (1, 2)]
_pitch_shift = [composite("x", integers=SINGLE, item_axes=axes)(_shift) for axes in (1, 2)]


def time_stretch(
    x: ArrayT | Numbers,
    rate: float,
    *,
    n_fft: int = 2048,
    hop_length: int | None = None,
    linked: bool = False,
    out: ArrayLike = None,
) -> ArrayT:
    """Change the speed and keep the pitch, as `librosa.effects.time_stretch`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    rate : float
        Above 1 is faster.
    linked : bool
        The last axis but one holds channels, whose differences in phase, the stereo image, are kept.
    n_fft, hop_length, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., round(samples / rate))

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import effects
    >>> effects.time_stretch(np.ones(9000), 1.5).shape
    (6000,)
    """
    rate, linked = arguments.positive("rate", rate), arguments.flag("linked", linked)
    options = settings(n_fft, hop_length)
    check_time_is_last(x, options.framing.width)
    return _time_stretch[linked](x, rate, options, linked, out=out)


def pitch_shift(
    x: ArrayT | Numbers,
    *,
    sr: float,
    n_steps: float,
    bins_per_octave: int = 12,
    n_fft: int | None = None,
    hop_length: int | None = None,
    linked: bool = False,
    out: ArrayLike = None,
) -> ArrayT:
    """Change the pitch and keep the length: a time stretch, then Fourier resampling.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second, which sets the default `n_fft`.
    n_steps : float
        Semitones up, or down if negative.
    bins_per_octave : int
        Steps in an octave.
    n_fft : int, optional
        Samples in a frame. Default: the power of two nearest 93 ms, which is 2048 at 22,050 Hz.
    linked : bool
        As for `time_stretch`.
    hop_length, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., samples)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal, effects
    >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
    >>> round(float(signal.estimate_frequency(effects.pitch_shift(tone, sr=22050, n_steps=12), fs=22050)))
    880
    """
    default = frame_length(sr, PITCH_FRAME_SECONDS)
    octaves = arguments.real("n_steps", n_steps) / arguments.integer("bins_per_octave", bins_per_octave, 1)
    if abs(octaves) > 10:
        raise ValueError(f"n_steps must be within ten octaves, got {n_steps}")
    options = settings(default if n_fft is None else n_fft, hop_length)
    check_time_is_last(x, options.framing.width)
    return _pitch_shift[arguments.flag("linked", linked)](x, octaves, options, linked, out=out)

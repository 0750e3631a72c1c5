"""Changes speed and pitch apart, with a phase vocoder."""

from types import ModuleType

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.backends.program import Runner
from .._core.operations.padding import padded_copy
from .._core.operations.resample import resample_real
from .._core.plans.precision import SINGLE
from .._core.run.composites import composite
from ..spectral.options import Settings, settings
from .frames import frame_length, signal_of, spectra_of

_PITCH_FRAME_SECONDS = 0.093


def _own_phases(xp: ModuleType, spectra: Array, before: Array) -> Array:
    """The hop is the same on both sides, so a bin advances by its measured step, which needs no unwrapping.

    The steps are summed in double: in single, the sum would soon be too large to hold a fraction of a turn.
    """
    angles = xp.angle(spectra).astype(np.float64)
    steps = (angles[..., 1:, :] - angles[..., :-1, :])[..., before, :]
    return xp.cumsum(steps, axis=-2) - steps + angles[..., :1, :]


def _linked_phases(xp: ModuleType, spectra: Array, before: Array) -> Array:
    """Every channel's bin is turned by one angle, which keeps the differences between them.

    That angle is the advance that the channels should have made together, less the one that they did.
    """
    taken = spectra[..., before, :]

    def advance(later: Array, earlier: Array) -> Array:
        return xp.angle((later * earlier.conj()).sum(axis=-3, keepdims=True)).astype(np.float64)

    lags = advance(spectra[..., before + 1, :], taken)
    lags[..., :-1, :] -= advance(taken[..., 1:, :], taken[..., :-1, :])
    return xp.cumsum(lags, axis=-2) - lags + xp.angle(taken)


def _stretch(runner: Runner, x: Array, rate: float, options: Settings, linked: bool) -> Array:
    xp, spectra = runner.xp, spectra_of(runner, x, options)
    frames = spectra.shape[-2]
    spectra = padded_copy(runner, spectra, spectra.ndim - 2, frames + 2)
    fractions, wholes = np.modf(np.arange(0, frames, rate))
    before, mix = runner.constant(wholes, np.dtype(np.intp)), runner.constant(fractions[:, None], x.dtype)
    magnitude = abs(spectra)
    magnitude = magnitude[..., before, :] * (1 - mix) + magnitude[..., before + 1, :] * mix
    phases_of = _linked_phases if linked and x.ndim > 1 and x.shape[-2] > 1 else _own_phases
    phase = (phases_of(xp, spectra, before) % (2 * np.pi)).astype(x.dtype)
    stretched = runner.empty(phase.shape, spectra.dtype)
    xp.multiply(magnitude, xp.cos(phase), out=stretched.real)
    xp.multiply(magnitude, xp.sin(phase), out=stretched.imag)
    return signal_of(runner, stretched, options, max(1, round(x.shape[-1] / rate)))


def _shift(runner: Runner, x: Array, octaves: float, options: Settings, linked: bool) -> Array:
    return resample_real(runner, _stretch(runner, x, 2**-octaves, options, linked), x.shape[-1])


# By whether the channels are linked, in which case they are one item, and no batch that may be cut.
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
    return _time_stretch[linked](x, rate, settings(n_fft, hop_length), linked, out=out)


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
    default = frame_length(sr, _PITCH_FRAME_SECONDS)
    octaves = arguments.real("n_steps", n_steps) / arguments.integer("bins_per_octave", bins_per_octave, 1)
    if abs(octaves) > 10:
        raise ValueError(f"n_steps must be within ten octaves, got {n_steps}")
    options = settings(default if n_fft is None else n_fft, hop_length)
    return _pitch_shift[arguments.flag("linked", linked)](x, octaves, options, linked, out=out)

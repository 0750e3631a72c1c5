"""Chromagrams: the energy of each pitch class, whatever its octave."""

import math
from dataclasses import dataclass

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.cache import cached
from .._core.engine.prepared import preparable
from .._core.engine.route import Options, Request, any_shape, entry
from .._core.engine.time_axis import LAST, TimeEntries
from .._core.frames.levels import Output
from .._core.frames.mel import GivenBank
from .._core.frames.plan import Stft
from .._core.frames.spectrogram import Spectrogram
from .._core.frames.windows import Window
from .._core.music.chroma import Chroma, ChromaBank, classes_of_bins
from .._core.music.tuning import Estimator
from ..spectral.constant_q_options import (
    DesignOptions,
    Transforms,
    checked_norm,
    checked_transforms,
    with_tuning,
)
from ..spectral.options import Level, settings


@cached
def _tuned_bank(bank: ChromaBank, tuning: float) -> GivenBank:
    return GivenBank(frozen(bank.weights(tuning)), bank.n_fft)


@dataclass(frozen=True)
class _OfSpectra:
    powers: Stft
    bank: ChromaBank
    norm: float | None

    def __call__(self, tuning: float) -> Chroma:
        return Chroma(
            Spectrogram(self.powers._replace(mel=_tuned_bank(self.bank, tuning))),
            self.norm,
            reach=self.bank.n_fft,
        )


@dataclass(frozen=True)
class _OfConstantQ:
    transforms: Transforms
    matrix: FrozenArray
    norm: float | None
    threshold: float

    def __call__(self, tuning: float) -> Chroma:
        magnitudes = self.transforms(tuning)
        return Chroma(magnitudes, self.norm, self.matrix, self.threshold, magnitudes.pyramid.reach())


@entry("x", call_name="features.chroma_stft")
def _chroma_stft(
    x: Array,
    sr: Option,
    norm: Option,
    tuning: Option,
    n_chroma: Option,
    ctroct: Option,
    octwidth: Option,
    base_c: Option,
    *framing: Option,
) -> Request:
    if x.dtype.kind == "c":
        raise TypeError(f"x must be real, got dtype {x.dtype}")
    powers = settings(*framing).forward_plan(x.dtype, Level(Output.POWER))
    bank = ChromaBank(
        arguments.positive("sr", sr),
        powers.n_fft,
        arguments.count("n_chroma", n_chroma, 1),
        arguments.real("ctroct", ctroct),
        None if octwidth is None else arguments.positive("octwidth", octwidth),
        arguments.flag("base_c", base_c),
    )
    estimator = Estimator(powers, bank.sr, bank.classes)
    return Request(with_tuning(_OfSpectra(powers, bank, checked_norm(norm)), estimator, tuning), any_shape)


@entry("x", call_name="features.chroma_cqt")
def _chroma_cqt(
    x: Array,
    sr: Option,
    hop_length: Option,
    fmin: Option,
    norm: Option,
    threshold: Option,
    tuning: Option,
    n_chroma: Option,
    n_octaves: Option,
    window: Option,
    bins_per_octave: Option,
) -> Request:
    classes = arguments.integer("n_chroma", n_chroma, 1)
    octave_bins = (
        classes if bins_per_octave is None else arguments.integer("bins_per_octave", bins_per_octave, 1)
    )
    if octave_bins % classes:
        raise ValueError(f"bins_per_octave must be a multiple of n_chroma={classes}, got {octave_bins}")
    bins = arguments.integer("n_octaves", n_octaves, 1) * octave_bins
    transforms = checked_transforms(
        x.dtype, DesignOptions(sr, hop_length, fmin, bins, octave_bins), "constant", power=1
    )
    weights = None if window is None else host_numbers(window, "window", real=True)
    if weights is not None and (weights.ndim != 1 or not len(weights)):
        raise ValueError(f"window must be a sequence of one or more weights, got shape {weights.shape}")
    matrix = classes_of_bins(bins, octave_bins, classes, transforms.design.hertz.values()[0], weights)
    least = -math.inf if threshold is None else arguments.real("threshold", threshold)
    tuned_to = _OfConstantQ(transforms, matrix, checked_norm(norm), least)
    return Request(with_tuning(tuned_to, transforms.estimator(), tuning), any_shape)


_CHROMA_STFT, _CHROMA_CQT = TimeEntries(_chroma_stft), TimeEntries(_chroma_cqt)


@preparable
def chroma_stft(
    x: ArrayT | Numbers,
    *,
    sr: float,
    norm: float | None = math.inf,
    n_fft: int = 2048,
    hop_length: int = 512,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    tuning: float | None = None,
    n_chroma: int = 12,
    ctroct: float = 5.0,
    octwidth: float | None = 2.0,
    base_c: bool = True,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The power of each pitch class, from a spectrogram, as `librosa.feature.chroma_stft`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    norm : float or None
        Each frame is divided by its norm of this order, by default its largest value.
    n_fft, hop_length, win_length, window, center, pad_mode, axis, out
        As for `gpudsp.stft`.
    tuning : float, optional
        How far the music lies above A = 440 Hz, as a share of a class. By default it is estimated for each
        signal by itself, where librosa pools them. That takes a second pass, and makes a GPU's host wait.
    n_chroma : int
        The classes in an octave.
    ctroct, octwidth : float
        Octaves count by a bell with this middle and this deviation, in octaves above 27.5 Hz. With no
        `octwidth` they all count alike.
    base_c : bool
        The first class is C, and not A.

    Returns
    -------
    array, shape (..., n_chroma, frames)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> concert_a = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
    >>> int(features.chroma_stft(concert_a, sr=22050)[:, 20].argmax())
    9
    """
    framing: Options = n_fft, hop_length, win_length, window, center, pad_mode
    result: ArrayT = _CHROMA_STFT(
        x, (sr, norm, tuning, n_chroma, ctroct, octwidth, base_c, *framing), axis, out
    )
    return result


@preparable
def chroma_cqt(
    x: ArrayT | Numbers,
    *,
    sr: float,
    hop_length: int = 512,
    fmin: float | None = None,
    norm: float | None = math.inf,
    threshold: float | None = 0.0,
    tuning: float | None = None,
    n_chroma: int = 12,
    n_octaves: int = 7,
    window: ArrayLike = None,
    bins_per_octave: int | None = 36,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The magnitude of each pitch class, from a constant-Q transform, as `librosa.feature.chroma_cqt`.

    It tells low notes apart better than `chroma_stft` does.

    Parameters
    ----------
    x, sr, norm, n_chroma, axis, out
        As for `chroma_stft`.
    hop_length, fmin
        As for `gpudsp.cqt`.
    threshold : float, optional
        Smaller magnitudes become zero, before the norm is taken.
    tuning : float, optional
        As for `chroma_stft`, but as a share of a bin.
    n_octaves, bins_per_octave : int
        The transform's size. The second is a multiple of `n_chroma`.
    window : array_like, optional
        Each class's weights on the bins are convolved with it.

    Returns
    -------
    array, shape (..., n_chroma, frames)
        The first class is C.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> low_e = np.sin(2 * np.pi * 82.4 * np.arange(44100) / 22050)
    >>> int(features.chroma_cqt(low_e, sr=22050, tuning=0)[:, 40].argmax())
    4
    """
    options = sr, hop_length, fmin, norm, threshold, tuning, n_chroma, n_octaves, window, bins_per_octave
    result: ArrayT = _CHROMA_CQT(x, options, axis, out)
    return result

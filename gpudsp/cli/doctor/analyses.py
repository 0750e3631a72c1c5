"""Known answers for the wavelets, the constant-Q transform, the estimates and the features of music."""

import numpy as np

from ... import effects, features, signal
from ..._core.engine.route import PREBUILT, Prebuilt
from ..._core.estimates.pairs import CrossMatrix
from ..._core.estimates.plan import Welch
from ...spectral.constant_q import cqt
from ...spectral.mel import mel_filters
from ...spectral.options import settings
from ...spectral.wavelets import cwt
from .answers import Answer, Check, noise, spectra

_TIMES = np.arange(256)


def _wavelet() -> Answer:
    # An impulse gives the wavelet, whose power is a bell with an energy of two.
    bell = np.exp(-(((_TIMES - 100) / (7 / (2 * np.pi * 0.2))) ** 2))
    return Answer(cwt(np.float32(_TIMES == 100), sr=1, frequencies=[0.2], power=2)[0], 2 * bell / bell.sum())


def _constant_q() -> Answer:
    # Unscaled, a bin gives a tone's amplitude times half its filter's length. This one's has 20 samples.
    tone = np.float32(np.cos(np.pi / 2 * _TIMES))
    values = cqt(
        tone,
        sr=100,
        hop_length=33,
        fmin=25,
        n_bins=1,
        bins_per_octave=2,
        filter_scale=5 / 3,
        sparsity=0,
        scale=False,
    )
    return Answer(abs(values[0, 1:-1]), np.full(6, 10))


def _all_pairs() -> Answer:
    x = noise(3, 400)
    each = np.stack([spectra(row, 16, 8) for row in x])
    cross = signal.csd_matrix(x, nperseg=16, detrend=False, return_onesided=False)[1]
    return Answer(cross[..., :9], (each[:, None].conj() * each).mean(axis=-1) / 6)


def _gradient_of_pairs() -> Answer:
    # The cross spectra are quadratic, so a signal times the gradient of their sum is twice that sum.
    x, frames = noise(2, 48), settings(16, 8, center=False).forward_plan(np.dtype(np.float32))
    pullback = CrossMatrix(Welch(frames, 1), axis=-1, bins=9).pullback(0, x.shape)
    gradient: np.ndarray = PREBUILT[2](np.ones((2, 2, 9), np.complex64), x, Prebuilt(pullback))
    return Answer([(gradient * x).sum()], [2 * (abs(spectra(x.sum(axis=0), 16, 8)) ** 2).mean(axis=-1).sum()])


def _pcen() -> Answer:
    # From its start at 1, the smoother nears a steady 3.
    smoothed = 3 - 2 * 0.9 ** (_TIMES + 1)
    return Answer(
        features.pcen(np.full(256, 3, np.float32), sr=1, b=0.1), np.sqrt(3 / smoothed**0.98 + 2) - 2**0.5
    )


def _onsets() -> Answer:
    x = noise(256)
    levels = 10 * np.log10(
        mel_filters(sr=8000, n_fft=32, n_mels=4) @ abs(spectra(np.pad(x, 16), 32, 16)) ** 2
    )
    strengths = features.onset_strength(x, sr=8000, n_fft=32, hop_length=16, n_mels=4, center=False)
    return Answer(strengths[1:], np.diff(levels).clip(0).mean(axis=0))


def _separation() -> Answer:
    # A lone click lies in too few frames to raise any median over time.
    click = np.float32(_TIMES == 100)
    return Answer(effects.hpss(click, n_fft=16, kernel_size=11)[1], click)


ANALYSIS_CHECKS: dict[str, Check] = {
    "wavelets": _wavelet,
    "constant-Q": _constant_q,
    "all pairs of channels": _all_pairs,
    "the gradient of all pairs": _gradient_of_pairs,
    "PCEN": _pcen,
    "onsets": _onsets,
    "harmonic and percussive parts": _separation,
}

"""The survey's calls on music, wavelets and many channels."""

from collections.abc import Callable
from typing import Any

import librosa
import mne.time_frequency
import numpy as np
import scipy.signal

import gpudsp
from gpudsp import features

from .draw import Call, Draw, beside

_RATE, _EEG_RATE = 22050, 250


def by_name(function: Callable[..., Any]) -> Callable[..., Any]:
    """Most of librosa's functions take the signal only by its name."""
    return lambda y, **options: function(y=y, **options)


def _of_sound(draw: Draw) -> Call:
    x = draw.array(draw.size(8192, 1 << 17), largest=1 << 18)
    options = {"sr": _RATE} | draw.options(hop_length=(256, 1024))
    call = draw.of(
        lambda: beside(gpudsp.cqt, librosa.cqt, x, **options),
        lambda: beside(gpudsp.vqt, librosa.vqt, x, **options),
        lambda: beside(features.chroma_stft, by_name(librosa.feature.chroma_stft), x, tuning=0.0, **options),
        lambda: beside(features.chroma_cqt, by_name(librosa.feature.chroma_cqt), x, tuning=0.0, **options),
        lambda: beside(features.onset_strength, by_name(librosa.onset.onset_strength), x, **options),
        lambda: beside(gpudsp.effects.hpss, librosa.effects.hpss, np.atleast_2d(x)[0, : 1 << 15]),
    )()
    return call._replace(tolerance=2e-2)  # The octaves are resampled by another filter.


def _of_levels(draw: Draw) -> Call:
    levels = abs(draw.array(draw.of(20, 80, 128), draw.size(10, 2000)))
    return draw.of(
        lambda: beside(features.pcen, librosa.pcen, levels, sr=_RATE),
        lambda: beside(features.power_to_db, librosa.power_to_db, levels, **draw.options(ref=(np.max,))),
        lambda: beside(features.delta, librosa.feature.delta, levels, **draw.options(order=(2,), width=(5,))),
    )()


def _morlet(x: np.ndarray, sr: float, frequencies: np.ndarray, power: int) -> np.ndarray:
    return mne.time_frequency.tfr_array_morlet(
        x[None], sr, frequencies, 7.0, output="power", verbose="error"
    )[0]


def _multitaper(x: np.ndarray, fs: float) -> np.ndarray:
    return mne.time_frequency.psd_array_multitaper(x, fs, normalization="full", verbose="error")[0]


def _all_pairs(x: np.ndarray, nperseg: int) -> np.ndarray:
    return scipy.signal.csd(x[:, None], x[None], nperseg=nperseg)[1]


def _of_channels(draw: Draw) -> Call:
    x = draw.item(draw.size(1, 16), draw.size(512, 8192))
    frequencies = np.linspace(8, 60, draw.size(2, 30))
    return draw.of(
        lambda: beside(gpudsp.cwt, _morlet, x, sr=_EEG_RATE, frequencies=frequencies, power=2),
        lambda: beside(gpudsp.signal.multitaper, _multitaper, x, _EEG_RATE),
        lambda: beside(gpudsp.signal.csd_matrix, _all_pairs, x, nperseg=draw.size(32, 512)),
    )()


FAMILIES = (_of_sound, _of_levels, _of_channels)

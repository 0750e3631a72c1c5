"""Constant-Q transforms, wavelets, multitaper densities and all pairs of channels, beside their peers."""

from functools import partial

import fastchroma
import fcwt
import librosa
import mne.time_frequency
import numpy as np
import scipy.fft
import scipy.signal
import specux

import gpudsp

from .workload import Case, Workload, noise

_SR, _CLIPS = 22050, (16, 220500)
_EEG_RATE = 250


def constant_q(octave_bins: int, threads: int) -> Case:
    x, options = noise(_CLIPS), {"sr": _SR, "n_bins": 7 * octave_bins, "bins_per_octave": octave_bins}
    specux.set_num_threads(threads)
    transform = fastchroma.CQT(**options)
    peers = {
        "fastchroma": lambda: np.stack([transform(clip) for clip in x]),
        "specux": partial(specux.cqt, x, **options),
    }
    return Case(x, partial(gpudsp.cqt, x, power=1, **options), peers, 3e-2)  # specux is 2% from librosa.


def scalogram(threads: int) -> Case:
    """fCWT's wavelets have another scale, and wrap round, so only the shapes of the results are compared."""
    x, wavelet = noise((100_000,)), fcwt.Morlet(2.0)
    scales, frequencies = fcwt.Scales(wavelet, fcwt.FCWT_LINFREQS, 1000, 1, 101, 100), np.zeros(100, "f4")
    scales.getFrequencies(frequencies)

    def theirs() -> np.ndarray:
        out = np.zeros((100, len(x)), np.complex64)
        fcwt.FCWT(wavelet, threads, False, True).cwt(x, scales, out)
        return out

    return Case(
        x,
        partial(gpudsp.cwt, x, sr=1000, frequencies=frequencies, n_cycles=4 * np.pi),
        {"fCWT": theirs},
        np.inf,
    )


def morlet_power(threads: int) -> Case:
    x, frequencies = noise((20, 32, 1000)), np.arange(4.0, 44)
    theirs = partial(
        mne.time_frequency.tfr_array_morlet, x, _EEG_RATE, frequencies, 7.0, output="power", verbose="error"
    )
    return Case(x, partial(gpudsp.cwt, x, sr=_EEG_RATE, frequencies=frequencies, power=2), {"MNE": theirs})


def multitaper(threads: int) -> Case:
    x = noise((60, 64, 1000))
    theirs = partial(
        mne.time_frequency.psd_array_multitaper, x, _EEG_RATE, normalization="full", verbose="error"
    )
    return Case(x, lambda: gpudsp.signal.multitaper(x, _EEG_RATE)[1], {"MNE": lambda: theirs()[0]})


def all_pairs(threads: int) -> Case:
    x, window = noise((64, 60_000)), scipy.signal.get_window("hann", 512).astype("f4")
    weights = np.float32(np.r_[1, [2] * 255, 1] / (window @ window))

    def by_hand() -> np.ndarray:
        segments = np.lib.stride_tricks.sliding_window_view(x, 512, axis=-1)[:, ::256]
        spectra = scipy.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * window)
        by_bin = np.ascontiguousarray(spectra.transpose(2, 0, 1))
        return (by_bin.conj() @ by_bin.swapaxes(1, 2)).transpose(1, 2, 0) * (weights / segments.shape[1])

    return Case(x, lambda: gpudsp.signal.csd_matrix(x, nperseg=512)[1], {"scipy.fft and matmul": by_hand})


def separation(threads: int) -> Case:
    x = noise(_CLIPS[1:])
    return Case(x, lambda: gpudsp.effects.hpss(x), {"librosa": partial(librosa.effects.hpss, x)})


def mel_and_pcen(threads: int) -> Case:
    x = noise(_CLIPS)
    return Case(
        x,
        lambda: gpudsp.features.pcen(gpudsp.melspectrogram(x, sr=_SR), sr=_SR),
        {"librosa": lambda: librosa.pcen(librosa.feature.melspectrogram(y=x))},
    )


def onsets(threads: int) -> Case:
    x = noise(_CLIPS)
    return Case(
        x,
        lambda: gpudsp.features.onset_strength(x, sr=_SR),
        {"librosa": partial(librosa.onset.onset_strength, y=x)},
    )


WORKLOADS = [
    Workload("cqt magnitudes, 16 x 10 s, 84 bins", 3, partial(constant_q, 12)),
    Workload("cqt magnitudes, 16 x 10 s, 252 bins", 3, partial(constant_q, 36)),
    Workload("cwt, 100,000 samples, 100 frequencies", 2.5, scalogram),
    Workload("Morlet power, 20 x 32 x 1000, 40 frequencies", 25, morlet_power),
    Workload("multitaper, 60 x 64 x 1000", 25, multitaper),
    Workload("csd_matrix, 64 x 60,000, segments of 512", 4, all_pairs),
    Workload("hpss, 10 s", 40, separation),
    Workload("Mel and pcen, 16 x 10 s", 18, mel_and_pcen),
    Workload("onset_strength, 16 x 10 s", 15, onsets),
]

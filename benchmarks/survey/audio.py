"""The survey's calls that stand in for librosa, soxr and the speech front ends."""

from typing import Any

import asrfront
import librosa
import numpy as np
import soxr

import gpudsp

from .analyses import by_name
from .draw import Call, Draw, beside, unchecked

_RATE = 16000


def _framed(draw: Draw, largest: int) -> tuple[np.ndarray, dict[str, Any]]:
    n_fft = draw.size(128, 4096) // 2 * 2
    x = draw.array(draw.size(2 * n_fft, largest // 2), largest=largest)
    return x, {"n_fft": n_fft, "hop_length": n_fft // draw.of(2, 4, 5)}


def _spectrogram(x: np.ndarray, power: float, **framing: Any) -> np.ndarray:
    return abs(librosa.stft(x, **framing)) ** power


def _short_time(draw: Draw) -> Call:
    x, framing = _framed(draw, 1 << 20)
    n_fft = framing["n_fft"]
    options = framing | draw.options(center=(False,), pad_mode=("reflect",), win_length=(3 * n_fft // 4,))
    bands = {"sr": _RATE, "n_mels": min(80, n_fft // 12)}
    return draw.of(
        lambda: beside(gpudsp.stft, librosa.stft, x, **options),
        lambda: beside(gpudsp.istft, librosa.istft, librosa.stft(x, **framing), **framing),
        lambda: beside(gpudsp.spectrogram, _spectrogram, x, power=draw.of(1, 2, 0.3), **options),
        lambda: beside(gpudsp.melspectrogram, by_name(librosa.feature.melspectrogram), x, **bands, **options),
        lambda: beside(gpudsp.mfcc, by_name(librosa.feature.mfcc), x, **bands, **options),
        lambda: beside(gpudsp.mel_filters, librosa.filters.mel, n_fft=n_fft, **bands),
    )()


def _effect(draw: Draw) -> Call:
    x, framing = _framed(draw, 1 << 17)
    effects, shift = gpudsp.effects, {"sr": _RATE, "n_steps": draw.of(-3, 4)}
    call = draw.of(
        lambda: beside(
            effects.time_stretch, librosa.effects.time_stretch, x, rate=draw.of(0.8, 1.3), **framing
        ),
        lambda: beside(effects.pitch_shift, librosa.effects.pitch_shift, x, **shift, **framing),
        lambda: beside(
            effects.griffin_lim, librosa.griffinlim, _spectrogram(x, 1, **framing), n_iter=4, **framing
        ),
    )()
    return unchecked(call)


def _by_soxr(x: np.ndarray, sr: int, target_sr: int) -> np.ndarray:
    return soxr.resample(x.T, sr, target_sr, "HQ")


def _resample(draw: Draw) -> Call:
    x = draw.array(draw.size(100, 1 << 19))
    sr, target_sr = draw.of(
        (44100, 16000),
        (48000, 16000),
        (16000, 22050),
        (8000, 16000),
        (44100, 48000),
        (16000, draw.size(12000, 20000) + 1),
    )
    channels = x[:8] if x.ndim > 1 else x
    return unchecked(beside(gpudsp.resample, _by_soxr, channels, sr=sr, target_sr=target_sr))


def _whisper(x: np.ndarray) -> np.ndarray:
    return asrfront.whisper.log_mel_batch(x, n_threads=1)


def _fbank(x: np.ndarray, **options: Any) -> np.ndarray:
    return asrfront.sensevoice.fbank_batch(x / 32768, lfr_m=1, lfr_n=1, n_threads=1)[0]


def _features(draw: Draw) -> Call:
    x = np.atleast_2d(draw.array(draw.size(1600, 30 * _RATE), dtypes=(np.float32,)))[:8, : 30 * _RATE]
    if draw.of(True, False):
        return beside(gpudsp.features.whisper, _whisper, x)
    return beside(gpudsp.features.fbank, _fbank, x, num_mel_bins=80, window_type="hamming")


def _speech(draw: Draw) -> Call:
    return draw.of(_resample, _features)(draw)


FAMILIES = (_short_time, _short_time, _effect, _speech)

"""Resampling, recursive filters, SciPy's short-time interfaces and speech features."""

from collections.abc import Callable
from functools import partial
from typing import Any

import asrfront
import numpy as np
import scipy.signal
import soxr

import gpudsp

from .workload import Case, Workload, noise

_CLIPS = (64, 160_000)
_SOS = scipy.signal.butter(8, 0.2, output="sos").astype(np.float32)


def resample(sr: int, target_sr: int, threads: int) -> Case:
    """The two filters differ near the Nyquist frequency, so the signal has nothing there."""
    steep = scipy.signal.butter(20, 0.6 * min(sr, target_sr) / sr, output="sos")
    x = (scipy.signal.sosfilt(steep, noise((2, 640_000))) * np.hanning(640_000)).astype(np.float32)
    interleaved, outputs = x.T.copy(), 640_000 * target_sr // sr
    return Case(
        x,
        lambda: gpudsp.resample(x, sr=sr, target_sr=target_sr)[:, :outputs],
        {"soxr": lambda: soxr.resample(interleaved, sr, target_sr, "HQ").T[:, :outputs]},
        tolerance=1e-3,
    )


def beside_scipy(call: Callable[[Any, np.ndarray], Any], shape: tuple[int, ...], threads: int) -> Case:
    x = noise(shape)
    return Case(x, partial(call, gpudsp.signal, x), {"scipy": partial(call, scipy.signal, x)})


def inverse(threads: int) -> Case:
    spectra = scipy.signal.stft(noise(_CLIPS), nperseg=1024, noverlap=768)[2]
    ours, theirs = (partial(module.istft, spectra, noverlap=768) for module in (gpudsp.signal, scipy.signal))
    return Case(spectra.real.copy(), lambda: ours()[1], {"scipy": lambda: theirs()[1]})


def short_time_fft(threads: int) -> Case:
    x = noise(_CLIPS)
    ours, theirs = (
        module.ShortTimeFFT.from_window("hann", 16000, 1024, 768) for module in (gpudsp.signal, scipy.signal)
    )
    return Case(x, partial(ours.stft, x), {"scipy": partial(theirs.stft, x)})


def whisper(threads: int) -> Case:
    x = noise((16, 480_000)) / 10
    return Case(
        x,
        partial(gpudsp.features.whisper, x),
        {"asrfront": partial(asrfront.whisper.log_mel_batch, x, n_threads=threads)},
    )


def fbank(threads: int) -> Case:
    """asrfront has a Hamming window, and scales its input to the range of 16 bits."""
    x = noise(_CLIPS) / 10
    ours = partial(gpudsp.features.fbank, x * 32768, num_mel_bins=80, window_type="hamming")
    theirs = partial(asrfront.sensevoice.fbank_batch, x, lfr_m=1, lfr_n=1, n_threads=threads)
    return Case(x, ours, {"asrfront": lambda: theirs()[0]})


def _of_scipy(
    name: str, target: float, call: Callable[[Any, np.ndarray], Any], shape: tuple[int, ...] = _CLIPS
) -> Workload:
    return Workload(name, target, partial(beside_scipy, call, shape))


def _resample_poly(up: int, down: int, module: Any, x: np.ndarray) -> Any:
    return module.resample_poly(x, up, down, axis=-1)


def _upfirdn(module: Any, x: np.ndarray) -> Any:
    return module.upfirdn(noise((64,)), x, 3, 2)


def _decimate(ftype: str, module: Any, x: np.ndarray) -> Any:
    return module.decimate(x, 4, ftype=ftype)


def _stft(module: Any, x: np.ndarray) -> Any:
    return module.stft(x, nperseg=1024, noverlap=768)[2]


def _recursive(name: str, module: Any, x: np.ndarray) -> Any:
    return getattr(module, name)(_SOS, x)


def _lfilter(module: Any, x: np.ndarray) -> Any:
    return module.lfilter(*np.float32(scipy.signal.butter(4, 0.2)), x)


WORKLOADS = [
    *(
        Workload(f"resample {sr} to 16000", 1.5, partial(resample, sr, 16_000))
        for sr in (44_100, 48_000, 44_101)
    ),
    _of_scipy("resample_poly 160/441", 5, partial(_resample_poly, 160, 441), (2, 640_000)),
    _of_scipy("resample_poly 2/1", 5, partial(_resample_poly, 2, 1), (2, 640_000)),
    _of_scipy("upfirdn 3/2, 64 taps", 5, _upfirdn, (2, 640_000)),
    _of_scipy("decimate by 4, FIR", 5, partial(_decimate, "fir"), (2, 640_000)),
    _of_scipy("decimate by 4, IIR", 1, partial(_decimate, "iir"), (2, 640_000)),
    _of_scipy("signal.stft", 5, _stft),
    Workload("signal.istft", 5, inverse),
    Workload("ShortTimeFFT.stft", 10, short_time_fft),
    _of_scipy("sosfilt, 64 x 160,000", 4, partial(_recursive, "sosfilt")),
    _of_scipy("sosfilt, one row of 10^7", 1.5, partial(_recursive, "sosfilt"), (10**7,)),
    _of_scipy("sosfiltfilt, 64 x 160,000", 1, partial(_recursive, "sosfiltfilt")),
    _of_scipy("lfilter, order 4", 1, _lfilter),
    Workload("Whisper's features", 2.5, whisper),
    Workload("Kaldi's fbank", 1.7, fbank),
]

"""Short-time spectra beside librosa, scipy.signal and PyTorch."""

from functools import partial

import librosa
import numpy as np
import scipy.signal
import torch

import gpudsp

from .timing import Case
from .workload import Workload, noise

CLIPS = (64, 160_000)
N_FFT, HOP = 1024, 256
WINDOW = scipy.signal.get_window("hann", N_FFT).astype(np.float32)


def _torch_stft(x: np.ndarray) -> torch.Tensor:
    return torch.stft(
        torch.from_numpy(x), N_FFT, HOP, window=torch.from_numpy(WINDOW), center=False, return_complex=True
    )


def _scipy_stft(x: np.ndarray) -> np.ndarray:
    # SciPy divides by the sum of the window, with no option not to.
    spectra = scipy.signal.stft(
        x, window=WINDOW, nperseg=N_FFT, noverlap=N_FFT - HOP, boundary=None, padded=False
    )[2]
    spectra *= WINDOW.sum()
    return spectra


def power_spectrogram(backend: str, threads: int) -> Case:
    x = noise(CLIPS)

    def ours() -> np.ndarray:
        with gpudsp.use_backend(backend):
            return np.asarray(gpudsp.spectrogram(x, n_fft=N_FFT, hop_length=HOP, center=False))

    peers = {
        "librosa": lambda: np.abs(librosa.stft(x, n_fft=N_FFT, hop_length=HOP, center=False)) ** 2,
        "scipy": lambda: np.abs(_scipy_stft(x)) ** 2,
        "torch": lambda: _torch_stft(x).abs().square_(),
    }
    return Case(x, ours, peers)


def complex_stft(threads: int) -> Case:
    x = noise(CLIPS)
    options = {"n_fft": N_FFT, "hop_length": HOP, "center": False}
    peers = {
        "librosa": partial(librosa.stft, x, **options),
        "scipy": partial(_scipy_stft, x),
        "torch": partial(_torch_stft, x),
    }
    return Case(x, partial(gpudsp.stft, x, **options), peers)


WORKLOADS = [
    Workload("power spectrogram", 7, partial(power_spectrogram, "native")),
    Workload("power spectrogram, numpy backend", 1.2, partial(power_spectrogram, "numpy")),
    Workload("complex STFT", 3, complex_stft),
]

"""Short-time spectra beside librosa, scipy.signal and PyTorch."""

from collections.abc import Callable
from functools import partial

import librosa
import numpy as np
import scipy.signal
import specux
import torch

import gpudsp

from .workload import Case, Workload, noise

CLIPS = (64, 160_000)
N_FFT, HOP = 1024, 256
WINDOW = scipy.signal.get_window("hann", N_FFT).astype(np.float32)


def _torch_stft(x: np.ndarray) -> torch.Tensor:
    return torch.stft(
        torch.from_numpy(x), N_FFT, HOP, window=torch.from_numpy(WINDOW), center=False, return_complex=True
    )


def _scipy_stft(x: np.ndarray, finish: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
    # SciPy divides by the sum of the window, with no option not to. That is undone where it costs least.
    framing = {"nperseg": N_FFT, "noverlap": N_FFT - HOP, "boundary": None, "padded": False}
    values = finish(scipy.signal.stft(x, window=WINDOW, **framing)[2])
    values *= WINDOW.sum()
    return values


def power_spectrogram(backend: str, threads: int) -> Case:
    x = noise(CLIPS)

    def ours() -> np.ndarray:
        with gpudsp.use_backend(backend):
            return np.asarray(gpudsp.spectrogram(x, n_fft=N_FFT, hop_length=HOP, center=False))

    peers = {
        "librosa": lambda: np.abs(librosa.stft(x, n_fft=N_FFT, hop_length=HOP, center=False)) ** 2,
        "scipy": lambda: _scipy_stft(x, np.abs) ** 2,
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


def inverse_stft(order: str, threads: int) -> Case:
    """librosa's `stft` gives Fortran's order."""
    spectra = gpudsp.stft(noise(CLIPS), n_fft=N_FFT, hop_length=HOP).copy(order)
    peers = {
        "librosa": partial(librosa.istft, spectra, hop_length=HOP),
        "torch": partial(torch.istft, torch.from_numpy(spectra), N_FFT, HOP, window=torch.from_numpy(WINDOW)),
    }
    return Case(spectra.ravel("K"), partial(gpudsp.istft, spectra, hop_length=HOP), peers)


def log_mel(threads: int) -> Case:
    x, options = noise(CLIPS), {"sr": 16000, "n_fft": 400, "hop_length": 160, "n_mels": 80}
    filters, window = (
        torch.from_numpy(librosa.filters.mel(sr=16000, n_fft=400, n_mels=80)),
        torch.hann_window(400),
    )

    def in_torch() -> torch.Tensor:
        spectra = torch.stft(
            torch.from_numpy(x), 400, 160, window=window, pad_mode="constant", return_complex=True
        )
        return (filters @ spectra.abs().square_()).clamp_(min=1e-10).log10_().mul_(10)

    peers = {
        "librosa": lambda: librosa.power_to_db(librosa.feature.melspectrogram(y=x, **options), top_db=None),
        "torch": in_torch,
    }
    return Case(x, partial(gpudsp.melspectrogram, x, db=True, **options), peers)


def welch(threads: int) -> Case:
    x = noise(CLIPS)
    return Case(
        x,
        lambda: gpudsp.signal.welch(x, nperseg=N_FFT)[1],
        {"scipy": lambda: scipy.signal.welch(x, nperseg=N_FFT)[1]},
    )


def beside_specux(output: str, threads: int) -> Case:
    specux.set_num_threads(threads)
    x, framing = noise(CLIPS), {"n_fft": N_FFT, "hop_length": HOP, "center": False}
    ours = gpudsp.spectrogram if output == "power" else gpudsp.stft
    return Case(x, partial(ours, x, **framing), {"specux": partial(specux.stft, x, output=output, **framing)})


def first_call(threads: int) -> Case:
    """With no dropped result's memory to reuse."""
    case = beside_specux("power", threads)
    held: list[object] = []

    def ours() -> object:
        held.append(case.ours())
        return held[-1]

    return case._replace(ours=ours)


def after_torch(threads: int) -> Case:
    """PyTorch's threads spin for a while after each of its calls. The peer is the same call, left alone."""
    case, values = beside_specux("power", threads), torch.ones(1 << 17)
    return Case(case.source, lambda: (values.sum(), case.ours())[1], {"itself": case.ours})


WORKLOADS = [
    Workload("power spectrogram", 10, partial(power_spectrogram, "native")),
    Workload("power spectrogram, beside specux", 2, partial(beside_specux, "power")),
    Workload("the same into fresh memory", 1, first_call),
    Workload("the same straight after PyTorch", 1 / 1.2, after_torch),
    Workload("power spectrogram, numpy backend", 1.2, partial(power_spectrogram, "numpy")),
    Workload("complex STFT", 3, complex_stft),
    Workload("complex STFT, beside specux", 1.7, partial(beside_specux, "complex")),
    Workload("inverse STFT", 4, partial(inverse_stft, "K")),
    Workload("inverse STFT, Fortran's order", 4, partial(inverse_stft, "F")),
    Workload("inverse STFT, C's order", 4, partial(inverse_stft, "C")),
    Workload("log-mel", 7, log_mel),
    Workload("Welch", 9, welch),
]

"""The cases beside the main rows, none of which may be slower than SciPy or librosa."""

from functools import partial
from typing import Any

import librosa
import numpy as np
import scipy.fft

import gpudsp

from .filters import convolution_2d
from .workload import Case, Workload, noise


def spectrogram(shape: tuple[int, ...], dtype: Any, n_fft: int, threads: int) -> Case:
    x = noise(shape, dtype)
    return Case(
        x,
        partial(gpudsp.spectrogram, x, n_fft=n_fft),
        {"librosa": lambda: np.abs(librosa.stft(x, n_fft=n_fft)) ** 2},
    )


def transform(name: str, shape: tuple[int, ...], dtype: Any, axis: int, threads: int) -> Case:
    x = noise(shape, dtype)
    return Case(
        x,
        partial(getattr(gpudsp.fft, name), x, axis=axis),
        {"scipy": partial(getattr(scipy.fft, name), x, axis=axis)},
    )


_SPECTROGRAMS = [
    ((16_000,), np.float32, 1024),
    ((160_000,), np.float32, 1024),
    ((13, 160_000), np.float64, 1024),
    *(((13, 160_000), np.float32, n_fft) for n_fft in (64, 256, 4096, 16384)),
]
_TRANSFORMS = [
    *(("fft", (rows, 4096), np.complex64, 1) for rows in (1, 3, 9)),
    ("fft", (1, 1 << 20), np.complex64, 1),
    ("rfft", (1, 1 << 16), np.float32, 1),
    ("rfft", (1, 100_003), np.float32, 1),
    ("fft", (2048, 1024), np.complex128, 1),
    ("rfft", (2048, 1024), np.float64, 1),
    ("irfft", (4096, 513), np.complex64, 1),
    ("fft", (1024, 4096), np.complex64, 0),
    ("rfft", (1024, 4096), np.float32, 0),
    ("fft", (4096, 1024), np.float32, 1),
]


def _name(shape: tuple[int, ...], dtype: Any) -> str:
    return f"{' x '.join(map(str, shape))} {np.dtype(dtype)}"


WORKLOADS = [
    *(
        Workload(f"spectrogram {_name(*case[:2])}, n_fft {case[2]}", 1, partial(spectrogram, *case))
        for case in _SPECTROGRAMS
    ),
    *(
        Workload(f"{case[0]} {_name(*case[1:3])}, axis {case[3]}", 1, partial(transform, *case))
        for case in _TRANSFORMS
    ),
    Workload("2D convolution, 3 x 3", 1, partial(convolution_2d, 3)),
]

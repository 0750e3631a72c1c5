"""The cases beside the main rows, none of which may be slower than SciPy or librosa."""

from functools import partial
from operator import attrgetter
from typing import Any

import cv2
import librosa
import numpy as np
import scipy.fft
import scipy.signal

import gpudsp

from . import transforms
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


def like(name: str, shapes: list[tuple[int, ...]], options: dict[str, Any], threads: int) -> Case:
    arrays = [noise(shape) for shape in shapes]

    def run(package: Any) -> Any:
        result = attrgetter(name)(package)(*arrays, **options)
        return result[-1] if isinstance(result, tuple) else result

    return Case(arrays[0], partial(run, gpudsp), {"scipy": partial(run, scipy)})


def colour_convolution(threads: int) -> Case:
    image, kernel = (128 + 30 * noise((1080, 1920, 3))).astype(np.uint8), noise((3, 3))
    theirs = partial(
        cv2.filter2D, image, cv2.CV_32F, kernel[::-1, ::-1].copy(), borderType=cv2.BORDER_REFLECT
    )
    return Case(image, partial(gpudsp.image.convolve, image, kernel, channel_axis=-1), {"opencv": theirs})


def gaussian(threads: int) -> Case:
    """OpenCV cuts its kernel at four deviations, so it is right to four digits only."""
    image, cutoff = noise((1024, 1024)), 0.05
    theirs = partial(cv2.GaussianBlur, image, (0, 0), 1 / (2 * np.pi * cutoff), borderType=cv2.BORDER_REFLECT)
    return Case(
        image, partial(gpudsp.image.lowpass, image, cutoff, kind="gaussian"), {"opencv": theirs}, 1e-3
    )


def any_power(threads: int) -> Case:
    x = noise((16, 160_000))
    return Case(
        x, partial(gpudsp.spectrogram, x, power=0.3), {"librosa": lambda: abs(librosa.stft(x)) ** 0.3}
    )


def stretch(threads: int) -> Case:
    """librosa sums its phases in single precision, which leaves them right to a digit or two."""
    x = noise((2, 160_000))
    theirs = partial(librosa.effects.time_stretch, x, rate=0.8)
    return Case(x, partial(gpudsp.effects.time_stretch, x, 0.8), {"librosa": theirs}, 0.3)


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
    *(
        Workload(
            f"fft of {n}, batched",
            1,
            partial(transforms.transform, "fft", (transforms.POINTS // 2 // n, n), np.complex64),
        )
        for n in (8, 16, 1216, 1517, 2300)
    ),
    Workload("rfft2 of 16 x 16, batched", 1, partial(like, "fft.rfft2", [(8192, 16, 16)], {})),
    *(
        Workload(f"{name} {kind}", 1, partial(like, f"fft.{name}", [(2048, 1024)], {"type": kind}))
        for name, kind in (("dct", 1), ("dct", 4), ("dst", 1))
    ),
    Workload("signal.convolve, 100 by 10", 1, partial(like, "signal.convolve", [(100,), (10,)], {})),
    Workload("fftconvolve, 1000 by 1000", 1, partial(like, "signal.fftconvolve", [(1000,), (1000,)], {})),
    *(Workload(f"2D convolution, {n} x {n}", 1, partial(convolution_2d, n)) for n in (3, 5, 7)),
    Workload("2D convolution, 3 x 3, uint8 RGB", 1, colour_convolution),
    Workload("Gaussian lowpass", 1, gaussian),
    Workload("spectrogram, power 0.3", 4, any_power),
    Workload(
        "median Welch",
        4,
        partial(like, "signal.welch", [(16, 160_000)], {"nperseg": 1024, "average": "median"}),
    ),
    Workload("hilbert", 4, partial(like, "signal.hilbert", [(16, 160_000)], {})),
    Workload("time_stretch", 4, stretch),
]

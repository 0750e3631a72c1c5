"""Convolution beside scipy.signal and OpenCV."""

from functools import partial

import cv2
import numpy as np
import scipy.signal

import gpudsp

from .workload import Case, Workload, noise


def fir(threads: int) -> Case:
    x, taps = noise((16, 1 << 20)), noise((1, 513))
    peers = {
        name: partial(getattr(scipy.signal, name), x, taps, axes=1) for name in ("oaconvolve", "fftconvolve")
    }
    return Case(x, partial(gpudsp.FIR(taps[0]).apply, x), peers)


def convolution_2d(size: int, threads: int) -> Case:
    images, kernel = noise((8, 1024, 1024)), noise((size, size))
    flipped = kernel[::-1, ::-1].copy()

    def in_opencv() -> np.ndarray:
        result = np.empty_like(images)
        for image, target in zip(images, result, strict=True):
            cv2.filter2D(image, -1, flipped, target, borderType=cv2.BORDER_CONSTANT)
        return result

    peers = {
        "fftconvolve": partial(scipy.signal.fftconvolve, images, kernel[None], "same", axes=(1, 2)),
        "opencv": in_opencv,
    }
    return Case(images, partial(gpudsp.image.convolve, images, kernel, boundary="constant"), peers)


WORKLOADS = [
    Workload("FIR, 513 taps", 4, fir),
    Workload("2D convolution, 31 x 31", 3, partial(convolution_2d, 31)),
]

"""The survey's calls on images."""

import numpy as np
import scipy.ndimage
import scipy.signal
import skimage.filters
import skimage.registration
import skimage.restoration

import gpudsp

from .draw import REAL, Call, Draw, beside, like, unchecked


def _by_ndimage(image: np.ndarray, kernel: np.ndarray, boundary: str = "reflect") -> np.ndarray:
    return scipy.ndimage.convolve(image, kernel, np.result_type(image, np.float32), boundary, axes=(-2, -1))


def _convolution(draw: Draw) -> Call:
    size, side = (draw.size(16, 512), draw.size(16, 512)), draw.of(2, 3, 5, 7, 11)
    images, image = draw.array(*size, dtypes=(*REAL, np.uint8)), draw.item(*size)
    kernel, mode = draw.item(side, side, dtypes=(image.dtype,)), draw.of("full", "same", "valid")
    border = draw.options(boundary=("wrap", "nearest", "constant"))
    return draw.of(
        lambda: beside(gpudsp.image.convolve, _by_ndimage, images, kernel, **border),
        lambda: like(scipy.signal, draw.of("convolve2d", "correlate2d"), image, kernel, mode=mode),
        lambda: like(scipy.signal, draw.of("convolve", "fftconvolve"), image, kernel, mode=mode),
    )()


def _butterworth(draw: Draw, image: np.ndarray) -> Call:
    is_high = draw.of(True, False)

    def theirs(image: np.ndarray, cutoff: float, boundary: str) -> np.ndarray:
        return skimage.filters.butterworth(image, cutoff, is_high, squared_butterworth=False)

    call = beside(
        gpudsp.image.highpass if is_high else gpudsp.image.lowpass, theirs, image, 0.1, boundary="wrap"
    )
    return call._replace(tolerance=0.1)  # scikit-image's frequencies are half a bin off at an odd size


def _gaussian(image: np.ndarray, cutoff: float, kind: str) -> np.ndarray:
    return scipy.ndimage.gaussian_filter(image, 1 / (2 * np.pi * cutoff))


def _wiener(image: np.ndarray, psf: np.ndarray, balance: float) -> np.ndarray:
    return skimage.restoration.wiener(image, psf, balance, clip=False)


def _shift(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return skimage.registration.phase_cross_correlation(b, a, upsample_factor=100)[0]


def _whole_image(draw: Draw) -> Call:
    scene = draw.item(draw.size(32, 768), draw.size(32, 768))
    image, moved = scene[3:, 5:].copy(), scene[:-3, :-5].copy()
    return draw.of(
        lambda: _butterworth(draw, scene),
        lambda: beside(gpudsp.image.lowpass, _gaussian, scene, draw.of(0.01, 0.04, 0.1), kind="gaussian"),
        lambda: beside(gpudsp.image.wiener, _wiener, scene, np.ones((5, 5)) / 25, 0.1),
        lambda: unchecked(beside(gpudsp.image.phase_correlate, _shift, image, moved)),
    )()


FAMILIES = (_convolution, _whole_image)

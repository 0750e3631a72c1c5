"""The survey's calls on images."""

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
import skimage.feature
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


def _deconvolved(image: np.ndarray, psf: np.ndarray, rounds: int, boundary: str) -> np.ndarray:
    return skimage.restoration.richardson_lucy(image, psf, rounds, clip=False)


def _shifted(image: np.ndarray, shift: tuple[float, float], boundary: str) -> np.ndarray:
    spectrum = scipy.ndimage.fourier_shift(scipy.fft.rfft2(image), shift, image.shape[-1])
    return scipy.fft.irfft2(spectrum, image.shape)


def _restoration(draw: Draw) -> Call:
    image, side = abs(draw.item(draw.size(32, 512), draw.size(32, 512))), draw.of(3, 7, 15)
    volume = draw.item(draw.size(8, 32), draw.size(16, 96), draw.size(16, 96))
    psf, cube = np.full((side, side), side**-2, image.dtype), draw.item(*[draw.of(3, 5)] * 3)
    return draw.of(
        # The two treat the border differently.
        lambda: unchecked(
            beside(gpudsp.image.richardson_lucy, _deconvolved, image, psf, 5, boundary="constant")
        ),
        lambda: beside(
            gpudsp.image.match_template, skimage.feature.match_template, image, image[:side, :side].copy()
        ),
        lambda: unchecked(beside(gpudsp.image.shift, _shifted, image, (1.5, -2.25), boundary="wrap")),
        lambda: beside(gpudsp.image.convolve, scipy.ndimage.convolve, volume, cube),
    )()


FAMILIES = (_convolution, _whole_image, _restoration)

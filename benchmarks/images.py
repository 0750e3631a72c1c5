"""Deconvolution, matching and registration, beside scikit-image and OpenCV."""

from functools import partial

import cv2
import numpy as np
import skimage.restoration

from gpudsp import image

from .workload import Case, Workload, noise


def deconvolution(shape: tuple[int, ...], side: int, threads: int) -> Case:
    x, psf = abs(noise(shape)), abs(noise((side,) * len(shape)))
    theirs = partial(skimage.restoration.richardson_lucy, x, psf / psf.sum(), 10, clip=False)
    return Case(x, partial(image.richardson_lucy, x, psf, 10, boundary="constant"), {"scikit-image": theirs})


def matching(threads: int) -> Case:
    scene = noise((1080, 1920))
    template = scene[300:364, 500:564].copy()
    theirs = partial(cv2.matchTemplate, scene, template, cv2.TM_CCOEFF_NORMED)
    return Case(scene, partial(image.match_template, scene, template), {"opencv": theirs})


def registration(threads: int) -> Case:
    scene, window = noise((560, 560)), cv2.createHanningWindow((512, 512), cv2.CV_32F)
    first, *others = (scene[i : i + 512, 2 * i : 2 * i + 512].copy() for i in range(17))
    stack = np.stack(others)

    def in_opencv() -> np.ndarray:
        # It multiplies its arguments by the window in place.
        return np.array([cv2.phaseCorrelate(first.copy(), each.copy(), window)[0][::-1] for each in stack])

    return Case(stack, partial(image.phase_correlate, first, stack), {"opencv": in_opencv}, 1e-2)


def small_kernel(threads: int) -> Case:
    x, kernel = noise((1080, 1920)), noise((3, 7))
    theirs = partial(cv2.filter2D, x, -1, kernel[::-1, ::-1].copy(), borderType=cv2.BORDER_REFLECT)
    return Case(x, partial(image.convolve, x, kernel), {"opencv": theirs})


def narrow_gaussian(threads: int) -> Case:
    x, column = noise((1080, 1920)), cv2.getGaussianKernel(9, 1)
    theirs = partial(cv2.GaussianBlur, x, (9, 9), 1, borderType=cv2.BORDER_REFLECT)
    return Case(x, partial(image.convolve, x, column @ column.T), {"opencv": theirs})


WORKLOADS = [
    Workload("richardson_lucy, 1024 x 1024, 31 x 31", 8, partial(deconvolution, (1024, 1024), 31)),
    Workload("richardson_lucy, 48 x 224 x 224, 15 x 15 x 15", 5, partial(deconvolution, (48, 224, 224), 15)),
    Workload("match_template, 64 x 64 in 1080 x 1920", 2.5, matching),
    Workload("phase_correlate, 16 x 512 x 512", 2, registration),
    Workload("image.convolve, 3 x 7", 1.5, small_kernel),
    Workload("image.convolve, a Gaussian of 1 pixel", 1.5, narrow_gaussian),
]

"""The rows of images."""

from functools import cache, partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
import torch

from gpudsp import image

from .work import Function, On, Shape, Work, by_numpy_backend, by_scipy, by_torch, constant, in_cupyx, noise

_FRAMES, _QUICK = (4, 1080, 1920), (1, 40, 48)
_CUTOFF, _SHIFT, _ROUNDS = 0.1, (5, -7), 10


def _convolution(side: int, shape: Shape = _FRAMES, label: str = "", **fields: Any) -> Work:
    values = noise((side, side), start=3_000_000)
    kernel, flipped = constant(values[None]), constant(values[None, None, ::-1, ::-1].copy())

    def in_torch(x: Any) -> Any:
        return torch.conv2d(x[:, None], flipped(x), padding=side // 2)[:, 0]

    peers = {
        "cupyx.ndimage": lambda x: in_cupyx("ndimage.convolve")(x, kernel(x), mode="constant"),
        "cupyx.signal": lambda x: in_cupyx("signal.fftconvolve")(x, kernel(x), "same", axes=(1, 2)),
        "torch": in_torch,
    }
    reference = by_scipy(
        lambda x: scipy.signal.fftconvolve(x, values[None].astype(float), "same", axes=(1, 2))
    )
    ours = partial(image.convolve, kernel=values, boundary="constant")
    name = f"image.convolve {side} x {side}{label}"
    return Work(name, ours, by_torch(in_torch) if side < 9 else reference, peers, shape, _QUICK, **fields)


@cache
def _butterworth(shape: Shape) -> Function:
    down, across = (np.arange(size) / (2 * size) for size in shape)
    return constant(1 / np.sqrt(1 + (np.hypot(down[:, None], across) / _CUTOFF) ** 4))


def _by_cosines(forward: Function, inverse: Function, x: Any) -> Any:
    return inverse(forward(x) * _butterworth(x.shape)(x))


def _lowpass(shape: Shape) -> Work:
    return Work(
        f"image.lowpass {shape[0]} x {shape[1]}",
        partial(image.lowpass, cutoff=_CUTOFF),
        by_scipy(partial(_by_cosines, scipy.fft.dctn, scipy.fft.idctn)),
        {"cupyx": partial(_by_cosines, in_cupyx("fft.dctn"), in_cupyx("fft.idctn"))},
        shape,
        (32, 32),
        (On.ARRAYS, On.TENSORS),
    )


_wiener = partial(image.wiener, psf=np.ones((5, 5)) / 25, balance=0.1)


def _deconvolution(shape: Shape, side: int, quick_shape: Shape) -> Work:
    psf = abs(noise((side,) * len(shape), start=3_000_000))
    on_the_device = constant(psf)

    def by_hand(convolve: Function, x: Any, psf: Any) -> Any:
        estimate, mirrored = x * 0 + 1, psf[(slice(None, None, -1),) * psf.ndim]
        for _ in range(_ROUNDS):
            estimate *= convolve(x / convolve(estimate, psf, "same"), mirrored, "same")
        return estimate

    return Work(
        f"image.richardson_lucy {' x '.join(map(str, shape))}",
        partial(image.richardson_lucy, psf=psf, num_iter=_ROUNDS, boundary="constant"),
        by_scipy(lambda x: by_hand(scipy.signal.fftconvolve, x, psf.astype(float))),
        {"cupyx.signal": lambda x: by_hand(in_cupyx("signal.fftconvolve"), x, on_the_device(x))},
        shape,
        quick_shape,
        make_inputs=lambda x: [abs(x)],
    )


_matching = partial(image.match_template, template=noise((64, 64), start=3_000_000))
_shift = partial(image.shift, shift=(2.3, -4.6))

WORK = [
    _convolution(3, on=(On.ARRAYS, On.TENSORS, On.GRADIENT)),
    _convolution(3, (1, 64, 64), " of a thumbnail"),
    _convolution(7),
    _convolution(31),
    _lowpass((1080, 1920)),
    _lowpass((2160, 3840)),
    Work("image.wiener 1080 x 1920", _wiener, by_numpy_backend(_wiener), {}, (1080, 1920), (32, 32)),
    _deconvolution((1024, 1024), 31, (32, 32)),
    _deconvolution((48, 224, 224), 15, (4, 8, 8)),
    Work("image.match_template 64 x 64", _matching, by_numpy_backend(_matching), {}, (1080, 1920), (70, 72)),
    Work("image.shift 16 x 512 x 512", _shift, by_numpy_backend(_shift), {}, (16, 512, 512), (1, 32, 32)),
    Work(
        "image.phase_correlate 16 x 512 x 512",
        image.phase_correlate,
        by_scipy(lambda a, b: np.tile(np.array(_SHIFT, float), (len(a), 1)), "the true shift"),
        {},
        (16, 512, 512),
        (1, 64, 64),
        make_inputs=lambda x: [x, np.roll(x, _SHIFT, (1, 2))],
        tolerance=1e-2,
    ),
]

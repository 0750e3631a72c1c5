"""The rows of plain transforms."""

from functools import partial
from typing import Any

import cupy
import numpy as np
import scipy.fft
import scipy.signal
import torch

from gpudsp import fft, sequences, signal

from .work import On, Shape, Work, by_scipy, by_torch, in_cupyx

_POINTS = 1 << 24  # in a large batch, which no cache holds
_EVERY_WAY = (On.ARRAYS, On.TENSORS, On.GRADIENT)


def _transform(name: str, label: str, shape: Shape, quick_shape: Shape, **fields: Any) -> Work:
    is_real = name.startswith("rfft")
    peers = {"cuFFT": getattr(cupy.fft, name), "torch": getattr(torch.fft, name)}
    fields = {"dtype": np.float32 if is_real else np.complex64} | fields
    return Work(
        f"{name} {label}", getattr(fft, name), by_torch(peers["torch"]), peers, shape, quick_shape, **fields
    )


def _batch(name: str, n: int, quick_n: int = 64, label: str = "", **fields: Any) -> Work:
    return _transform(name, f"{n}{label}", (_POINTS // n, n), (2, quick_n), **fields)


def _like_scipy(name: str, ours: Any, path: str, shape: Shape, quick_shape: Shape, **options: Any) -> Work:
    module, function = path.split(".")
    reference = by_scipy(partial(getattr(getattr(scipy, module), function), **options))
    return Work(
        name,
        partial(ours, **options),
        reference,
        {"cupyx": partial(in_cupyx(path), **options)},
        shape,
        quick_shape,
    )


def _circular(library: Any, x: Any) -> Any:
    return library.fft.irfft(library.fft.rfft(x) * library.fft.rfft(x[0]))


WORK = [
    _transform("fft", "of one row of 1024", (1024,), (64,), on=_EVERY_WAY),
    _batch("fft", 64),
    _batch("fft", 1000, quick_n=60),
    _batch("fft", 1024, on=(*_EVERY_WAY, On.HOST)),
    _batch("fft", 4096),
    *(_batch("fft", n, quick_n=60) for n in (5000, 6000, 10_000, 16_384)),
    _batch("fft", 1 << 20, quick_n=16_384),
    _batch("fft", 8192, label=" in double", dtype=np.complex128, tolerance=1e-13),
    *(_batch("fft", n, quick_n=61, label=", a prime") for n in (1009, 4099, 8191, 999_983)),
    _batch("ifft", 4099, quick_n=61, label=", a prime"),
    _batch("rfft", 400),
    _batch("rfft", 1024, on=_EVERY_WAY),
    _batch("rfft", 16_000),
    _batch("rfft", 160_000),
    _transform(
        "irfft", "1024", (_POINTS // 1024, 513), (2, 33), make_inputs=lambda x: [np.fft.rfft(np.fft.irfft(x))]
    ),
    _transform("fft2", "64 x 256 x 256", (64, 256, 256), (2, 64, 64), on=_EVERY_WAY),
    _transform("fft2", "4096 x 4096", (4096, 4096), (64, 64)),
    _transform("fft2", "8192 x 8192", (8192, 8192), (64, 64)),
    _transform("rfft2", "2160 x 3840", (2160, 3840), (64, 64)),
    _transform("fftn", "256 x 256 x 256", (256, 256, 256), (2, 64, 64)),
    _transform("fftshift", "4096 x 4096", (4096, 4096), (6, 5)),
    _like_scipy("dct 1024", fft.dct, "fft.dct", (_POINTS // 1024, 1024), (2, 64)),
    _like_scipy("dct 65536", fft.dct, "fft.dct", (_POINTS >> 16, 1 << 16), (2, 64)),
    _like_scipy("dctn 1080 x 1920", fft.dctn, "fft.dctn", (1080, 1920), (64, 64)),
    _like_scipy("hilbert 16384", signal.hilbert, "signal.hilbert", (_POINTS >> 14, 1 << 14), (2, 64)),
    _like_scipy("czt 1000", signal.czt, "signal.czt", (4096, 1000), (2, 30)),
    _like_scipy(
        "Fourier resampling", signal.resample, "signal.resample", (1024, 4096), (2, 128), num=1024, axis=-1
    ),
    Work(
        "circular convolution 1024",
        lambda x: sequences.circular_convolve(x, x[0]),
        by_torch(partial(_circular, torch)),
        {"cuFFT": partial(_circular, cupy), "torch": partial(_circular, torch)},
        (_POINTS // 1024, 1024),
        (2, 64),
    ),
]

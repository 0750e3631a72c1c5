"""Plain transforms beside scipy.fft, ducc0, pyFFTW, PyTorch and, where it installs, mkl_fft."""

import importlib.util
from functools import partial
from typing import Any

import ducc0
import numpy as np
import pyfftw
import scipy.fft
import torch

import gpudsp

from .workload import Case, Run, Workload, noise

POINTS = 1 << 22
LENGTHS = (64, 256, 1000, 1021, 1024, 4096, 1 << 16, 1 << 20)


def _fftw(x: np.ndarray, like: np.ndarray, axes: tuple[int, ...], threads: int, **options: Any) -> Run:
    """A measured plan that reads `x` where it lies."""
    source, target = pyfftw.empty_aligned(x.shape, x.dtype), pyfftw.empty_aligned(like.shape, like.dtype)
    plan = pyfftw.FFTW(source, target, axes, flags=("FFTW_MEASURE",), threads=threads, **options)
    return lambda: plan(x, pyfftw.empty_aligned(like.shape, like.dtype))


def transform(name: str, shape: tuple[int, ...], dtype: Any, threads: int) -> Case:
    x = pyfftw.byte_align(noise(shape, dtype))
    axes = (1, 2) if name == "fft2" else (1,)
    ours = partial(getattr(gpudsp.fft, name), x)
    peers: dict[str, Run] = {"scipy": partial(getattr(scipy.fft, name), x)}
    if name == "dct":
        peers["ducc0"] = partial(ducc0.fft.dct, x, 2, axes, nthreads=threads)
        peers["pyfftw"] = _fftw(x, x, axes, threads, direction=["FFTW_REDFT10"])
        return Case(x, ours, peers)
    peers["ducc0"] = partial(ducc0.fft.r2c if name == "rfft" else ducc0.fft.c2c, x, axes, nthreads=threads)
    peers["pyfftw"] = _fftw(x, ours(), axes, threads)
    peers["torch"] = partial(getattr(torch.fft, name), torch.from_numpy(x))
    if importlib.util.find_spec("mkl_fft"):
        peers["mkl_fft"] = partial(getattr(importlib.import_module("mkl_fft"), name), x)
    return Case(x, ours, peers)


WORKLOADS = [
    *(
        Workload(f"{name} {POINTS // n} x {n}", 1.1, partial(transform, name, (POINTS // n, n), dtype), True)
        for name, dtype in (("fft", np.complex64), ("rfft", np.float32))
        for n in LENGTHS
    ),
    Workload("fft2 4 x 1024 x 1024", 1.1, partial(transform, "fft2", (4, 1024, 1024), np.complex64), True),
    Workload("dct 4096 x 1024", 1.1, partial(transform, "dct", (4096, 1024), np.float32), True),
]

"""Relative L2 error on noise, against SciPy in long double."""

from typing import Any

import numpy as np
import scipy.fft

import gpudsp

from .workload import noise

LENGTHS = (1000, 1021, 4096, 1 << 16, 65537, 1 << 20)


def error(backend: str, n: int, dtype: Any) -> float:
    x = noise((max(1, 16384 // n), n), dtype)
    exact = scipy.fft.fft(x.astype(np.clongdouble))
    if backend == "scipy":
        result = scipy.fft.fft(x)
    else:
        with gpudsp.use_backend(backend):
            result = gpudsp.fft.fft(x)
    return float(np.linalg.norm(result - exact) / np.linalg.norm(exact))

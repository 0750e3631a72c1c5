"""The fallback: `numpy.fft` for the DFT itself, with everything else composed in cache-sized blocks."""

import numpy as np

from ..engine.backend import Backend, HostBackend
from ..resources import workers


class NumpyBackend(HostBackend):
    name = "numpy"
    target = "numpy"
    chunk_bytes = 1 << 18

    def describe(self) -> str:
        return f"NumPy {np.__version__}"

    def chunk_threads(self) -> int:
        return workers()


def open_backend() -> Backend:
    return NumpyBackend()

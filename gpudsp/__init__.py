"""Batched Fourier work in fused kernels, on a GPU or the CPU."""

from . import fft
from .backends.base import BackendUnavailable
from .dispatch import available_backends, set_backend, use_backend
from .plans.cache import clear_cache
from .resources import set_memory_limit, set_workers
from .spectral.forward import spectrogram, stft
from .tracing import trace

__version__ = "0.1.0"

__all__ = [
    "BackendUnavailable",
    "available_backends",
    "clear_cache",
    "fft",
    "set_backend",
    "set_memory_limit",
    "set_workers",
    "spectrogram",
    "stft",
    "trace",
    "use_backend",
]

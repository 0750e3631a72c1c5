"""Batched Fourier work in fused kernels, on a GPU or the CPU."""

import importlib as _importlib
import typing as _typing

from . import features, fft, signal
from ._core import pickles as _pickles
from ._core.backends.base import BackendUnavailable
from ._core.cache import clear_cache
from ._core.dispatch import available_backends, set_backend, use_backend
from ._core.resources import set_memory_limit, set_workers
from ._core.run.prepared import prepare
from ._core.tracing import trace
from .io.images import load_image
from .io.loading import load
from .signal.fir import FIR
from .signal.rates import Resampler, resample
from .spectral.forward import spectrogram, stft
from .spectral.inverse import istft
from .spectral.mel import mel_filters, melspectrogram, mfcc
from .spectral.pair import STFT
from .spectral.spectrum import spectrum

if _typing.TYPE_CHECKING:
    from . import effects, image, plot, sequences, windows
    from . import nn as nn

__version__ = "0.1.0"

_pickles.register_old_modules()

__all__ = [
    "FIR",
    "STFT",
    "BackendUnavailable",
    "Resampler",
    "available_backends",
    "clear_cache",
    "effects",
    "features",
    "fft",
    "image",
    "istft",
    "load",
    "load_image",
    "mel_filters",
    "melspectrogram",
    "mfcc",
    "plot",
    "prepare",
    "resample",
    "sequences",
    "set_backend",
    "set_memory_limit",
    "set_workers",
    "signal",
    "spectrogram",
    "spectrum",
    "stft",
    "trace",
    "use_backend",
    "windows",
]


def __getattr__(name: str) -> object:
    """The subpackages that are not imported above load on first use."""
    if name in __all__ or name == "nn":  # which is not listed, since it needs PyTorch
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

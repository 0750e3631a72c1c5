"""Batched Fourier work in fused kernels, on a GPU or the CPU."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import effects, features, fft, image, plot, sequences, signal, windows
    from . import nn as nn
    from ._core.cache import clear_cache
    from ._core.engine.backend import BackendUnavailable
    from ._core.engine.dispatch import available_backends, set_backend, use_backend
    from ._core.engine.prepared import prepare
    from ._core.resources import set_memory_limit, set_workers
    from ._core.tracing import trace
    from .io.images import load_image
    from .io.loading import load
    from .io.recording import Recording
    from .io.saving import save
    from .signal.fir import FIR
    from .signal.rates import Resampler, resample
    from .spectral.constant_q import cqt, icqt, vqt
    from .spectral.forward import spectrogram, stft
    from .spectral.functions import per_frame
    from .spectral.inverse import istft
    from .spectral.mel import mel_filters, melspectrogram, mfcc
    from .spectral.pair import STFT
    from .spectral.spectrum import spectrum
    from .spectral.wavelets import cwt, icwt

__version__ = "0.1.0"

__all__ = [
    "FIR",
    "STFT",
    "BackendUnavailable",
    "Recording",
    "Resampler",
    "available_backends",
    "clear_cache",
    "cqt",
    "cwt",
    "effects",
    "features",
    "fft",
    "icqt",
    "icwt",
    "image",
    "istft",
    "load",
    "load_image",
    "mel_filters",
    "melspectrogram",
    "mfcc",
    "per_frame",
    "plot",
    "prepare",
    "resample",
    "save",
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
    "vqt",
    "windows",
]

# Everything loads on first use, so that a program waits only for what it calls.
_MODULES = {
    "BackendUnavailable": "._core.engine.backend",
    "clear_cache": "._core.cache",
    "available_backends": "._core.engine.dispatch",
    "set_backend": "._core.engine.dispatch",
    "use_backend": "._core.engine.dispatch",
    "set_memory_limit": "._core.resources",
    "set_workers": "._core.resources",
    "prepare": "._core.engine.prepared",
    "trace": "._core.tracing",
    "load_image": ".io.images",
    "load": ".io.loading",
    "Recording": ".io.recording",
    "save": ".io.saving",
    "FIR": ".signal.fir",
    "Resampler": ".signal.rates",
    "resample": ".signal.rates",
    "spectrogram": ".spectral.forward",
    "stft": ".spectral.forward",
    "per_frame": ".spectral.functions",
    "istft": ".spectral.inverse",
    "mel_filters": ".spectral.mel",
    "melspectrogram": ".spectral.mel",
    "mfcc": ".spectral.mel",
    "STFT": ".spectral.pair",
    "spectrum": ".spectral.spectrum",
    "cqt": ".spectral.constant_q",
    "icqt": ".spectral.constant_q",
    "vqt": ".spectral.constant_q",
    "cwt": ".spectral.wavelets",
    "icwt": ".spectral.wavelets",
}
# These are not in `__all__`, since `nn` needs PyTorch, and the other two export nothing of their own.
_UNLISTED_PACKAGES = ("io", "nn", "spectral")


def __getattr__(name: str) -> object:
    if name in _MODULES:
        globals()[name] = getattr(_importlib.import_module(_MODULES[name], __name__), name)
        return globals()[name]
    if name in __all__ or name in _UNLISTED_PACKAGES:
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""PyTorch modules: torchaudio's transforms and auraloss's spectral loss, on gpudsp's kernels."""

try:
    import torch  # noqa: F401
except ImportError as error:
    raise ImportError("gpudsp.nn needs PyTorch: install gpudsp's nn extra") from error

from .._core.migrations import add_old_names as _add_old_names
from .._core.pytorch import calls as _calls  # noqa: F401, which lets a stored graph find the operator
from .decibels import AmplitudeToDB
from .griffin_lim import GriffinLim
from .loss import MultiResolutionSTFTLoss
from .masking import FrequencyMasking, TimeMasking
from .mel import MFCC, MelScale, MelSpectrogram
from .plain import portable
from .resample import Resample
from .spectrogram import InverseSpectrogram, Spectrogram

__all__ = [
    "MFCC",
    "AmplitudeToDB",
    "FrequencyMasking",
    "GriffinLim",
    "InverseSpectrogram",
    "MelScale",
    "MelSpectrogram",
    "MultiResolutionSTFTLoss",
    "Resample",
    "Spectrogram",
    "TimeMasking",
    "portable",
]

_add_old_names()

"""The input features of speech models, descriptors of each frame, and features of music."""

from .changes import delta, onset_strength
from .chroma import chroma_cqt, chroma_stft
from .contrast import spectral_contrast
from .counts import frame_counts
from .decibels import power_to_db
from .frame_descriptors import descriptors
from .kaldi import fbank
from .live import Fbank, Mel
from .log_mel import whisper
from .normalization import pcen
from .single_descriptors import (
    rms,
    spectral_bandwidth,
    spectral_centroid,
    spectral_flatness,
    spectral_rolloff,
)

__all__ = [
    "Fbank",
    "Mel",
    "chroma_cqt",
    "chroma_stft",
    "delta",
    "descriptors",
    "fbank",
    "frame_counts",
    "onset_strength",
    "pcen",
    "power_to_db",
    "rms",
    "spectral_bandwidth",
    "spectral_centroid",
    "spectral_contrast",
    "spectral_flatness",
    "spectral_rolloff",
    "whisper",
]

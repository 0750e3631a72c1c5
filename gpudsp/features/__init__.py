"""The input features of speech models, and descriptors of each frame, for whole batches."""

from .contrast import spectral_contrast
from .counts import frame_counts
from .frame_descriptors import descriptors
from .kaldi import fbank
from .log_mel import whisper
from .single_descriptors import (
    rms,
    spectral_bandwidth,
    spectral_centroid,
    spectral_flatness,
    spectral_rolloff,
)

__all__ = [
    "descriptors",
    "fbank",
    "frame_counts",
    "rms",
    "spectral_bandwidth",
    "spectral_centroid",
    "spectral_contrast",
    "spectral_flatness",
    "spectral_rolloff",
    "whisper",
]

"""The input features of speech models, for whole batches."""

from .counts import frame_counts
from .kaldi import fbank
from .log_mel import whisper

__all__ = ["fbank", "frame_counts", "whisper"]

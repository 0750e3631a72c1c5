"""Effects on real signals, (..., samples), made of the STFT and array operations that stay on the device."""

from .enhance import denoise
from .phase import griffin_lim
from .vocoder import pitch_shift, time_stretch

__all__ = ["denoise", "griffin_lim", "pitch_shift", "time_stretch"]

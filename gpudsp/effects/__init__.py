"""Effects on real signals, (..., samples). Each is a few fused kernels, and stays on the device."""

from .enhance import denoise, denoise_stream
from .phase import griffin_lim
from .separation import hpss
from .vocoder import pitch_shift, time_stretch

__all__ = ["denoise", "denoise_stream", "griffin_lim", "hpss", "pitch_shift", "time_stretch"]

"""scipy.signal's Fourier functions, with its signatures and results, on gpudsp's kernels."""

from .bandlimited import hilbert, resample
from .chirp_z import czt, zoom_fft
from .convolution import convolve, convolve2d, correlate, correlate2d, fftconvolve, oaconvolve
from .density import coherence, csd, periodogram, welch
from .frequency import estimate_frequency
from .response import freqz
from .time_frequency import spectrogram

__all__ = [
    "coherence",
    "convolve",
    "convolve2d",
    "correlate",
    "correlate2d",
    "csd",
    "czt",
    "estimate_frequency",
    "fftconvolve",
    "freqz",
    "hilbert",
    "oaconvolve",
    "periodogram",
    "resample",
    "spectrogram",
    "welch",
    "zoom_fft",
]

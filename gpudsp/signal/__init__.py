"""scipy.signal's Fourier functions, with its signatures and results, on gpudsp's kernels."""

from .bandlimited import hilbert, resample
from .chirp_z import czt, zoom_fft
from .convolution import convolve, convolve2d, correlate, correlate2d, fftconvolve, oaconvolve
from .decimation import decimate
from .density import coherence, csd, periodogram, welch
from .frequency import estimate_frequency
from .polyphase import resample_poly, upfirdn
from .recursive import filtfilt, lfilter, sosfilt, sosfiltfilt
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
    "decimate",
    "estimate_frequency",
    "fftconvolve",
    "filtfilt",
    "freqz",
    "hilbert",
    "lfilter",
    "oaconvolve",
    "periodogram",
    "resample",
    "resample_poly",
    "sosfilt",
    "sosfiltfilt",
    "spectrogram",
    "upfirdn",
    "welch",
    "zoom_fft",
]

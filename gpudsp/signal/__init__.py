"""scipy.signal's Fourier functions, with its signatures and results, and a few estimates that it lacks."""

import typing as _typing

from .bandlimited import hilbert, resample
from .chirp_z import czt, zoom_fft
from .convolution import convolve, convolve2d, correlate, correlate2d, fftconvolve, oaconvolve
from .decimation import decimate
from .density import coherence, csd, periodogram, welch
from .frequency import estimate_frequency
from .pairs import coherence_matrix, csd_matrix
from .polyphase import channelize_poly, resample_poly, upfirdn
from .recursive import filtfilt, lfilter, sosfilt, sosfiltfilt
from .response import freqz
from .short_time import check_COLA, check_NOLA, istft, stft
from .slepian import multitaper
from .time_frequency import spectrogram

if _typing.TYPE_CHECKING:
    from .sliding import ShortTimeFFT

__all__ = [
    "ShortTimeFFT",
    "channelize_poly",
    "check_COLA",
    "check_NOLA",
    "coherence",
    "coherence_matrix",
    "convolve",
    "convolve2d",
    "correlate",
    "correlate2d",
    "csd",
    "csd_matrix",
    "czt",
    "decimate",
    "estimate_frequency",
    "fftconvolve",
    "filtfilt",
    "freqz",
    "hilbert",
    "istft",
    "lfilter",
    "multitaper",
    "oaconvolve",
    "periodogram",
    "resample",
    "resample_poly",
    "sosfilt",
    "sosfiltfilt",
    "spectrogram",
    "stft",
    "upfirdn",
    "welch",
    "zoom_fft",
]


def __getattr__(name: str) -> object:
    if name != "ShortTimeFFT":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .sliding import ShortTimeFFT  # This imports SciPy.

    return ShortTimeFFT

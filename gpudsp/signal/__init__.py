"""scipy.signal's Fourier functions, with its signatures and results, and a few that it lacks.

Any other name of `scipy.signal` is SciPy's own.
"""

import typing as _typing

from .._core.scipy_names import scipys as _scipys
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
from .streams import channelize_stream, lfilter_stream, sosfilt_stream
from .time_frequency import spectrogram

if _typing.TYPE_CHECKING:
    from .sliding import ShortTimeFFT

__all__ = [
    "ShortTimeFFT",
    "channelize_poly",
    "channelize_stream",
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
    "lfilter_stream",
    "multitaper",
    "oaconvolve",
    "periodogram",
    "resample",
    "resample_poly",
    "sosfilt",
    "sosfilt_stream",
    "sosfiltfilt",
    "spectrogram",
    "stft",
    "upfirdn",
    "welch",
    "zoom_fft",
]


def __getattr__(name: str) -> object:
    if name != "ShortTimeFFT":
        return _scipys(__name__, name)
    from .sliding import ShortTimeFFT  # This imports SciPy.

    return ShortTimeFFT

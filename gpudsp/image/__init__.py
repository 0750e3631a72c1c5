"""2D filtering on the last two axes, or on the last two besides ``channel_axis``.

Integers are not rescaled. Those of up to 16 bits give single precision.
 Frequencies are in cycles per pixel.
"""

from .compression import Compressed, dct_compress
from .convolution import cascade, convolve, frequency_response
from .registration import phase_correlate
from .spectral import bandpass, bandstop, filter_spectrum, highpass, lowpass, notch, wiener

__all__ = [
    "Compressed",
    "bandpass",
    "bandstop",
    "cascade",
    "convolve",
    "dct_compress",
    "filter_spectrum",
    "frequency_response",
    "highpass",
    "lowpass",
    "notch",
    "phase_correlate",
    "wiener",
]

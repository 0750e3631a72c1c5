"""Filtering, restoring and aligning images and volumes.

An image is the last two axes besides ``channel_axis``. A kernel of three axes, or three ``axes``, makes it a
volume. Integers are not rescaled, and those of up to 16 bits give single precision. Frequencies are in cycles
per pixel.
"""

from .compression import Compressed, dct_compress
from .convolution import cascade, convolve, frequency_response
from .matching import match_template
from .radial import radial_spectrum
from .registration import phase_correlate, shift
from .restoration import richardson_lucy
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
    "match_template",
    "notch",
    "phase_correlate",
    "radial_spectrum",
    "richardson_lucy",
    "shift",
    "wiener",
]

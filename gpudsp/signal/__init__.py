"""scipy.signal's Fourier functions, with its signatures and results, on gpudsp's kernels."""

from .bandlimited import hilbert, resample
from .chirp_z import czt, zoom_fft
from .frequency import estimate_frequency
from .response import freqz

__all__ = ["czt", "estimate_frequency", "freqz", "hilbert", "resample", "zoom_fft"]

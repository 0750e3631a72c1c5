"""Checks the options that SciPy's spectral estimators share, and makes their plan."""

from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import DType
from .._core.estimates.plan import Welch
from .._core.frames.levels import Output
from .._core.frames.plan import Detrend, Framing, Stft
from .._core.frames.windows import Window, is_named, window_values
from .._core.maths.precision import DOUBLE, SINGLE, sample_dtype
from .._core.maths.twiddles import Table
from ..fft import fftfreq, rfftfreq

AVERAGES = ("mean", "median")
_DEFAULT_SEGMENT = 256

_DETRENDS = {
    "constant": "constant",
    "linear": "linear",
    "c": "constant",
    "l": "linear",
    False: None,
    None: None,
}


class SegmentOptions(NamedTuple):
    """The options of segments, as the user gave them."""

    fs: Option
    window: Option
    nperseg: Option
    noverlap: Option
    nfft: Option
    detrend: Option
    return_onesided: Option
    scaling: Option


class Segments(NamedTuple):
    """The options of segments, once they are checked."""

    fs: float
    framing: Framing
    nfft: int
    window: Table  # It is scaled so that its spectra's power is in the units asked for.
    detrend: Detrend
    one_sided: bool  # This holds only if the signals are real.
    warning: str

    def plan(self, dtypes: list[DType], output: Output) -> Stft:
        """SciPy computes integers of up to 16 bits in single precision."""
        precision = SINGLE if np.result_type(*dtypes, np.complex64) == np.complex64 else DOUBLE
        return Stft(
            self.framing,
            self.nfft,
            window_bytes=self.window.astype(precision.real).tobytes(),
            precision=precision,
            sample_dtype=sample_dtype(np.result_type(*dtypes), precision),
            output=output,
            detrend=self.detrend,
        )

    def is_folded(self, plan: Stft) -> bool:
        """Return whether each bin stands for its negative frequency too."""
        return self.one_sided and not plan.is_complex

    def welch(self, plan: Stft) -> Welch:
        return Welch(plan, 2.0 if self.is_folded(plan) else 1.0)

    def frequencies(self, plan: Stft) -> FrozenArray:
        return frozen((rfftfreq if self.is_folded(plan) else fftfreq)(self.nfft, 1 / self.fs))

    def suit(self, length: int) -> bool:
        """Return whether signals of another length get the same segments."""
        return not self.warning and length >= self.framing.width


def segments(length: int, given: SegmentOptions, overlap_divisor: int = 2) -> Segments:
    """Check the options for signals that are not empty.

    By default, the overlap is the width over the divisor.
    """
    fs = arguments.positive("fs", given.fs)
    window, warning = _window(length, given.window, given.nperseg)
    width = len(window)
    nfft = width if given.nfft is None else arguments.count("nfft", given.nfft)
    if nfft < width:
        raise ValueError(f"nfft must be at least nperseg={width}, got {nfft}")
    overlap = (
        width // overlap_divisor if given.noverlap is None else arguments.integer("noverlap", given.noverlap)
    )
    if overlap >= width:
        raise ValueError(f"noverlap must be less than nperseg={width}, got {overlap}")
    is_density = arguments.choice("scaling", given.scaling, ("density", "spectrum")) == "density"
    gain = np.sqrt(fs * (window @ window)) if is_density else abs(window.sum())
    if gain == 0:
        raise ValueError(f"window has a gain of 0, so scaling={given.scaling!r} is undefined")
    detrend = given.detrend
    if not callable(detrend):
        detrend = _DETRENDS[arguments.choice("detrend", detrend, _DETRENDS)]
    one_sided = arguments.flag("return_onesided", given.return_onesided)
    return Segments(fs, Framing(width, width - overlap), nfft, window / gain, detrend, one_sided, warning)


def _window(length: int, window: Window, nperseg: Option) -> tuple[Table, str]:
    """Return the window's samples, and a warning if it had to be shortened."""
    width = None if nperseg is None else arguments.count("nperseg", nperseg, 1)
    if not is_named(window):
        values = host_numbers(window, "window", real=True)
        if values.size > length:
            raise ValueError(
                f"window must be no longer than the signal's {length} samples, got {values.size}"
            )
        return window_values(values, width or max(values.size, 1)), ""
    width = width or _DEFAULT_SEGMENT
    if width <= length:
        return window_values(window, width), ""
    warning = f"nperseg={width} is greater than the signal's length, so {length} is used"
    return window_values(window, length), warning

"""Checks the options that SciPy's spectral estimators share, and makes their plan."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import host_numbers
from .._core.plans.framing import Detrend, Framing, Output, Stft, Welch
from .._core.plans.line import sample_dtype
from .._core.plans.precision import DOUBLE, SINGLE, DType
from .._core.plans.twiddles import Table
from .._core.plans.windows import Window, is_named, window_values
from ..fft import fftfreq, rfftfreq

_DEFAULT_SEGMENT = 256


class Segments(NamedTuple):
    fs: float
    framing: Framing
    nfft: int
    window: Table  # scaled so that its spectra's power is in the units asked for
    detrend: Detrend
    one_sided: bool  # if the signals are real

    def plan(self, dtypes: list[DType], output: Output) -> Stft:
        """SciPy computes integers of up to 16 bits in single precision."""
        common = np.result_type(*dtypes)
        precision = SINGLE if np.result_type(*dtypes, np.complex64) == np.complex64 else DOUBLE
        window = self.window.astype(precision.real).tobytes()
        return Stft(
            self.framing,
            self.nfft,
            window,
            precision,
            sample_dtype(common, precision),
            output,
            detrend=self.detrend,
        )

    def is_folded(self, plan: Stft) -> bool:
        """Whether each bin stands for its negative frequency too."""
        return self.one_sided and not plan.is_complex

    def welch(self, plan: Stft) -> Welch:
        return Welch(plan, 2.0 if self.is_folded(plan) else 1.0)

    def frequencies(self, plan: Stft) -> Table:
        return np.asarray((rfftfreq if self.is_folded(plan) else fftfreq)(self.nfft, 1 / self.fs))


def segments(
    length: int,
    fs: Any,
    window: Window,
    nperseg: Any,
    noverlap: Any,
    overlap_divisor: int,
    nfft: Any,
    detrend: Any,
    return_onesided: Any,
    scaling: Any,
) -> Segments:
    """For signals of `length` samples, which must be at least one."""
    fs, values = arguments.positive("fs", fs), _window(length, window, nperseg)
    width = len(values)
    nfft = width if nfft is None else arguments.integer("nfft", nfft)
    if nfft < width:
        raise ValueError(f"nfft must be at least nperseg={width}, got {nfft}")
    overlap = width // overlap_divisor if noverlap is None else arguments.integer("noverlap", noverlap)
    if overlap >= width:
        raise ValueError(f"noverlap must be less than nperseg={width}, got {overlap}")
    is_density = arguments.choice("scaling", scaling, ("density", "spectrum")) == "density"
    gain = np.sqrt(fs * (values @ values)) if is_density else abs(values.sum())
    if gain == 0:
        raise ValueError(f"window has a gain of 0, so scaling={scaling!r} is undefined")
    if not callable(detrend):
        names = {
            "constant": "constant",
            "linear": "linear",
            "c": "constant",
            "l": "linear",
            False: None,
            None: None,
        }
        detrend = names[arguments.choice("detrend", detrend, names)]
    return Segments(
        fs,
        Framing(width, width - overlap),
        nfft,
        values / gain,
        detrend,
        arguments.flag("return_onesided", return_onesided),
    )


def _window(length: int, window: Window, nperseg: Any) -> Table:
    if is_named(window):
        width = _DEFAULT_SEGMENT if nperseg is None else arguments.integer("nperseg", nperseg, 1)
        if width > length:
            warnings.warn(
                f"nperseg={width} is greater than the signal's length, so {length} is used", stacklevel=5
            )
        return window_values(window, min(width, length))
    values = host_numbers(window, "window", real=True)
    if values.size > length:
        raise ValueError(f"window must be no longer than the signal's {length} samples, got {values.size}")
    return window_values(
        values, max(values.size, 1) if nperseg is None else arguments.integer("nperseg", nperseg, 1)
    )

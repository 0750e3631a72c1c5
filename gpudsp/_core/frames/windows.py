"""Turns the ways to name a window into its samples."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays.host import host_numbers
from ..cache import cached
from ..maths.twiddles import Table

# It is a name, a (name, parameter, ...) tuple, a Kaiser beta, a function of the length, or samples.
Window = Any

# These windows are spared the import of scipy.signal, which takes most of a second. Each has its harmonics'
# weights.
_COSINE_SUMS = {
    "boxcar": (1.0,),
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "blackman": (0.42, -0.5, 0.08),
    "blackmanharris": (0.35875, -0.48829, 0.14128, -0.01168),
    "nuttall": (0.3635819, -0.4891775, 0.1365995, -0.0106411),
    "flattop": (0.21557895, -0.41663158, 0.277263158, -0.083578947, 0.006947368),
}


class SourceWindow(NamedTuple):
    """A window that is one of the call's arrays, and so may differ at every call. Zeros lie around it."""

    start: int  # The window begins so far into the frame.
    length: int


def is_named(window: Window) -> bool:
    return isinstance(window, str | int | float | np.number) or (
        isinstance(window, tuple) and bool(window) and isinstance(window[0], str)
    )


def window_values(window: Window, length: int, periodic: bool = True, name: str = "window") -> Table:
    """`length` samples in double precision, not to be written to."""
    if is_named(window):
        key = (
            tuple(part if np.isscalar(part) or not np.ndim(part) else tuple(part) for part in window)
            if isinstance(window, tuple)
            else window
        )
        try:
            return _window_of_these_types(key, repr(key), length, periodic)
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{name}={window!r} is not a window that scipy.signal.get_window can make: {error}"
            ) from None
    values: Table = host_numbers(window(length) if callable(window) else window, name, real=True)
    if values.shape != (length,):
        raise ValueError(f"{name} must have shape ({length},), got {values.shape}")
    return values


@cached
def _window_of_these_types(window: Window, spelling: str, length: int, periodic: bool) -> Table:
    """The `spelling` tells 2 from 2.0, as some of SciPy's windows do."""
    values = _named_window(window, length, periodic)
    values.flags.writeable = False
    return values


def _named_window(window: Window, length: int, periodic: bool) -> Table:
    name = window[0] if isinstance(window, tuple) else window
    # These are SciPy's newer spellings, which we take with its older releases too.
    for suffix in ("_periodic", "_symmetric"):
        if isinstance(name, str) and name.endswith(suffix):
            stem = name.removesuffix(suffix)
            return _named_window(
                (stem, *window[1:]) if isinstance(window, tuple) else stem, length, suffix == "_periodic"
            )
    if window == "sqrt_hann":
        values: Table = np.sqrt(_named_window("hann", length, periodic))
    elif isinstance(window, str) and window in _COSINE_SUMS and length > 1:
        angles = 2 * np.pi * np.arange(length) / (length - (not periodic))
        values = np.zeros(length)
        for harmonic, weight in enumerate(_COSINE_SUMS[window]):
            values += weight * np.cos(harmonic * angles)
    else:
        from scipy.signal import get_window

        values = get_window(window, length, fftbins=periodic)
    return values

"""Windows: by name, measured, and checked for overlap-add. All are float64 NumPy arrays."""

from typing import NamedTuple

import numpy as np

from ._core import arguments
from ._core.arrays.host import host_numbers
from ._core.frames.windows import Window, is_named, window_values
from ._core.maths.factors import next_power_of_two
from ._core.maths.twiddles import Table
from ._core.synthesis.plan import NEGLIGIBLE, gaps, overlap_sum, refuse_gaps

__all__ = ["Properties", "get", "is_cola", "is_nola", "properties", "synthesis_window"]

_OVERSAMPLING = 128  # A window is measured at so many points of its spectrum for each bin.
_COLA_RIPPLE = 1e-6  # This is loose enough for a window that was rounded to float32.


def get(window: Window, n: int, *, periodic: bool = True) -> Table:
    """A window's samples.

    Parameters
    ----------
    window : str, tuple or float
        Any that `scipy.signal.get_window` knows, such as ``"hann"`` or ``("kaiser", 8.0)``, or
        ``"sqrt_hann"``.
    n : int
        Samples.
    periodic : bool
        True for spectral analysis; False for the symmetric window of filter design.

    Returns
    -------
    array, shape (n,)

    Examples
    --------
    >>> from gpudsp import windows
    >>> windows.get("hann", 4)
    array([0. , 0.5, 1. , 0.5])
    """
    return window_values(window, arguments.count("n", n, 1), arguments.flag("periodic", periodic)).copy()


def _samples(window: Window, n: int | None) -> Table:
    if n is not None:
        return get(window, n)
    if is_named(window) or callable(window):
        raise ValueError(f"n, the number of samples, is needed for window={window!r}")
    values = host_numbers(window, "window", real=True)
    return get(values, max(values.size, 1))


class Properties(NamedTuple):
    """The things that a window does to a tone. A bin is ``2 * pi / n`` radians per sample."""

    main_lobe_width: float  # It counts bins, from null to null.
    peak_sidelobe: float  # It is in decibels, relative to the main lobe.
    noise_bandwidth: float  # It counts bins.
    scalloping_loss: float  # A tone half way between bins loses so many decibels.
    coherent_gain: float  # This is the window's mean.


def properties(window: Window, n: int | None = None) -> Properties:
    """Measure a window's spectrum.

    Parameters
    ----------
    window : array_like, or as for `get`
        A named one is periodic.
    n : int, optional
        Samples; needed for a named window.

    Returns
    -------
    Properties
        `main_lobe_width` and `noise_bandwidth` in bins, `peak_sidelobe` and `scalloping_loss` in dB, and
        `coherent_gain`. A window with no sidelobe has one of minus infinity.

    Examples
    --------
    >>> from gpudsp import windows
    >>> hann = windows.properties("hann", 256)
    >>> round(hann.main_lobe_width, 1), round(hann.peak_sidelobe, 1), round(hann.noise_bandwidth, 2)
    (4.0, -31.5, 1.5)
    """
    values = _samples(window, n)
    n, total = len(values), values.sum()
    if total == 0:
        raise ValueError("window must have a sum other than 0, or it has no main lobe at 0 Hz")
    points = next_power_of_two(_OVERSAMPLING * n)
    gain = abs(np.fft.rfft(values / total, points))
    # A flat top ripples, so the null is the first turn upwards after the lobe has fallen by half.
    null = next(iter(np.flatnonzero((gain[:-1] < 0.5) & (np.diff(gain) > 0))), len(gain) - 1)
    half_bin = abs(values @ np.exp(-1j * np.pi * np.arange(n) / n) / total)
    with np.errstate(divide="ignore"):
        sidelobe, scalloping = 20 * np.log10([gain[null + 1 :].max(initial=0) / gain.max(), half_bin])
    return Properties(
        *map(
            float, (2 * null * n / points, sidelobe, n * (values @ values) / total**2, -scalloping, total / n)
        )
    )


def is_cola(window: Window, hop_length: int, n: int | None = None) -> bool:
    """Whether shifts of the window add up to a constant (constant overlap-add).

    Parameters
    ----------
    window, n
        As for `properties`.
    hop_length : int
        Samples between shifts.

    Returns
    -------
    bool

    Examples
    --------
    >>> from gpudsp import windows
    >>> windows.is_cola("hann", 256, 512), windows.is_cola("hann", 200, 512)
    (True, False)
    """
    total = overlap_sum(_samples(window, n), arguments.count("hop_length", hop_length, 1))
    return bool(np.ptp(total) < _COLA_RIPPLE * abs(total).max())


def is_nola(window: Window, hop_length: int, n: int | None = None) -> bool:
    """Whether shifts of the squared window leave no gap (nonzero overlap-add), so that `istft` can invert.

    Parameters
    ----------
    window, hop_length, n
        As for `is_cola`.

    Returns
    -------
    bool

    Examples
    --------
    >>> from gpudsp import windows
    >>> windows.is_nola("hann", 200, 512), windows.is_nola("hann", 512, 512)
    (True, False)
    """
    return not gaps(_samples(window, n) ** 2, arguments.integer("hop_length", hop_length, 1))


def synthesis_window(
    window: Window, hop_length: int, n: int | None = None, *, method: str = "least-squares"
) -> Table:
    """A window whose products with the analysis window, shifted, add up to one.

    Parameters
    ----------
    window, hop_length, n
        The analysis window, as for `is_cola`.
    method : {"least-squares", "sqrt", "quotient"}
        "least-squares" has the least energy, and exists unless there are gaps. "sqrt" is the analysis
        window itself, rescaled, which must be the square root of a COLA window. "quotient" is one over the
        analysis window, shared among the overlapping frames; that window must have no zero.

    Returns
    -------
    array, shape (n,)

    Examples
    --------
    >>> from gpudsp import windows
    >>> windows.synthesis_window([1, 2, 2, 1], 2, method="quotient")
    array([0.5 , 0.25, 0.25, 0.5 ])
    """
    values, hop = _samples(window, n), arguments.count("hop_length", hop_length, 1)
    method = arguments.choice("method", method, ("least-squares", "sqrt", "quotient"))
    if method == "sqrt" and not is_cola(values**2, hop):
        raise ValueError(
            f'method="sqrt" needs a window whose square is COLA at hop_length={hop}, such as '
            '"sqrt_hann" at half its length'
        )
    if method == "quotient" and (zeros := np.flatnonzero(abs(values) <= NEGLIGIBLE * abs(values).max())).size:
        raise ValueError(f'method="quotient" needs a window with no zero, and sample {zeros[0]} is one')
    shape = 1 / values if method == "quotient" else values
    refuse_gaps(shape * values, hop)
    return np.asarray(shape / np.resize(overlap_sum(shape * values, hop), len(values)))

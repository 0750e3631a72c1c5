"""Operations on a signal's whole spectrum: the analytic signal, and resampling."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, axis_length, host_numbers
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.resample import resample_real
from .._core.operations.transform import fft, ifft, rfft, transform
from .._core.plans.precision import precision_of
from .._core.plans.transform import Kind, Transform
from .._core.plans.twiddles import Table
from .._core.plans.windows import Window, is_named, window_values
from ..fft import fftfreq


def hilbert(x: ArrayLike, N: int | None = None, axis: int = -1) -> Any:
    """The analytic signal, whose imaginary part is the Hilbert transform, as `scipy.signal.hilbert`.

    Parameters
    ----------
    x : array_like
        Real signals.
    N : int, optional
        Points in the DFT. Default: the length of `axis`.
    axis : int

    Returns
    -------
    complex array
        With `N` samples along `axis`. Its magnitude is the envelope.

    Examples
    --------
    >>> from gpudsp import signal
    >>> abs(signal.hilbert([1, 0, -1, 0]))
    array([1., 1., 1., 1.])
    """

    def analytic(backend: Backend, x: Array) -> Array:
        if x.dtype.kind == "c":
            raise ValueError(f"x must be real, got dtype {x.dtype}")
        time = arguments.axis_index(axis, x.ndim)
        n = axis_length(x, time) if N is None else arguments.integer("N", N, 1)
        spectrum = rfft(backend, x, n, time)
        backend.xp.moveaxis(spectrum, time, -1)[..., 1 : (n + 1) // 2] *= 2
        # Padding the half spectrum with zeros removes the negative frequencies.
        return transform(
            backend, spectrum, Transform(Kind.COMPLEX, n, time, precision_of(x.dtype), True, 1 / n)
        )

    return compute(analytic, {"x": x})


def _spectral_window(window: Window, n: int) -> Table:
    if is_named(window):
        return np.fft.fftshift(window_values(window, n))
    return window_values(window(fftfreq(n)) if callable(window) else window, n)


def _resample_spectrum(backend: Backend, spectrum: Array, num: int) -> Array:
    n = spectrum.shape[-1]
    kept = min(n, num)
    positive, negative = kept // 2 + 1, (kept - 1) // 2
    resized = backend.xp.zeros((*spectrum.shape[:-1], num), precision_of(spectrum.dtype).complex)
    resized[..., :positive] = spectrum[..., :positive]
    resized[..., num - negative :] = spectrum[..., n - negative :]
    # The bin at the shorter length's Nyquist frequency stands for both signs.
    if kept % 2 == 0 and num < n:
        resized[..., kept // 2] += spectrum[..., n - kept // 2]
    elif kept % 2 == 0 and num > n:
        resized[..., kept // 2] = resized[..., num - kept // 2] = spectrum[..., kept // 2] / 2
    return ifft(backend, resized, scale=1 / n, out=resized)


def resample(
    x: ArrayLike, num: int, t: ArrayLike = None, axis: int = 0, window: Window = None, domain: str = "time"
) -> Any:
    """Resample a periodic signal by cutting or padding its spectrum, as `scipy.signal.resample`.

    Parameters
    ----------
    x : array_like
    num : int
        Samples in the result.
    t : array_like, optional
        The equally spaced times of `x`.
    axis : int
        The time axis. As in SciPy, the default is the first.
    window : str, tuple, callable or array_like, optional
        Weights for the spectrum: a named window, a function of the frequencies in cycles per sample, or an
        array in FFT order.
    domain : {"time", "freq"}
        With "freq", `x` is already a DFT.

    Returns
    -------
    array
        With `num` samples along `axis`. If `t` is given, a pair of this and the new times.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.resample([1, 0, -1, 0], 8).round(3)[:3] + 0
    array([1.   , 0.707, 0.   ])
    """
    num, domain = arguments.integer("num", num, 1), arguments.choice("domain", domain, ("time", "freq"))

    def resampled(backend: Backend, x: Array) -> Array | tuple[Array, Array]:
        time = arguments.axis_index(axis, x.ndim)
        n, rows, real = axis_length(x, time), backend.xp.moveaxis(x, time, -1), precision_of(x.dtype).real
        weights = None if window is None else _spectral_window(window, n)
        if domain == "time" and x.dtype.kind != "c":
            folded = None if weights is None else (weights + np.roll(weights[::-1], 1))[: n // 2 + 1] / 2
            result = resample_real(
                backend, rows, num, None if folded is None else backend.adopt(folded, real)
            )
        else:
            spectrum = fft(backend, rows) if domain == "time" else rows
            result = _resample_spectrum(
                backend, spectrum if weights is None else spectrum * backend.adopt(weights, real), num
            )
        result = backend.xp.moveaxis(result, -1, time)
        if t is None:
            return result
        times = host_numbers(t, "t", real=True)
        if times.ndim != 1 or len(times) < 2:
            raise ValueError(f"t must be a sequence of at least two times, got shape {times.shape}")
        return result, times[0] + (times[1] - times[0]) * n / num * np.arange(num)

    return compute(resampled, {"x": x})

"""Operations on a signal's whole spectrum: the analytic signal, and resampling."""

from typing import Any, overload

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.composite_entries import floating_dtypes
from .._core.engine.operation import other_axes
from .._core.engine.program import Runner
from .._core.engine.route import Request, any_shape, entry
from .._core.fft.analytic import Analytic
from .._core.fft.resample import resample_real
from .._core.fft.transform import fft, ifft
from .._core.frames.windows import Window, is_named, window_values
from .._core.maths.precision import precision_of
from .._core.maths.twiddles import Table
from ..fft import fftfreq


@entry("x", call_name="signal.hilbert")
def _analytic(x: Array, axis: Option, points: Option) -> Request:
    points = None if points is None else arguments.size("N", points, 1)
    (dtype,) = floating_dtypes({"x": x})
    if dtype.kind == "c":
        raise ValueError(f"x must be real, got dtype {x.dtype}")
    return Request(Analytic(arguments.axis_index(axis, x.ndim), points, precision_of(dtype)), any_shape)


def hilbert(x: ArrayT | Numbers, N: int | None = None, axis: int = -1) -> ArrayT:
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
    return _analytic(x, axis, N)


def _spectral_window(window: Window, n: int) -> Table:
    if is_named(window):
        return np.fft.fftshift(window_values(window, n))
    return window_values(window(fftfreq(n)) if callable(window) else window, n)


def _resample_spectrum(runner: Runner, spectrum: Array, num: int) -> Array:
    n = spectrum.shape[-1]
    kept = min(n, num)
    positive, negative = kept // 2 + 1, (kept - 1) // 2
    resized = runner.xp.zeros((*spectrum.shape[:-1], num), precision_of(spectrum.dtype).complex)
    resized[..., :positive] = spectrum[..., :positive]
    resized[..., num - negative :] = spectrum[..., n - negative :]
    # The bin at the shorter length's Nyquist frequency stands for both signs.
    if kept % 2 == 0 and num < n:
        resized[..., kept // 2] += spectrum[..., n - kept // 2]
    elif kept % 2 == 0 and num > n:
        resized[..., kept // 2] = resized[..., num - kept // 2] = spectrum[..., kept // 2] / 2
    return ifft(runner, resized, scale=1 / n)


def _resampled(
    runner: Runner, x: Array, time: int, num: int, window: FrozenArray | None, domain: str
) -> Array:
    rows, real = x.swapaxes(time, -1), precision_of(x.dtype).real
    if domain == "time" and x.dtype.kind != "c":
        weights = window and runner.table(_folded, real, window)
        return resample_real(runner, rows, num, weights).swapaxes(time, -1)
    spectrum = fft(runner, rows) if domain == "time" else rows
    if window:
        spectrum = spectrum * runner.table(FrozenArray.values, real, window)
    return _resample_spectrum(runner, spectrum, num).swapaxes(time, -1)


def _folded(window: FrozenArray) -> Table:
    """Return, for a half spectrum, the mean of each frequency's weight and its negative's."""
    weights = window.values()
    return np.asarray((weights + np.roll(weights[::-1], 1))[: len(weights) // 2 + 1] / 2)


@entry("x")
def _resample(
    x: Array,
    num: Option,
    first_times: tuple[float, float] | None,
    axis: Option,
    window: Option,
    domain: Option,
) -> Request:
    num, domain = arguments.count("num", num, 1), arguments.choice("domain", domain, ("time", "freq"))
    dtypes, time = floating_dtypes({"x": x}), arguments.axis_index(axis, x.ndim)
    n = axis_length(x.shape, time)
    weights = None if window is None else frozen(_spectral_window(window, n))
    operation = Composite(_resampled, (time, num, weights, domain), dtypes, tuple(other_axes(x.ndim, time)))
    if first_times is None:
        return Request(operation)
    start, second = first_times
    times = frozen(start + (second - start) * n / num * np.arange(num))
    return Request(operation, coordinates=lambda shape: (times,))


@overload
def resample(
    x: ArrayT | Numbers, num: int, t: None = None, axis: int = 0, window: Window = None, domain: str = "time"
) -> ArrayT: ...
@overload
def resample(
    x: ArrayT | Numbers, num: int, t: ArrayLike, axis: int = 0, window: Window = None, domain: str = "time"
) -> tuple[ArrayT, ArrayT]: ...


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
    if t is None:
        return _resample(x, num, None, axis, window, domain)
    times = host_numbers(t, "t", real=True)
    if times.ndim != 1 or len(times) < 2:
        raise ValueError(f"t must be a sequence of at least two times, got shape {times.shape}")
    results: tuple[Array, Array] = _resample(x, num, tuple(times[:2].tolist()), axis, window, domain)
    return results[::-1]

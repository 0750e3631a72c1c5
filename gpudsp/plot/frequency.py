"""Plots against frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import fft, signal, windows
from .._core import arguments
from .._core.arrays.host import host_array
from .._core.arrays.kinds import Array, ArrayLike
from .._core.frames.windows import Window
from .._core.maths.factors import next_power_of_two
from ..image.planes import planes_of
from ..spectral import spectrum as analysis
from .axes import Axes, axes_or_new, decibels, draw_density, host, one_signal, remark_on, signals
from .units import frequency_axis, hertz_labels

_MOST_STEMS = 256  # More would hide the curve behind them.


def spectrum(
    x: ArrayLike,
    *,
    sr: float,
    n: int | None = None,
    window: Window = "boxcar",
    db: bool = False,
    log_frequency: bool = False,
    ax: Axes = None,
) -> Axes:
    """Draw the DFT's magnitudes as stems, with the DTFT that they sample behind them.

    Parameters
    ----------
    x : array_like, shape (samples,) or (1, samples)
    sr, n, window
        As for `gpudsp.spectrum`. More than 256 bins are drawn as dots.
    db : bool
        Show the top 100 dB.
    log_frequency : bool
        Give each octave the same width. For real signals.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> plot.spectrum(np.ones(4), sr=8, n=8).get_xlabel()
    'Frequency (Hz)'
    """
    data, db = one_signal(x), arguments.flag("db", db)
    bins = analysis.spectrum(data, sr=sr, n=n, window=window)
    curve = analysis.spectrum(
        data[:n], sr=sr, n=max(2048, 4 * next_power_of_two(len(data[:n]))), window=window
    )
    ax = axes_or_new(ax)
    levels = decibels(host(curve.power))
    floor = levels.max(initial=-300, where=np.isfinite(levels)) - 100 if db else 0

    def points(result: analysis.Spectrum[Any]) -> tuple[Any, Any]:
        order, power = np.argsort(host(result.frequencies)), host(result.power)
        return host(result.frequencies)[order], (
            np.maximum(decibels(power), floor) if db else np.sqrt(power)
        )[order]

    ax.plot(*points(curve), color="0.65", linewidth=1, label="DTFT")
    hertz, heights = points(bins)
    if len(hertz) <= _MOST_STEMS:
        ax.vlines(hertz, floor, heights, linewidth=1)
    ax.plot(hertz, heights, "o", markersize=4 if len(hertz) <= 64 else 1.5, label="DFT")
    ax.set(ylabel="Magnitude (dB re 1)" if db else "Magnitude", ylim=(floor, None))
    if arguments.flag("log_frequency", log_frequency):
        frequency_axis(ax.xaxis, hertz, is_log=True)
    else:  # The stems at the ends need margins.
        hertz_labels(ax.xaxis, sr / 2)
    remark_on(ax, host(bins.power))
    ax.legend(loc="upper right")
    return ax


def default_detrend(dtype: object) -> str | bool:
    """A real signal's mean is an offset, but a complex one's is the carrier that a receiver was tuned to."""
    return False if "complex" in str(dtype) else "constant"


def psd(
    x: ArrayLike,
    *,
    sr: float,
    log_frequency: bool = False,
    centre_frequency: float = 0.0,
    names: Sequence[str] | None = None,
    ax: Axes = None,
    **options: Any,
) -> Axes:
    """Draw the power spectral density in dB per hertz, a line for each signal.

    Parameters
    ----------
    x : array_like, shape (..., samples)
    sr : float
        Samples per second.
    log_frequency, centre_frequency, names
        As for `spectrogram`.
    ax : matplotlib Axes, optional
    **options
        For `gpudsp.signal.welch`, such as `nperseg`. Complex signals are not detrended by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> len(plot.psd(np.random.default_rng(0).random((2, 9999)), sr=100).lines)
    2
    """
    samples = signals(x)
    options.setdefault("detrend", default_detrend(samples.dtype))
    frequencies, density = signal.welch(samples, sr, axis=-1, scaling="density", **options)
    hertz = host(frequencies).astype(float) + arguments.real("centre_frequency", centre_frequency)
    draw_density(
        ax := axes_or_new(ax), hertz, host(density), names, arguments.flag("log_frequency", log_frequency)
    )
    return ax


def _factors(b: Array, a: Array) -> list[tuple[Array, Array]]:
    """Return the numerator and the denominator of each section, or of the whole filter."""
    has_no_poles = a.size == 1 and a.item() == 1
    if b.ndim == 2 and b.shape[1] == 6 and has_no_poles and (len(b) > 1 or b[0, 3] == 1):
        return [(section[:3], section[3:]) for section in b]
    if b.size != max(b.shape, default=1):
        raise ValueError(
            f"b must be taps, or with no a sections of the shape (sections, 6), got the shape {b.shape}"
        )
    return [(one_signal(b.ravel()), a)]


def response(
    b: ArrayLike, a: ArrayLike = 1, *, sr: float, log_frequency: bool = False, ax: Axes = None
) -> Axes:
    """Draw a filter's gain in dB.

    Parameters
    ----------
    b, a : array_like
        The taps, and the denominator of a recursive filter. Or `b` alone is its sections, of the shape
        (sections, 6).
    sr : float
        Samples per second.
    log_frequency : bool
        Give each octave the same width. For real filters.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from gpudsp import plot
    >>> plot.response([0.25, 0.5, 0.25], sr=8000).get_ylabel()
    'Gain (dB)'
    """
    factors, sr = _factors(host_array(b, "b"), host_array(a, "a")), arguments.positive("sr", sr)
    is_complex = any(each.dtype.kind == "c" for each in factors[0])
    points = max(2048, next_power_of_two(4 * len(factors[0][0])))
    responses = [signal.freqz(*factor, points, is_complex, fs=sr) for factor in factors]
    hertz, gain = host(responses[0][0]), np.prod([host(each) for _, each in responses], axis=0)
    if is_complex:
        hertz, gain = hertz - sr / 2, np.fft.fftshift(gain)
    ax = axes_or_new(ax)
    ax.plot(hertz, decibels(abs(gain) ** 2, 120), linewidth=1)
    frequency_axis(ax.xaxis, np.append(hertz, sr / 2), arguments.flag("log_frequency", log_frequency))
    ax.set_ylabel("Gain (dB)")
    ax.grid(True, alpha=0.3)
    return ax


def window(window: Window, n: int | None = None, *, ax: Axes = None) -> Axes:
    """Draw a window's main lobe and first sidelobes, with its measurements in the legend.

    Parameters
    ----------
    window : array_like, or as for `gpudsp.windows.get`
    n : int, optional
        Samples. Default: 256 for a named window.
    ax : matplotlib Axes, optional
        Several windows can share one.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from gpudsp import plot
    >>> plot.window("hann").lines[0].get_label()
    'hann: 4.0 bins wide, sidelobe -31.5 dB'
    """
    is_name = isinstance(window, str | tuple | float) or callable(window)
    values = windows.get(window, n or (256 if is_name else len(window)))
    measured, points = windows.properties(values), 32 * len(values)
    name = window if isinstance(window, str | tuple) else "window"
    label = f"{name}: {measured.main_lobe_width:.1f} bins wide, sidelobe {measured.peak_sidelobe:.1f} dB"
    ax = axes_or_new(ax)
    ax.plot(
        np.arange(points // 2 + 1) / 32,
        decibels(abs(np.fft.rfft(values / values.sum(), points)) ** 2),
        linewidth=1,
        label=label,
    )
    ax.set(xlabel="Frequency (bins)", ylabel="Gain (dB)", xlim=(0, min(20, len(values) / 2)), ylim=(-120, 25))
    ax.grid(True, alpha=0.3)
    ax.legend(loc="upper right", fontsize="small")
    return ax


def image_spectrum(image: ArrayLike, *, channel_axis: int | None = None, ax: Axes = None) -> Axes:
    """Draw an image's 2D spectrum in dB, with zero frequency in the middle.

    Parameters
    ----------
    image : array_like, shape (rows, columns)
        Or with one more axis of colours, whose powers are added.
    channel_axis : int, optional
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> plot.image_spectrum(np.eye(32)).get_xlabel()
    'Horizontal frequency (cycles/pixel)'
    """
    pixels = host_array(image, "image")
    planes = planes_of(pixels.shape, channel_axis)
    if pixels.ndim > 2 + (channel_axis is not None):
        raise ValueError(f"image must be one image, got shape {pixels.shape}; for colours give channel_axis")
    power = abs(fft.fft2(pixels.transpose(planes.order))) ** 2
    levels = np.fft.fftshift(decibels(power.reshape(-1, *planes.size).sum(axis=0), 120))
    (top, bottom), (left, right) = ((np.array([0, n]) - n // 2 - 0.5) / n for n in planes.size)
    ax = axes_or_new(ax)
    low, high = np.percentile(levels, [2, 99.98])
    picture = ax.imshow(
        levels, extent=(left, right, bottom, top), cmap="magma", vmin=low, vmax=max(high, low + 1)
    )
    ax.set(xlabel="Horizontal frequency (cycles/pixel)", ylabel="Vertical frequency (cycles/pixel)")
    ax.figure.colorbar(picture, ax=ax, label="Power (dB re 1)")
    return ax

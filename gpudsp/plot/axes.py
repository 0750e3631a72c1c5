"""What the plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays.host import host_array
from .._core.arrays.kinds import Array, ArrayLike, device_backend
from .units import frequency_axis

Axes = Any  # These are matplotlib's, which loads on first use.
MOST_CHANNELS = 16  # So many get a panel or a name each.


def axes_or_new(ax: Axes) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(8, 3.5), layout="constrained")[1]


def host(values: ArrayLike) -> Any:
    return host_array(values)


def signals(x: ArrayLike) -> Array:
    """Left on their device, if they are on one."""
    data = x if device_backend(x) else host_array(x)
    if data.size == 0:
        raise ValueError(f"x must have samples to draw, got shape {data.shape}")
    return data


def one_signal(x: ArrayLike) -> Array:
    data = signals(x)
    if data.ndim == 0 or data.size != data.shape[-1]:
        raise ValueError(
            f"x must be one signal, of shape (samples,) or (1, samples), got {data.shape}; choose a channel"
        )
    return data.reshape(-1)


def channels_of(x: ArrayLike) -> Array:
    """Return `x` in the shape (channels, samples)."""
    data = signals(x)
    if data.ndim == 0 or (data.ndim > 2 and data.size != data.shape[-2] * data.shape[-1]):
        raise ValueError(f"x must have the shape (samples,) or (channels, samples), got {data.shape}")
    return data.reshape(-1, data.shape[-1])


def channel_names(names: Sequence[str] | None, count: int) -> list[str]:
    if not names:
        return [f"channel {number + 1}" for number in range(count)]
    if isinstance(names, str) or len(names) != count:
        raise ValueError(f"names must be a list with one for each of the {count} channel(s), got {names!r}")
    return [printable(str(name)) for name in names]


def printable(text: str) -> str:
    """A file's name may hold bytes that are no characters."""
    return text.encode(errors="replace").decode()


def decibels(power: Any, depth: float = 200) -> Any:
    """Return decibels that are no further than `depth` below the peak, so that zeros can be drawn."""
    power = np.asarray(power, float)
    peak = power.max(initial=0, where=np.isfinite(power))
    return 10 * np.log10(np.maximum(power, max(peak * 10 ** (-depth / 10), 1e-300)))


def remark_on(ax: Axes, power: Any) -> None:
    """Say why a picture is blank, or has holes."""
    if not np.isfinite(power).all():
        text = "NaN or infinity in the signal: what it spoils is left out"
    elif not np.any(power):
        text = "Silence"
    else:
        return
    ax.text(0.5, 0.9, text, transform=ax.transAxes, ha="center", bbox={"color": "white", "alpha": 0.85})


def draw_density(ax: Axes, frequencies: Any, density: Any, names: Sequence[str] | None, is_log: bool) -> None:
    order, rows = np.argsort(frequencies), np.reshape(density, (-1, len(frequencies)))
    labels = channel_names(names, len(rows))
    lines = ax.plot(
        frequencies[order], (decibels(rows) if rows.any() else np.nan * rows).T[order], linewidth=1
    )
    frequency_axis(ax.xaxis, frequencies[order], is_log)
    ax.set_ylabel("Power density (dB re 1 unit²/Hz)")
    ax.grid(True, alpha=0.3)
    remark_on(ax, rows)
    if len(rows) <= MOST_CHANNELS and (names or len(rows) > 1):
        for text in ax.legend(lines, labels).get_texts():
            text.set_parse_math(False)

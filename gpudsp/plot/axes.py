"""What the plots share."""

from typing import Any

import numpy as np

from .._core.arrays.host import host_array
from .._core.arrays.kinds import Array, ArrayLike, device_backend

Axes = Any  # matplotlib's, which loads on first use


def axes_or_new(ax: Axes) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(8, 3.5), layout="constrained")[1]


def host(values: ArrayLike) -> Any:
    return host_array(values)


def one_signal(x: ArrayLike) -> Array:
    data = x if device_backend(x) else host_array(x)
    if data.ndim == 0 or data.size != data.shape[-1]:
        raise ValueError(
            f"x must be one signal, of shape (samples,) or (1, samples), got {data.shape}; choose a channel"
        )
    return data.reshape(-1)


def decibels(power: Any, depth: float = 200) -> Any:
    """No further than `depth` below the peak, so that zeros can be drawn."""
    power = np.asarray(power, float)
    peak = power.max(initial=0, where=np.isfinite(power))
    return 10 * np.log10(np.maximum(power, max(peak * 10 ** (-depth / 10), 1e-300)))


def label_hertz(axis: Any, lowest: float, highest: float) -> None:
    """Ticks such as "250 M", unless the band is too narrow for their six digits."""
    from matplotlib.ticker import EngFormatter

    if highest >= 1e5 and highest - lowest > 1e-3 * highest:
        axis.set_major_formatter(EngFormatter())


def draw_density(ax: Axes, frequencies: Any, density: Any) -> None:
    order, rows = np.argsort(frequencies), np.reshape(density, (-1, len(frequencies)))
    ax.plot(frequencies[order], decibels(rows).T[order], linewidth=1)
    ax.set(
        xlabel="Frequency (Hz)",
        ylabel="Power density (dB/Hz)",
        xlim=(frequencies.min(), frequencies.max() or None),
    )
    label_hertz(ax.xaxis, frequencies.min(), frequencies.max())
    ax.grid(True, alpha=0.3)

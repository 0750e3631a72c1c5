"""Draws levels over time and frequency."""

from typing import Any


def draw_levels(ax: Any, decibels: Any, seconds_per_frame: float, hertz_per_bin: float) -> Any:
    bins, frames = decibels.shape
    extent = (
        -seconds_per_frame / 2,
        (frames - 0.5) * seconds_per_frame,
        -hertz_per_bin / 2,
        (bins - 0.5) * hertz_per_bin,
    )
    image = ax.imshow(
        decibels, origin="lower", aspect="auto", extent=extent, cmap="magma", vmin=decibels.max() - 80
    )
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    ax.figure.colorbar(image, ax=ax, label="Level (dB)")
    return image

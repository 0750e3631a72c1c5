"""The pictures that commands save."""

from pathlib import Path
from typing import Any

from ..io.atomic import replacing
from ..plot.levels import draw_levels


def save_spectrogram(path: Path, decibels: Any, sr: float, hop: int, n_fft: int, title: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 1 + 3 * len(decibels)), layout="constrained")
    for ax, channel in zip(figure.subplots(len(decibels), squeeze=False)[:, 0], decibels, strict=True):
        draw_levels(ax, channel, hop / sr, sr / n_fft)
    figure.suptitle(title, parse_math=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=120)

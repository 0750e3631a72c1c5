"""A view as a plain picture, for where widgets do not run: a repository's page, or an export."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..levels import level_colours
from ..units import time_axis
from .analysis import Scale
from .picture import Picture

_TICKS = 5


def still_of(picture: Picture, scale: Scale, span: list[float]) -> bytes:
    """Return a PNG, whose colours cover this `span` of decibels."""
    figure, region, waveform = Figure((9, 4), layout="constrained"), picture.region, picture.waveform()
    above, ax = figure.subplots(2, sharex=True, height_ratios=(1, 4))
    times = np.linspace(waveform.start, waveform.stop, 2 * len(waveform.lows) + 1)[1::2]
    above.fill_between(times, waveform.lows, waveform.highs, color="C0", linewidth=0.5)
    above.set_title(picture.analysis.track.title, fontsize="medium", parse_math=False)
    look = {"origin": "lower", "aspect": "auto", "cmap": level_colours(), "vmin": span[0], "vmax": span[1]}
    image = ax.imshow(picture.levels().clip(span[0]).T, extent=(region.start, region.stop, 0, 1), **look)
    ax.set_yticks(np.linspace(0, 1, _TICKS), map(EngFormatter("Hz"), scale.edges(region, _TICKS - 1)))
    time_axis(ax.xaxis, region.stop)
    figure.colorbar(image, ax=[above, ax], label="Level (dB re a tone of amplitude 1)", pad=0.02)
    figure.savefig(png := io.BytesIO(), dpi=90)
    return png.getvalue()

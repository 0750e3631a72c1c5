"""Levels over time and frequency."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import ArrayLike
from .._core.frames.mel import MelBank
from .._core.frames.windows import Window
from ..spectral.forward import analyse
from ..spectral.mel import mel_bank
from ..spectral.options import level, settings
from .axes import MOST_CHANNELS, Axes, axes_or_new, channel_names, channels_of, decibels, host, remark_on
from .units import frequency_axis, hertz_labels, mel_axis, time_axis


class Grid(NamedTuple):
    """Says where the frames and bins lie."""

    first_time: float
    time_step: float
    sr: float
    n_fft: int
    two_sided: bool
    mel: MelBank | None
    centre_frequency: float = 0.0  # Bin zero stands for it.


class Style(NamedTuple):
    top_db: float = 80
    reference: str = "one"
    log_frequency: bool = False


Colours = dict[str, Any]  # These are options of matplotlib's pictures.
DrawPanel = Callable[[Axes, Any, Colours], Any]  # It draws a channel's decibels, and returns the picture.

REFERENCES = {"one": "dB re 1", "peak": "dB re peak"}


def level_colours() -> Any:
    from matplotlib import colormaps

    return colormaps["magma"].with_extremes(bad="0.6")


def _draw_channel(grid: Grid, style: Style, ax: Axes, levels: Any, colours: Colours) -> Any:
    bins, frames = levels.shape
    lowest = -(bins // 2) if grid.two_sided else 0
    spacing, centre = (1, 0) if grid.mel else (grid.sr / grid.n_fft, grid.centre_frequency)
    times = grid.first_time + grid.time_step * np.array([-0.5, frames - 0.5])
    heights = centre + spacing * (lowest + np.array([-0.5, bins - 0.5]))
    if style.log_frequency:  # A logarithmic axis has no place for zero.
        frequency_axis(ax.yaxis, centre + spacing * (lowest + np.arange(bins)), is_log=True)
        edges = np.linspace(times[0], times[1], frames + 1), spacing * (np.arange(bins) + 0.5)
        picture = ax.pcolorfast(*edges, levels[1:], **colours)
    else:
        rising = np.roll(levels, -lowest, axis=0)
        picture = ax.imshow(rising, extent=(*times, *heights), origin="lower", aspect="auto", **colours)
        hertz_labels(ax.yaxis, abs(heights).max())
    time_axis(ax.xaxis, times[1])
    if grid.mel:
        mel_axis(ax.yaxis, grid.mel.corners())
    return picture


def draw_levels(
    axes: Sequence[Axes], power: Any, grid: Grid, style: Style, names: Sequence[str] | None
) -> None:
    """`power` is (channels, bins, frames)."""
    if style.log_frequency and grid.mel:
        raise ValueError(
            "log_frequency (--log-frequency) cannot apply to mel bands, which have a scale of their own"
        )
    draw_panels(axes, power, partial(_draw_channel, grid, style), style, names)


def draw_panels(
    axes: Sequence[Axes], power: Any, draw: DrawPanel, style: Style, names: Sequence[str] | None
) -> None:
    """One scale of colours follows the peak of all the channels, however small that is."""
    levels = decibels(power, depth=max(style.top_db, 200))
    top = levels.max(initial=-np.inf, where=np.isfinite(levels) & (power > 0))
    if top == -np.inf:  # The signal is silent.
        top = 0
    if style.reference == "peak":
        levels, top = levels - top, 0
    for ax, its_levels, its_power, name in zip(
        axes, levels, power, channel_names(names, len(power)), strict=True
    ):
        picture = draw(ax, its_levels, {"cmap": level_colours(), "vmin": top - style.top_db, "vmax": top})
        remark_on(ax, its_power)
        if names or len(axes) > 1:
            ax.set_title(name, fontsize="medium", parse_math=False)
    label = f"Power ({REFERENCES[style.reference]})"
    beside = axes[0] if len(axes) == 1 else list(axes)
    axes[0].figure.colorbar(picture, ax=beside, label=label, aspect=20 * len(axes), pad=0.02)


def checked_style(top_db: Option, reference: Option, log_frequency: Option = False) -> Style:
    return Style(
        arguments.positive("top_db", top_db),
        arguments.choice("reference", reference, REFERENCES),
        arguments.flag("log_frequency", log_frequency),
    )


def in_panels(ax: Axes, count: int, draw: Callable[[Sequence[Axes]], None]) -> Axes:
    """Draw on the given axes or on a new figure, with one for each of so many channels, and return them."""
    panels = _panels(ax, count)
    draw(panels)
    if ax is None:
        for panel in panels:
            panel.label_outer()
    return panels[0] if len(panels) == 1 else panels


def _panels(ax: Axes, count: int) -> Any:
    if ax is None and count > MOST_CHANNELS:
        raise ValueError(f"x has {count} channels, and a figure shows at most {MOST_CHANNELS}; choose some")
    if ax is None and count > 1:
        from matplotlib import pyplot

        return pyplot.subplots(count, figsize=(8, 0.8 + 2.2 * count), layout="constrained", sharex=True)[1]
    panels = np.ravel(axes_or_new(ax))
    if len(panels) != count:
        raise ValueError(
            f"x has {count} channel(s), and ax {len(panels)}; choose a channel, or give axes for each"
        )
    return panels


def spectrogram(
    x: ArrayLike,
    *,
    sr: float,
    n_fft: int = 2048,
    hop_length: int | None = None,
    window: Window = "hann",
    n_mels: int | None = None,
    top_db: float = 80,
    reference: str = "one",
    log_frequency: bool = False,
    centre_frequency: float = 0.0,
    names: Sequence[str] | None = None,
    ax: Axes = None,
) -> Axes:
    """Draw a spectrogram in dB. Several channels get a panel each, and one scale of colours.

    Parameters
    ----------
    x : array_like, shape (samples,) or (channels, samples)
        A complex signal shows its negative frequencies too.
    sr : float
        Samples per second.
    n_fft, hop_length, window
        As for `gpudsp.stft`.
    n_mels : int, optional
        Show so many mel bands instead of bins.
    top_db : float
        The range of the colours.
    reference : {"one", "peak"}
        What 0 dB stands for: a power of 1 in `gpudsp.spectrogram`, or the loudest bin of all channels.
    log_frequency : bool
        Give each octave the same height. For real signals.
    centre_frequency : float
        Hertz that are added to the axis, such as those that a receiver was tuned to.
    names : sequence of str, optional
        Of the channels.
    ax : matplotlib Axes, or one for each channel, optional

    Returns
    -------
    matplotlib Axes
        An array of them for several channels.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> plot.spectrogram(np.sin(1e-5 * np.arange(99999) ** 2), sr=16000).get_xlabel()
    'Time (s)'
    """
    data, sr = channels_of(x), arguments.positive("sr", sr)
    options = settings(n_fft, hop_length, None, window)
    bank = None if n_mels is None else mel_bank(sr, n_fft, n_mels)
    style = checked_style(top_db, reference, log_frequency)
    centre = arguments.real("centre_frequency", centre_frequency)
    grid = Grid(0, options.framing.hop / sr, sr, n_fft, data.dtype.kind == "c", bank, centre)
    return in_panels(
        ax,
        len(data),
        lambda panels: draw_levels(
            panels, host(analyse(data, options, level(2, False, bank))), grid, style, names
        ),
    )

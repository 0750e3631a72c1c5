"""Levels over time and frequency."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import ArrayLike
from .._core.frames.mel import MelBank
from .._core.frames.windows import Window
from ..spectral.forward import analyse
from ..spectral.mel import mel_bank
from ..spectral.options import level, settings
from .axes import MOST_CHANNELS, Axes, axes_or_new, channel_names, channels_of, decibels, host, remark_on
from .units import frequency_axis, hertz_labels, time_axis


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


REFERENCES = {"one": "dB re 1", "peak": "dB re peak"}


def level_colours() -> Any:
    from matplotlib import colormaps

    return colormaps["magma"].with_extremes(bad="0.6")


def _draw_channel(ax: Axes, levels: Any, grid: Grid, style: Style, top: float) -> Any:
    bins, frames = levels.shape
    lowest = -(bins // 2) if grid.two_sided else 0
    spacing, centre = (1, 0) if grid.mel else (grid.sr / grid.n_fft, grid.centre_frequency)
    times = grid.first_time + grid.time_step * np.array([-0.5, frames - 0.5])
    heights = centre + spacing * (lowest + np.array([-0.5, bins - 0.5]))
    colours = {"cmap": level_colours(), "vmin": top - style.top_db, "vmax": top}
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
        bands = np.unique(np.linspace(0, bins - 1, 7).round().astype(int))
        ax.set_yticks(bands, [f"{hertz:.0f}" for hertz in grid.mel.corners()[bands + 1]])
        ax.set_ylabel("Frequency (Hz, mel scale)")
    return picture


def draw_levels(
    axes: Sequence[Axes], power: Any, grid: Grid, style: Style, names: Sequence[str] | None
) -> None:
    """`power` is (channels, bins, frames). One scale of colours follows its peak, however small that is."""
    if style.log_frequency and grid.mel:
        raise ValueError(
            "log_frequency (--log-frequency) cannot apply to mel bands, which have a scale of their own"
        )
    levels = decibels(power, depth=max(style.top_db, 200))
    top = levels.max(initial=-np.inf, where=np.isfinite(levels) & (power > 0))
    if top == -np.inf:  # The signal is silent.
        top = 0
    if style.reference == "peak":
        levels, top = levels - top, 0
    for ax, its_levels, its_power, name in zip(
        axes, levels, power, channel_names(names, len(power)), strict=True
    ):
        picture = _draw_channel(ax, its_levels, grid, style, top)
        remark_on(ax, its_power)
        if names or len(axes) > 1:
            ax.set_title(name, fontsize="medium", parse_math=False)
    label = f"Power ({REFERENCES[style.reference]})"
    beside = axes[0] if len(axes) == 1 else list(axes)
    axes[0].figure.colorbar(picture, ax=beside, label=label, aspect=20 * len(axes), pad=0.02)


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
    style = Style(
        arguments.positive("top_db", top_db),
        arguments.choice("reference", reference, REFERENCES),
        arguments.flag("log_frequency", log_frequency),
    )
    centre = arguments.real("centre_frequency", centre_frequency)
    grid = Grid(0, options.framing.hop / sr, sr, n_fft, data.dtype.kind == "c", bank, centre)
    panels = _panels(ax, len(data))
    draw_levels(panels, host(analyse(data, options, level(2, False, bank))), grid, style, names)
    if ax is None:
        for panel in panels:
            panel.label_outer()
    return panels[0] if len(panels) == 1 else panels

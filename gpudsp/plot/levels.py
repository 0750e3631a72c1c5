"""Levels over time and frequency."""

from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import ArrayLike
from .._core.plans.mel import MelBank
from .._core.plans.windows import Window
from ..spectral.forward import analyse
from ..spectral.mel import mel_bank
from ..spectral.options import level, settings
from .axes import Axes, axes_or_new, decibels, host, label_hertz, one_signal


class Grid(NamedTuple):
    """Where the frames and bins lie."""

    first_time: float
    time_step: float
    sr: float
    n_fft: int
    two_sided: bool
    mel: MelBank | None
    centre_frequency: float = 0.0  # that bin zero stands for


def draw_levels(ax: Axes, power: Any, grid: Grid, top_db: float = 80) -> None:
    """`power` is (bins, frames). The colours follow its peak, however small that is."""
    levels = decibels(power, depth=max(top_db, 200))
    bins, frames = levels.shape
    lowest = -(bins // 2) if grid.two_sided else 0
    times = grid.first_time + grid.time_step * np.array([-0.5, frames - 0.5])
    heights = (lowest + np.array([-0.5, bins - 0.5])) * (1 if grid.mel else grid.sr / grid.n_fft)
    heights += 0 if grid.mel else grid.centre_frequency
    peak = levels.max(initial=-np.inf, where=np.isfinite(levels) & (power > 0))
    if peak == -np.inf:  # silence
        peak = 0
    style = {"origin": "lower", "aspect": "auto", "cmap": "magma", "vmin": peak - top_db, "vmax": peak}
    picture = ax.imshow(np.roll(levels, -lowest, axis=0), extent=(*times, *heights), **style)
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    label_hertz(ax.yaxis, *heights)
    if grid.mel:
        bands = np.unique(np.linspace(0, bins - 1, 7).round().astype(int))
        ax.set_yticks(bands, [f"{hertz:.0f}" for hertz in grid.mel.corners()[bands + 1]])
        ax.set_ylabel("Frequency (Hz, mel scale)")
    ax.figure.colorbar(picture, ax=ax, label="Level (dB)")


def spectrogram(
    x: ArrayLike,
    *,
    sr: float,
    n_fft: int = 2048,
    hop_length: int | None = None,
    window: Window = "hann",
    n_mels: int | None = None,
    top_db: float = 80,
    ax: Axes = None,
) -> Axes:
    """Draw a signal's spectrogram in dB.

    Parameters
    ----------
    x : array_like, shape (samples,) or (1, samples)
        A complex signal shows its negative frequencies too.
    sr : float
        Samples per second.
    n_fft, hop_length, window
        As for `gpudsp.stft`.
    n_mels : int, optional
        Show so many mel bands instead of bins.
    top_db : float
        The range of the colours.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> plot.spectrogram(np.sin(1e-5 * np.arange(99999) ** 2), sr=16000).get_xlabel()
    'Time (s)'
    """
    data, options, sr = one_signal(x), settings(n_fft, hop_length, None, window), arguments.positive("sr", sr)
    bank, top_db = (
        None if n_mels is None else mel_bank(sr, n_fft, n_mels),
        arguments.positive("top_db", top_db),
    )
    power = host(analyse(data, options, level(2, False, bank)))
    draw_levels(
        ax := axes_or_new(ax),
        power,
        Grid(0, options.framing.hop / sr, sr, n_fft, data.dtype.kind == "c", bank),
        top_db,
    )
    return ax

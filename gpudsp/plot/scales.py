"""Levels on an axis of pitch or of wavelets."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import ArrayLike
from .._core.maths.twiddles import Table
from ..spectral import constant_q
from ..spectral.constant_q_options import LOWEST_C
from ..spectral.wavelets import cwt
from .axes import Axes, channels_of, host
from .levels import Colours, Style, checked_style, draw_panels, in_panels
from .units import hertz_labels, logarithmic_axis, note_axis, time_axis

_ENOUGH_COLUMNS = 4000  # No screen shows more.


def _draw(
    ax: Axes,
    power: Any,
    step: float,
    edges: Table,
    label: Callable[[Any], None],
    style: Style,
    names: Sequence[str] | None,
) -> Axes:
    """The frames lie a `step` of seconds apart, and the rows between `edges` in hertz."""
    times = step * (np.arange(power.shape[-1] + 1) - 0.5)

    def draw_panel(panel: Axes, levels: Any, colours: Colours) -> Any:
        picture = panel.pcolormesh(times, edges, levels, rasterized=True, **colours)
        label(panel.yaxis)
        time_axis(panel.xaxis, times[-1])
        return picture

    return in_panels(ax, len(power), lambda panels: draw_panels(panels, power, draw_panel, style, names))


def cqt(
    x: ArrayLike,
    *,
    sr: float,
    hop_length: int = 512,
    fmin: float | None = None,
    n_bins: int = 84,
    bins_per_octave: int = 12,
    top_db: float = 60,
    reference: str = "one",
    names: Sequence[str] | None = None,
    ax: Axes = None,
) -> Axes:
    """Draw a constant-Q transform in dB, with the names of the notes.

    Parameters
    ----------
    x : array_like, shape (samples,) or (channels, samples)
        Real signals.
    sr, hop_length, fmin, n_bins, bins_per_octave
        As for `gpudsp.cqt`.
    top_db, reference, names, ax
        As for `spectrogram`.

    Returns
    -------
    matplotlib Axes
        An array of them for several channels. The coordinates are seconds and hertz.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> ax = plot.cqt(np.sin(np.arange(22050) / 8), sr=22050)
    >>> [label.get_text() for label in ax.get_yticklabels()][:4]
    ['C1', 'C2', 'C3', 'C4']
    """
    style = checked_style(top_db, reference)
    power = constant_q.cqt(
        channels_of(x),
        sr=sr,
        hop_length=hop_length,
        fmin=fmin,
        n_bins=n_bins,
        bins_per_octave=bins_per_octave,
        power=2,
    )
    edges = (fmin or LOWEST_C) * 2 ** ((np.arange(n_bins + 1) - 0.5) / bins_per_octave)

    def label(axis: Any) -> None:
        logarithmic_axis(axis, edges[0], edges[-1])
        note_axis(axis, edges[0], edges[-1])

    return _draw(ax, host(power), hop_length / sr, edges, label, style, names)


def _between(rising: Table) -> Table:
    """Return the edges of rows with these middles."""
    first, last = np.diff(rising)[[0, -1]]
    return np.convolve(np.r_[rising[0] - first, rising, rising[-1] + last], [0.5, 0.5], "valid")


def scalogram(
    x: ArrayLike,
    *,
    sr: float,
    frequencies: ArrayLike,
    n_cycles: ArrayLike = 7.0,
    top_db: float = 50,
    reference: str = "one",
    names: Sequence[str] | None = None,
    ax: Axes = None,
) -> Axes:
    """Draw the power of Morlet's wavelets in dB.

    The axis is logarithmic, unless the frequencies are evenly spaced.

    Parameters
    ----------
    x : array_like, shape (samples,) or (channels, samples)
    sr, frequencies, n_cycles
        As for `gpudsp.cwt`, with at least two frequencies.
    top_db, reference, names, ax
        As for `spectrogram`.

    Returns
    -------
    matplotlib Axes
        An array of them for several channels. The coordinates are seconds and hertz.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import plot
    >>> plot.scalogram(np.sin(np.arange(2000) / 4), sr=250, frequencies=np.geomspace(2, 80, 50)).get_yscale()
    'log'
    """
    data, style = channels_of(x), checked_style(top_db, reference)
    hertz, rows = np.unique(host_numbers(frequencies, "frequencies", real=True), return_index=True)
    if len(hertz) < 2:
        raise ValueError(f"frequencies must have at least two different values, got {frequencies!r}")
    power, step = _peak_powers(data, sr, frequencies, n_cycles)
    is_even = np.allclose(np.diff(hertz), hertz[1] - hertz[0], rtol=1e-3, atol=0)
    edges = _between(hertz) if is_even else np.exp(_between(np.log(hertz)))

    def label(axis: Any) -> None:
        if is_even:
            hertz_labels(axis, edges[-1])
        else:
            logarithmic_axis(axis, edges[0], edges[-1])

    return _draw(ax, power[:, rows], step / sr, edges, label, style, names)


def _peak_powers(data: Any, sr: float, frequencies: ArrayLike, n_cycles: ArrayLike) -> tuple[Any, int]:
    """Return the columns, and the samples between them.

    Each holds its largest power, so no brief event is lost.
    """
    column = max(1, data.shape[-1] // _ENOUGH_COLUMNS)
    # A wavelet's power changes little within half a cycle of the highest frequency.
    step = min(column, max(1, int(arguments.positive("sr", sr) / 2 / abs(host(frequencies)).max())))
    power = host(cwt(data, sr=sr, frequencies=frequencies, n_cycles=n_cycles, power=2, step=step))
    merged = column // step
    return np.maximum.reduceat(power, np.arange(0, power.shape[-1], merged), axis=-1), step * merged

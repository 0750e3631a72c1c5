"""Axes that read in ms, kHz or GHz. Their coordinates stay seconds and hertz."""

import math
from typing import Any

import numpy as np

Axis = Any  # This is matplotlib's.

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_SMALLEST_PLAIN = 0.1  # Half a second reads better than 500 ms.


def _exponent(largest: float, most: int) -> int:
    if largest == 0 or _SMALLEST_PLAIN <= largest < 1:
        return 0
    return min(max(3 * math.floor(math.log10(largest) / 3), min(_PREFIXES)), most)


def _label(axis: Axis, quantity: str, unit: str, exponent: int) -> None:
    from matplotlib.ticker import Formatter

    def tick(value: float, _: object) -> str:
        return Formatter.fix_minus(f"{round(value / 10.0**exponent, 12) + 0.0:.12g}")

    axis.set_major_formatter(tick)
    axis.set_label_text(f"{quantity} ({_PREFIXES[exponent]}{unit})")
    # Shared axes have one formatter, so they must name one unit.
    for ax in getattr(axis.axes, f"get_shared_{axis.axis_name}_axes")().get_siblings(axis.axes):
        other = getattr(ax, f"{axis.axis_name}axis")
        if other.get_label_text().startswith(f"{quantity} ("):
            other.set_label_text(axis.get_label_text())


def time_axis(axis: Axis, latest: float) -> None:
    _label(axis, "Time", "s", _exponent(abs(latest), 0))


def hertz_labels(axis: Axis, highest: float) -> None:
    _label(axis, "Frequency", "Hz", _exponent(abs(highest), max(_PREFIXES)))


def frequency_axis(axis: Axis, rising: Any, is_log: bool) -> None:
    """Set up an axis over the given frequencies. A logarithmic axis begins at the first above zero."""
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    ax, name = axis.axes, axis.axis_name
    if not is_log:
        ax.set(**{f"{name}lim": (rising[0], rising[-1] if len(rising) > 1 else None)})
        hertz_labels(axis, np.abs(rising).max())
        return
    if rising[0] != 0 or len(rising) < 3:
        raise ValueError("log_frequency (--log-frequency) needs a real signal, and at least three bins")
    ax.set(**{f"{name}lim": (rising[1], rising[-1]), f"{name}scale": "log", f"{name}label": "Frequency (Hz)"})
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if rising[-1] < 5000 * rising[1] else (1,)))
    axis.set_major_formatter(EngFormatter(sep=""))
    axis.set_minor_formatter(NullFormatter())

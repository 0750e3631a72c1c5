"""Axes that read in ms, kHz or GHz. Their coordinates stay seconds and hertz."""

import itertools
import math
from typing import Any

import numpy as np

Axis = Any  # This is matplotlib's.

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_NOTES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")
_MOST_TICKS = 10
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
    ax, name = axis.axes, axis.axis_name
    if not is_log:
        ax.set(**{f"{name}lim": (rising[0], rising[-1] if len(rising) > 1 else None)})
        hertz_labels(axis, np.abs(rising).max())
        return
    if rising[0] != 0 or len(rising) < 3:
        raise ValueError("log_frequency (--log-frequency) needs a real signal, and at least three bins")
    logarithmic_axis(axis, rising[1], rising[-1])


def logarithmic_axis(axis: Axis, lowest: float, highest: float) -> None:
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    ax, name = axis.axes, axis.axis_name
    ax.set(**{f"{name}lim": (lowest, highest), f"{name}scale": "log", f"{name}label": "Frequency (Hz)"})
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 5000 * lowest else (1,)))
    with_prefix = EngFormatter(sep="")
    axis.set_major_formatter(
        lambda hertz, _: f"{hertz:g}" if _SMALLEST_PLAIN <= hertz < 1 else with_prefix(hertz)
    )
    axis.set_minor_formatter(NullFormatter())


def mel_axis(axis: Axis, corners: Any) -> None:
    """Put round frequencies on an axis that counts bands, whose peaks are all but the outer two `corners`."""
    bands, decades = (
        len(corners) - 2,
        range(math.floor(math.log10(corners[1])), math.floor(math.log10(corners[-1])) + 1),
    )
    places: dict[float, float] = {}
    # The roundest frequencies get their places first, and the others fill the gaps.
    for digit, decade in itertools.product((1, 2, 5, 4, 8, 3, 6, 1.5, 7, 2.5, 9), reversed(decades)):
        hertz = digit * 10.0**decade
        place = float(np.interp(hertz, corners, np.arange(-1, bands + 1)))
        if -0.5 <= place <= bands - 0.5 and all(
            abs(place - other) >= bands / _MOST_TICKS for other in places
        ):
            places[place] = hertz
    axis.set_ticks(sorted(places), [f"{places[place]:.12g}" for place in sorted(places)])
    axis.set_label_text("Frequency (Hz, mel scale)")


def note_axis(axis: Axis, lowest: float, highest: float) -> None:
    """Name the notes on a logarithmic axis of hertz. A wide range gets only the C of each octave."""
    first, last = (69 + 12 * math.log2(hertz / 440) for hertz in (lowest, highest))
    numbers = range(math.ceil(first), math.floor(last) + 1)
    for named in (_NOTES, "CDEFGAB", "CEG", "C"):
        shown = [number for number in numbers if _NOTES[number % 12] in named]
        if len(shown) <= _MOST_TICKS + 2:
            break
    axis.set_ticks(
        [440 * 2 ** ((number - 69) / 12) for number in shown],
        [f"{_NOTES[number % 12]}{number // 12 - 1}" for number in shown],
    )
    axis.set_ticks([], minor=True)
    axis.set_label_text("Pitch")

"""What instruments and programs say about their times, above the data or beside it."""

import itertools
import math
import re
from typing import NamedTuple

from .cells import Row, is_number, number
from .units import TIME_UNITS, unit_in

# Loggers also write "Sample Interval", in any unit. An oscilloscope's is in seconds, and has one of these.
_SCOPE_KEYS = ("record length", "horizontal units")
_STEP_KEYS = ("xinc", "delta_x", "tinc")
_UNIT_KEYS = ("horizontal units", "xunits", "x_dimension")
_SIDE_WIDTH = 3  # These are a key, its value and its unit.
_MOST_CELLS = 256  # So many cells of a row are searched.
_RATE = re.compile(
    r"\W*(?i:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs)(?P<before>[ _(\[]+[kMG]?(?i:Hz)[)\]]?)?[\s:=]+"
    r"(?P<number>\d+(?:\.\d*)?(?:[eE][+-]?\d+)?)\s*(?:$|(?P<after>[kMG]?(?i:Hz|Sa?/s|sps|samples/s)))"
)
_PREFIXES = {"k": 1e3, "M": 1e6, "G": 1e9}

KEYS = {*_SCOPE_KEYS, *_STEP_KEYS, *_UNIT_KEYS, "sample interval", "start", "increment", "t0"}
_TUNING_KEY = "iq_centerfrequency"  # Tektronix writes it above rows that are I and Q in turn.


class Settings(NamedTuple):
    step: float | None = None  # Samples lie so many seconds apart.
    start: float = 0.0  # It is in seconds.
    unit: str | None = None  # This is the unit of a column of times.
    side_columns: frozenset[int] = frozenset()  # Settings stand there, beside the data.
    rate: float | None = None  # It counts samples per second, if they are stated as such.
    centre_frequency: float | None = None  # It is set if the rows are I and Q in turn.


def key_of(cell: str) -> str:
    return " ".join(cell.partition("=")[0].split()).strip(": ").lower()


def _number_in(text: str) -> float | None:
    """Siglent writes "CH1:1e-9", and Rigol "1e-9s"."""
    digits = re.sub(r"^\w+: *| ?[sS]$", "", text.partition(" CH")[0])
    return number(digits) if is_number(digits) and math.isfinite(number(digits)) else None


def _values(rows: list[Row]) -> dict[str, str]:
    values: dict[str, str] = {}
    for row, below in itertools.pairwise([*rows, Row(0, [])]):
        for index, cell in enumerate(row.cells[:_MOST_CELLS]):
            key = key_of(cell)
            if key not in KEYS and key != _TUNING_KEY:
                continue
            if "=" in cell:
                values.setdefault(key, cell.partition("=")[2].strip())
            # These are Rigol's, and their values are in the row of units.
            elif key in ("start", "increment"):
                values.setdefault(key, "" if is_number(below.cell(0)) else below.cell(index))
            else:
                values.setdefault(key, row.cell(index + 1))
    return values


def side_columns(rows: list[Row]) -> frozenset[int]:
    """Tektronix and Siglent start each block of settings with "Record Length", in a row that has more."""
    if all(is_number(row.cells[0]) for row in rows[-3:-1]):
        return frozenset()
    return frozenset(
        column
        for row in rows
        for start, cell in enumerate(row.cells[:_MOST_CELLS])
        if key_of(cell) == "record length" and any(row.cells[start + _SIDE_WIDTH :])
        for column in range(start, start + _SIDE_WIDTH)
    )


def _stated_rate(rows: list[Row]) -> float | None:
    """Return the rate from a row such as "%Sample Rate = 250 Hz", or "Sampling rate (kHz);48"."""
    for row in rows:
        if found := _RATE.match(" ".join(row.cells[:_SIDE_WIDTH]).strip()[:200]):
            unit = (found["after"] or found["before"] or "Hz").lstrip(" _([")
            return float(found["number"]) * _PREFIXES.get(unit[0], 1) or None
    return None


def read_settings(rows: list[Row]) -> Settings:
    values = _values(rows)
    step_keys = list(_STEP_KEYS)
    if any(key in values for key in _SCOPE_KEYS):
        step_keys.append("sample interval")
    if "start" in values:
        step_keys.append("increment")
    step = next((step for key in step_keys if (step := _number_in(values.get(key, "")))), None)
    stated = next((values[key] for key in _UNIT_KEYS if values.get(key)), "s" if step else "")
    unit = "s" if stated.lower() == "time" else unit_in(stated)
    start = _number_in(values.get("start") or values.get("t0") or "") or 0.0
    seconds = step * TIME_UNITS[unit] if step and step > 0 and unit else None
    centre = _number_in(values.get(_TUNING_KEY, ""))
    return Settings(seconds, start, unit, side_columns(rows), _stated_rate(rows), centre)

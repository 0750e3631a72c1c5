"""Dates, times of day and the two together, as whole nanoseconds."""

import re
import warnings
from datetime import date
from typing import Any, NamedTuple

import numpy as np

SECOND = 10**9
DAY = 86400 * SECOND

_DATE = r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))"
_CLOCK = (
    r"(?P<clock>\d{1,6}:\d\d?(?::\d\d?)?)(?:[.,](?P<fraction>\d+))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?:Z|UTC|(?P<zone>[+-]\d\d(?::?\d\d)?))?"
)
_STAMP = re.compile(rf"(?:{_DATE}(?:$|T|,? +))?(?:{_CLOCK})?", re.ASCII)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(\.\d{1,9})?Z?", re.ASCII)
_EPOCH = date(1970, 1, 1).toordinal()
_LONGEST = 64  # This counts characters.
_MOST_DAYS = 100_000  # Nanoseconds overflow beyond so many days from 1970.


class Convention(NamedTuple):
    """Settles what the digits alone do not say."""

    day_first: bool = True
    hours_first: bool = False  # This is for a lone "10:30", which is otherwise minutes and seconds.


def _parts(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(cell) if 0 < len(cell) <= _LONGEST else None


def is_stamp(cell: str) -> bool:
    return _parts(cell) is not None


def has_date(cell: str) -> bool:
    return bool((parts := _parts(cell)) and parts["date"])


def has_clock(cell: str) -> bool:
    return bool((parts := _parts(cell)) and parts["clock"])


def has_day_or_month_first(cell: str) -> bool:
    return has_date(cell) and not cell[:4].isdigit()


def _days(text: str, day_first: bool) -> int:
    first, second, third = map(int, re.split("[-/.]", text))
    if text[:4].isdigit():
        return date(first, second, third).toordinal() - _EPOCH
    day, month = (first, second) if day_first else (second, first)
    return date(third if third > 99 else 2000 + third, month, day).toordinal() - _EPOCH


def _seconds_of_day(parts: re.Match[str], hours_first: bool) -> int:
    fields = [int(field) for field in parts["clock"].split(":")]
    if len(fields) == 2:
        starts_with_hours = hours_first or parts["date"] or parts["half"]
        fields = [*fields, 0] if starts_with_hours else [0, *fields]
    hours, minutes, seconds = fields
    if parts["half"]:
        hours = hours % 12 + 12 * (parts["half"].lower() == "pm")
    if zone := (parts["zone"] or "").replace(":", ""):
        hours -= int(zone[:3])
        minutes -= int(zone[0] + (zone[3:] or "0"))
    return 3600 * hours + 60 * minutes + seconds


def nanoseconds(cell: str, convention: Convention) -> int | None:
    """Return the nanoseconds since 1970 or since midnight, or None if the cell is no stamp."""
    parts = _parts(cell)
    if parts is None:
        return None
    try:
        days = _days(parts["date"], convention.day_first) if parts["date"] else 0
    except ValueError:
        return None
    seconds = _seconds_of_day(parts, convention.hours_first) if parts["clock"] else 0
    total = days * DAY + seconds * SECOND + int((parts["fraction"] or "").ljust(9, "0")[:9])
    return total if abs(total) < _MOST_DAYS * DAY else None


def many_nanoseconds(cells: np.ndarray[Any, Any], convention: Convention) -> np.ndarray[Any, Any]:
    """Return the nanoseconds of an array of bytes, or raise ValueError if one is no stamp."""
    first = cells[0].decode()
    if _ISO.fullmatch(first):
        plain = np.strings.rstrip(cells, b"Z") if first.endswith("Z") else cells
        dated = plain if has_date(first) else np.strings.add(b"1970-01-01T", plain)
        try:
            with warnings.catch_warnings(action="error"):  # NumPy warns of a time zone.
                moments = dated.astype("datetime64[ns]")
            if not np.isnat(moments).any():
                return np.asarray(moments.view(np.int64))
        except (ValueError, Warning):
            pass
    values = [nanoseconds(cell.decode().strip(), convention) for cell in cells.tolist()]
    if None in values:
        raise ValueError("not a stamp")
    return np.array(values, np.int64)

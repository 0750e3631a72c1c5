"""The first step of reading a table: which columns are channels, which is the clock, and in what unit."""

import itertools
import re
import statistics
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .cells import find_separator, is_number, number, split
from .outline import MOST_HEADER_ROWS, ROWS_SAMPLED, Choices, Column, Outline, find_outline
from .rate import climbs
from .settings import Settings, read_settings
from .stamps import has_clock, has_date, is_stamp
from .text import Chunk, Line
from .units import TIME_UNITS, names_a_time, unit_in

MOST_COLUMNS = 100_000
IF_ROWS_ARE_CHANNELS = "if each row is a channel, give time_axis=1 (--time-axis 1)"
_HEAD_CHARACTERS = 1 << 21
_COUNTER_NAMES = re.compile(r"(samples?|row|record|scan)?[ _]?(#|n|i|index|no\.?|number)?", re.IGNORECASE)
_AXIS_NAMES = re.compile(r"x([-_ ]?(axis|values?))?", re.IGNORECASE)  # Oscilloscopes and LabVIEW use these.
_LEAST_RISING = 4  # A rise over so many rows is more than chance.
_STEADY_SHARE = 0.9  # This is a share of the steps.
_AGREEMENT = 0.05  # The steps of two clocks may differ so much.
_UNIX_TIME = 1e9  # In whole seconds it may stand still for many rows.
_NAMES_SHOWN = 8


class Clock(NamedTuple):
    column: Column
    unit: str | None
    dates: Column | None = None  # This is set if the dates stand in a column of their own.

    @property
    def has_stamps(self) -> bool:
        return is_stamp(self.column.sample[0])


class Layout(NamedTuple):
    separator: str
    outline: Outline
    channels: list[Column]
    clock: Clock | None
    settings: Settings
    without_numbers: list[Column]  # These are left out, and so they must not have any numbers further down.

    def __str__(self) -> str:
        names = ", ".join(repr(column.label[:40]) for column in self.channels[:_NAMES_SHOWN])
        more = ", ..." * (len(self.channels) > _NAMES_SHOWN)
        times = f"times in {self.clock.column.label[:40]!r}" if self.clock else "no times"
        start = f"data from row {self.outline.first_line}, separator {self.separator!r}"
        return f"{start}, {times}, channels {names}{more}"


def head_of(chunks: Iterable[Chunk]) -> list[Line]:
    """Enough lines for the longest header and some data."""
    lines: list[Line] = []
    characters, wanted = 0, MOST_HEADER_ROWS + ROWS_SAMPLED
    for chunk in chunks:
        lines += [line for line in chunk.lines() if line.text.strip(' \t,;|"')]
        characters += len(chunk.text)
        if len(lines) >= wanted or (characters >= _HEAD_CHARACTERS and lines):
            break
    return lines[:wanted]


def _steps(column: Column) -> list[float]:
    """Empty unless it holds numbers."""
    if not all(map(is_number, column.sample)):
        return []
    return [later - earlier for earlier, later in itertools.pairwise(map(number, column.sample))]


def rises(column: Column) -> bool:
    """Steadily, as times do, but for the odd gap or fault."""
    steps = _steps(column)
    if len(steps) < _LEAST_RISING - 1:
        return False
    usual = statistics.median(steps)
    return sum(usual / 2 < step < 2 * usual for step in steps) > _STEADY_SHARE * len(steps)


def _may_be_times(column: Column) -> bool:
    """A "response time" that goes up and down is a measurement, and an "exposure time" that stays is too."""
    steps = _steps(column)
    if not steps or rises(column):
        return True
    return min(steps) >= 0 and (max(steps) > 0 or number(column.sample[0]) > _UNIX_TIME)


def _is_counter(column: Column) -> bool:
    """A counter may start again, as one of eight bits does."""
    steps = _steps(column)
    return all(map(str.isdigit, column.sample)) and steps.count(1) >= _STEADY_SHARE * len(steps)


def _counts_steps(column: Column, settings: Settings) -> bool:
    """Rigol's X, where the settings have the step."""
    is_index = column.unit.lower() == "sequence" or (settings.step and _AXIS_NAMES.fullmatch(column.name))
    return bool(is_index) and _is_counter(column)


def _has_numbers(column: Column) -> bool:
    return any(re.match(r"\W*\d", cell) for cell in column.sample)


def _is_annotation(column: Column, has_names: bool) -> bool:
    """Remarks, which never begin like numbers; dates; a row counter; or what is left empty."""
    if column.name.lower() in ("date", "datum") or not _has_numbers(column):
        return True
    return has_names and bool(_COUNTER_NAMES.fullmatch(column.name)) and _is_counter(column)


def _stated_unit(column: Column) -> str | None:
    if is_stamp(column.sample[0]):
        return "s"
    return unit_in(f"{column.name} ({column.unit})" if column.unit else column.name)


def _is_clock(column: Column, settings: Settings) -> bool:
    if is_stamp(column.sample[0]):
        return True
    if not any(column.sample):
        return False
    if names_a_time(column.name) or column.name == "X_Value":
        return True
    if not rises(column):
        return False
    is_the_step = settings.step and abs(statistics.median(_steps(column)) / settings.step - 1) < _AGREEMENT
    return bool(is_the_step or _stated_unit(column))


def _find_clocks(columns: list[Column], settings: Settings) -> list[Column]:
    clocks = [column for column in columns if _is_clock(column, settings)]
    likely = list(filter(_may_be_times, clocks))
    if len(columns) == 1:  # Its name may be only the last line of a title.
        return likely
    axes = [column for column in columns if _AXIS_NAMES.fullmatch(column.name) and rises(column)]
    # Times may repeat, as when an oscilloscope writes the least and the greatest value at each.
    first = [each for each in columns[:1] if _stated_unit(each) and climbs(np.cumsum([0, *_steps(each)]))]
    return likely or clocks or axes or first


def _best_clock(clocks: list[Column]) -> Column:
    """Numbers with a unit are the most exact, then stamps. Two with units must agree."""
    counted = [column for column in clocks if _stated_unit(column) and rises(column)]
    seconds = [statistics.median(_steps(each)) * TIME_UNITS[_stated_unit(each) or "s"] for each in counted]
    if counted and max(seconds) <= min(seconds) * (1 + _AGREEMENT):
        return counted[0]
    stamped = [column for column in clocks if has_clock(column.sample[0])]
    if stamped and not counted:
        return stamped[0]
    if all(column.sample == clocks[0].sample for column in clocks):
        return clocks[0]
    names = " and ".join(repr(column.label) for column in clocks[:_NAMES_SHOWN])
    raise ValueError(f"has times in {names}; choose one with time_column (--time-column)")


def _clock(column: Column, columns: list[Column], settings: Settings, time_unit: str | None) -> Clock:
    has_own_unit = column.unit or re.search(r"[(\[]", column.name)
    stated = _stated_unit(column) or (None if has_own_unit else settings.unit)
    if stated and time_unit and stated != time_unit:
        raise ValueError(f"gives its times in {stated}, which contradicts time_unit={time_unit!r}")
    dates = [each for each in columns if has_date(each.sample[0]) and not has_clock(each.sample[0])]
    lacks_date = has_clock(column.sample[0]) and not has_date(column.sample[0])
    return Clock(column, stated or time_unit, dates[0] if dates and lacks_date else None)


def _named(columns: list[Column], name: str | int) -> Column:
    for position, column in enumerate(columns):
        if name == position or str(name).casefold() == column.label.casefold():
            return column
    known = ", ".join(repr(column.label) for column in columns[: 4 * _NAMES_SHOWN])
    raise ValueError(f"has no column {name!r}; it has {known}")


def find_layout(head: list[Line], choices: Choices) -> Layout:
    separator = choices.delimiter or find_separator(head)
    if any(len(line.text.split(separator.strip(" ") or None, MOST_COLUMNS)) > MOST_COLUMNS for line in head):
        raise ValueError(f"has more than the limit of {MOST_COLUMNS:,} columns; {IF_ROWS_ARE_CHANNELS}")
    rows = split(head, separator)
    settings = read_settings(rows)
    outline = find_outline(rows, separator, settings.side_columns, choices)
    columns = [column for column in outline.columns if column.name or any(column.sample)]
    if len(columns) == 1 and any(re.search(r"\b2 channels \(stereo", line.text) for line in head[:3]):
        raise ValueError("has two channels in one column; export them on the same line")

    wanted = [choices.columns] if isinstance(choices.columns, str | int) else choices.columns
    channels = [_named(columns, name) for name in wanted or ()]
    taken = {column.position for column in channels}
    free = (column for column in columns if column.position not in taken)
    candidates = [column for column in free if not _counts_steps(column, settings)]
    clocks = _find_clocks(candidates, settings)
    clock = None
    if choices.time_column is not None:
        clock = _clock(_named(columns, choices.time_column), columns, settings, choices.time_unit)
        clocks = [clock.column, *filter(_may_be_times, clocks)]
    elif clocks:
        clock = _clock(_best_clock(clocks), columns, settings, choices.time_unit)
    elif choices.time_unit and settings.step is None:
        raise ValueError("has no column that is named as a time; say which with time_column (--time-column)")

    without_numbers = []
    if wanted is None:
        taken = {column.position for column in clocks}
        others = (column for column in candidates if column.position not in taken)
        channels = [column for column in others if not _is_annotation(column, outline.has_names)]
        unread = (each for each in outline.columns if each.position not in taken and not _has_numbers(each))
        without_numbers = [column for column in unread if column.name.lower() != "comment"]
    if not channels:
        raise ValueError("has no column of samples")
    return Layout(separator, outline, channels, clock, settings, without_numbers)

"""Tables from instruments, loggers and spreadsheets: a column for each channel, and perhaps one of times."""

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..recording import Recording, from_array
from .body import Block, Body, fault, find_decimal_mark, numeric_columns
from .layout import Choices, Clock, Layout, find_layout, head_of, rises
from .parsers import best_parser
from .rate import JITTER, find_unevenness, rate_of, rounded
from .rows import read_rows_as_channels
from .stamps import DAY, SECOND, Convention, has_date, has_day_or_month_first
from .text import chunks
from .units import TIME_UNITS

_BLOCK = 1 << 16
_FEW_CHANNELS = 8  # so many may well outnumber their samples


def _seconds_from_the_first(stamps: np.ndarray, has_dates: bool) -> np.ndarray:
    """In place. Without dates, a time that goes back by most of a day has passed midnight."""
    if not has_dates:
        for index in np.flatnonzero(stamps[1:] < stamps[:-1])[::-1]:
            if DAY // 2 < stamps[index] - stamps[index + 1] < DAY:
                stamps[index + 1 :] += DAY
    stamps -= int(stamps[0])
    seconds = stamps.view(float)
    for start in range(0, len(stamps), _BLOCK):
        seconds[start : start + _BLOCK] = stamps[start : start + _BLOCK] / SECOND
    return seconds


def _timed(body: Body, clock: Clock, block: Block, jitter: float) -> Recording:
    recording, times = from_array(None, block.samples), block.times
    if times is None or len(times) < 2:
        return recording
    if clock.has_stamps:
        times = _seconds_from_the_first(times, bool(clock.dates) or has_date(clock.column.sample[0]))
    if uneven := find_unevenness(times, jitter):
        problem = uneven.problem
        if uneven.jitter < len(times):
            enough = math.floor(10 * uneven.jitter + 1) / 10
            problem += f"; to accept the samples at their mean rate, give jitter={enough} (--jitter {enough})"
        raise fault(body.line_of(uneven.sample), clock.column, problem)
    if clock.unit is None:
        heading = f"{clock.column.label} {clock.column.unit}".strip()
        hint = f"or the unit of its times, which is not known from {heading!r}, with time_unit (--time-unit)"
        return recording._replace(rate_hint=hint)
    seconds = TIME_UNITS[clock.unit]
    return recording._replace(sr=rate_of(times, seconds), start=float(times[0]) * seconds)


def _untimed(layout: Layout, block: Block, time_axis: int | None) -> Recording:
    recording, settings = from_array(None, block.samples), layout.settings
    if settings.step:
        return recording._replace(sr=rounded(1 / settings.step), start=settings.start)
    if (
        time_axis is None
        and not layout.has_names
        and recording.channels > max(recording.length, _FEW_CHANNELS)
    ):
        raise ValueError(
            f"has {recording.length} rows of {recording.channels} numbers; if each row is a channel give "
            "time_axis=1 (--time-axis 1), and if each column is, time_axis=0"
        )
    return recording


def _read(body: Body, choices: Choices) -> Recording:
    block, layout = body.read(), body.layout
    if layout.clock is None:
        return _untimed(layout, block, choices.time_axis)
    with np.errstate(all="ignore"):  # absurd times overflow, and are then refused
        return _timed(body, layout.clock, block, JITTER if choices.jitter is None else choices.jitter)


def _read_either_way(body: Body, choices: Choices) -> Recording:
    """Of "04/03/2024", the right reading is the one whose times are even."""
    clock = body.layout.clock
    try:
        return _read(body, choices)
    except ValueError as error:
        if clock is None or not has_day_or_month_first((clock.dates or clock.column).sample[0]):
            raise
        try:
            return _read(body._replace(convention=body.convention._replace(day_first=False)), choices)
        except ValueError as other:
            raise (other if "is not a time" in str(error) else error) from None


def _warn_of_times(path: Path, layout: Layout) -> None:
    rising = [column for column in layout.channels if len(column.sample) > _FEW_CHANNELS and rises(column)]
    if rising and len(layout.channels) > 1:
        warnings.warn(
            f"{path}: column {rising[0].label!r} rises steadily, as times do, and is read as a channel; say "
            "which it is with time_column (--time-column) or columns (--columns)",
            stacklevel=5,
        )


def open_table(path: Path, **options: Any) -> Recording:
    head, choices = head_of(chunks(path)), Choices(**options)
    if choices.time_axis in (1, -1):
        return read_rows_as_channels(path, head, choices)
    layout = find_layout(head, choices)
    clock = layout.clock
    hours_first = bool(clock and re.search("h:m", clock.column.name + clock.column.unit, re.IGNORECASE))
    try:
        decimal = choices.decimal or find_decimal_mark(path, layout)
        parser = best_parser(path, numeric_columns(layout))
        body = Body(path, layout, decimal, Convention(hours_first=hours_first), parser)
        recording = _read_either_way(body, choices)
    except ValueError as error:
        raise ValueError(f"{error} [{layout}]") from None
    if clock is None and recording.sr is None and choices.columns is None:
        _warn_of_times(path, layout)
        recording = recording._replace(rate_hint="or name its times with time_column and time_unit")
    names = tuple(column.name for column in layout.channels)
    return recording._replace(names=names if all(names) else ())

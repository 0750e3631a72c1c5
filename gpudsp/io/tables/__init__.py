"""Tables from instruments, loggers and spreadsheets: a column for each channel, and perhaps one of times."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.callers import warn_user
from ..opened import Opened, from_array
from . import rate
from .body import Block, Body, fault, find_decimal_mark, numeric_columns
from .layout import IF_ROWS_ARE_CHANNELS, Clock, Layout, find_layout, head_of, rises
from .outline import Choices
from .parsers import best_parser
from .rows import read_rows_as_channels
from .stamps import DAY, SECOND, Convention, has_date, has_day_or_month_first
from .text import open_text
from .units import TIME_UNITS

_BLOCK = 1 << 16
_FEW_CHANNELS = 8  # So few channels may well outnumber their samples.
_AGREEMENT = 0.01  # A rate in the header may differ so much from that of the times.


def _seconds_from_the_first(stamps: np.ndarray, has_dates: bool) -> np.ndarray:
    """Turn stamps into seconds, in place. Without dates, a time that goes far back has passed midnight."""
    if not has_dates:
        for index in np.flatnonzero(stamps[1:] < stamps[:-1])[::-1]:
            if DAY // 2 < stamps[index] - stamps[index + 1] < DAY:
                stamps[index + 1 :] += DAY
    stamps -= int(stamps[0])
    seconds = stamps.view(float)
    for start in range(0, len(stamps), _BLOCK):
        seconds[start : start + _BLOCK] = stamps[start : start + _BLOCK] / SECOND
    return seconds


def _sr(body: Body, clock: Clock, times: rate.Times, choices: Choices) -> float | None:
    """Return the rate of even times. Uneven ones are an error, unless the user or the header knows better."""
    stated, given, seconds = body.layout.settings.rate, choices.assume_sr, TIME_UNITS.get(clock.unit or "")
    uneven = rate.find_unevenness(times, rate.JITTER if choices.jitter is None else choices.jitter)
    if uneven is None:
        shown = rate.rate_of(times, seconds) if seconds else stated
        return stated if stated and shown and math.isclose(shown, stated, rel_tol=_AGREEMENT) else shown
    step = rate.step_between_pauses(times)
    error = fault(body.line_of(uneven.sample), clock.column, uneven.problem)
    # A column that falls as often as it rises is no bad clock, but a measurement.
    if given and (clock.has_stamps or np.mean(times[1:] < times[:-1]) < 0.25):
        if rate.has_a_pause(times * (seconds or 1 / step / given), given):
            warn_user(f"{body.text.path}: {error}; the samples on either side are joined")
        return given
    if stated and rate.only_wobbles(times * (seconds or 1 / step / stated), stated):
        return stated
    if uneven.jitter < 1:
        enough = math.floor(10 * uneven.jitter + 1) / 10
        raise ValueError(f"{error}; to take the samples at their mean rate, give jitter={enough} (--jitter)")
    likely = f", which seems to be {1 / step / seconds:.4g} Hz" if seconds and step > 0 else ""
    raise ValueError(f"{error}; to ignore the times, give the rate{likely}, with assume_sr (--sr)")


def _timed(body: Body, clock: Clock, block: Block, choices: Choices) -> Opened:
    times, heading = block.times, f"{clock.column.label} {clock.column.unit}".strip()
    if times is None or len(times) < 2:
        return from_array(body.layout.settings.rate, block.samples)
    if clock.has_stamps:
        times = _seconds_from_the_first(times, bool(clock.dates) or has_date(clock.column.sample[0]))
    hint = f"or the unit of its times, which is not known from {heading!r}, with time_unit (--time-unit)"
    start = float(times[0]) * TIME_UNITS.get(clock.unit or "", 0)
    return from_array(_sr(body, clock, times, choices), block.samples)._replace(start=start, rate_hint=hint)


def _untimed(layout: Layout, block: Block, choices: Choices) -> Opened:
    recording, settings = from_array(None, block.samples), layout.settings
    is_wide = not layout.outline.has_names and recording.channels > max(recording.length, _FEW_CHANNELS)
    if is_wide and choices.time_axis is None and not settings.step:
        shape = f"has {recording.length} rows of {recording.channels} numbers"
        raise ValueError(f"{shape}; {IF_ROWS_ARE_CHANNELS}, and if each column is, time_axis=0")
    is_unsure = recording.channels > 1 and choices.columns is None and choices.time_axis is None
    for column, values in zip(layout.channels, block.samples, strict=True) if is_unsure else ():
        if (column is layout.channels[0] or not column.name or rises(column)) and rate.climbs(values):
            raise ValueError(
                f"column {column.label!r} rises as times do; name it in time_column (--time-column) if it "
                "holds them, and otherwise name the channels in columns (--columns)"
            )
    sr = rate.rounded(1 / settings.step) if settings.step else settings.rate
    hint = "or name its times with time_column and time_unit"
    return recording._replace(sr=sr, start=settings.start if settings.step else 0.0, rate_hint=hint)


def _read(body: Body, choices: Choices) -> Opened:
    block, clock = body.read(), body.layout.clock
    with np.errstate(all="ignore"):  # Absurd times overflow, and are then refused.
        return _timed(body, clock, block, choices) if clock else _untimed(body.layout, block, choices)


def _read_either_way(body: Body, choices: Choices) -> Opened:
    """Read dates such as "04/03/2024" in the way that makes the times even."""
    clock = body.layout.clock
    if clock and has_day_or_month_first((clock.dates or clock.column).sample[0]):
        month_first = body._replace(convention=body.convention._replace(day_first=False))
        for either in (body, month_first):
            try:
                return _read(either, choices._replace(assume_sr=None))
            except ValueError as error:
                body = month_first if either is body and "is not a time" in str(error) else body
    return _read(body, choices)


def _in_pairs(recording: Opened, centre_frequency: float) -> Opened:
    """Rows that are I and Q in turn, as complex samples."""
    if recording.length % 2:
        raise ValueError(f"has I and Q in turn, and an odd number of rows, {recording.length}")
    paired = from_array(recording.sr and recording.sr / 2, recording.read().view(complex))
    return paired._replace(start=recording.start, centre_frequency=centre_frequency)


def open_table(path: Path, **options: Any) -> Opened:
    text, choices = open_text(path), Choices(**options)
    head = head_of(text.chunks())
    if choices.time_axis in (1, -1):
        return read_rows_as_channels(text, head, choices)
    layout = find_layout(head, choices)
    clock = layout.clock
    hours_first = bool(clock and re.search("h:m", clock.column.name + clock.column.unit, re.IGNORECASE))
    try:
        decimal = choices.decimal or find_decimal_mark(text, layout)
        parser = best_parser(path, numeric_columns(layout))
        body = Body(text, layout, decimal, Convention(hours_first=hours_first), parser)
        recording = _read_either_way(body, choices)
    except ValueError as error:
        raise ValueError(f"{error} [{layout}]") from None
    if layout.settings.centre_frequency is not None:
        recording = _in_pairs(recording, layout.settings.centre_frequency)
    names = tuple(column.name for column in layout.channels)
    return recording._replace(names=names if all(names) else ())

"""CSV and TSV from instruments and spreadsheets: a column for each channel, and perhaps one of times."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .cells import NUMBER, Row, first_data_row, read_rows, stamp_seconds
from .recording import Recording, Samples, from_slices

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_UNIT_WORDS = {
    "s": "s|secs?|seconds?|sekunden",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]s|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
_TIME_WORDS = {
    "time",
    "times",
    "timer",
    "timestamp",
    "elapsed",
    "zeit",
    "temps",
    "tiempo",
    "seconds",
    "millis",
}
_COUNTER_NAMES = {"", "#", "n", "i", "index", "sample", "samples", "no", "no.", "row"}
_JITTER = 0.02  # of a step, beyond the rounding of the printed times


class Column(NamedTuple):
    name: str
    unit: str  # from a row of its own under the names
    rows: list[int]
    cells: list[str]

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name).lower())

    def fail(self, index: int, problem: str) -> ValueError:
        return ValueError(f"row {self.rows[index]}, column {self.name!r}: {problem}")

    def numbers(self, decimal: str) -> Samples:
        other = ",."[decimal == ","]
        for index, cell in enumerate(self.cells):
            if not cell:
                raise self.fail(index, "the cell is empty")
            if not NUMBER.fullmatch(cell):
                raise self.fail(
                    index,
                    f'"{cell[:40]}" is not a plain number; to leave a column out, name the others in '
                    "columns (--columns)",
                )
            if other in cell:
                raise self.fail(
                    index,
                    f'"{cell}" has "{other}", but the decimal mark is "{decimal}"; remove any thousands '
                    "separators",
                )
        values = np.array([float(cell.replace(",", ".")) for cell in self.cells])
        if not np.isfinite(values).all():
            raise self.fail(int(np.isinf(values).argmax()), "the number is too large")
        return values


def _columns(rows: list[Row]) -> list[Column]:
    first = first_data_row(rows)
    if first == len(rows):
        raise ValueError("holds no rows of numbers")
    data, width = rows[first:], max(len(row.cells) for row in rows[first:])
    filled = [index for index in range(width) if any(row.cells[index:] and row.cells[index] for row in data)]
    # The names are in the last row before the data, or in the one above if that holds units. A title is
    # narrower.
    headers = [
        row.cells + [""] * width
        for row in rows[:first][-2:]
        if sum(map(bool, row.cells)) >= max(len(filled) - 1, min(len(filled), 2))
    ]
    has_units = len(headers) == 2 and any(_unit_in([cell.strip("()[] ").lower()]) for cell in headers[1])
    names, units = (
        headers
        if has_units
        else [headers[-1] if headers else [f"{n + 1}" for n in range(width)], [""] * width]
    )
    numbers = [row.number for row in data]
    return [
        Column(
            names[i].lstrip("# ") or names[i],
            units[i],
            numbers,
            [row.cells[i] if i < len(row.cells) else "" for row in data],
        )
        for i in range(width)
        if i in filled or (headers and names[i])
    ]


def _unit_in(words: list[str]) -> str | None:
    return next(
        (
            unit
            for word in words[::-1]
            for unit, spellings in _UNIT_WORDS.items()
            if re.fullmatch(spellings, word)
        ),
        None,
    )


def _decimal_mark(columns: list[Column]) -> str:
    marked = [
        (column, i)
        for column in columns
        for i, cell in enumerate(column.cells)
        if "," in cell and NUMBER.fullmatch(cell)
    ]
    if marked and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", column.cells[i]) for column, i in marked):
        column, index = marked[0]
        raise column.fail(
            index,
            f'the comma in "{column.cells[index]}" may mark decimals or thousands; if decimals, give '
            'decimal="," (--decimal ,)',
        )
    return "," if marked else "."


def _is_time(column: Column) -> bool:
    """A "T" may be a temperature, so it counts only in lower case or with a unit of time."""
    words = column.words
    is_t = column.name == "t" or (words[:1] == ["t"] and _unit_in(words[1:]) is not None)
    return is_t or not _TIME_WORDS.isdisjoint(words) or stamp_seconds(column.cells[0]) is not None


def _is_annotation(column: Column) -> bool:
    """Remarks, of which none begins like a number, or a row counter."""
    if any(column.cells) and not any(re.match(r"\W*\d", cell) for cell in column.cells):
        return True
    return column.name.lower() in _COUNTER_NAMES and any(
        column.cells == list(map(str, range(start, start + len(column.cells)))) for start in (0, 1)
    )


def _step(column: Column, times: Samples) -> float:
    """The spacing of evenly spaced times, in their own unit."""
    steps = np.diff(times)
    typical, mean = np.median(steps), steps.mean()
    digits = (
        re.fullmatch(r".*?(?:[.,](\d*))?(?:[eE]([+-]?\d+))?(?:Z|[+-]\d\d:\d\d)?", cell)
        for cell in column.cells
    )
    resolution = min(10.0 ** (int(found[2] or 0) - len(found[1] or "")) for found in digits if found)
    tolerance = _JITTER * typical + (resolution if 2 * resolution <= typical else 0)
    if (faulty := (steps <= 0) | (abs(steps - typical) > tolerance)).any():
        index = int(faulty.argmax())
        problem = (
            "the time does not increase"
            if steps[index] <= 0
            else "a gap"
            if steps[index] > 1.5 * typical
            else "uneven sampling"
        )
        raise column.fail(
            index + 1, f"{problem}: a step of {steps[index]:.6g}, where the usual one is {typical:.6g}"
        )
    drift = abs(times - times[0] - mean * np.arange(len(times)))
    if drift.max() > mean:
        raise column.fail(
            int(drift.argmax()),
            f"uneven sampling: the rate changes, leaving this sample {drift.max() / mean:.1f} steps off",
        )
    return float(mean)


def _rate(column: Column, decimal: str, time_unit: str | None) -> float | None:
    stamps = (
        [stamp_seconds(cell) for cell in column.cells] if stamp_seconds(column.cells[0]) is not None else None
    )
    if stamps and None in stamps:
        raise column.fail(stamps.index(None), f'"{column.cells[stamps.index(None)][:40]}" is not a time')
    stated = "s" if stamps else _unit_in([*column.words, column.unit.strip("()[] ").lower()])
    if stated and time_unit and stated != time_unit:
        raise ValueError(f"gives its times in {stated}, which contradicts time_unit={time_unit!r}")
    times = np.array(stamps) if stamps else column.numbers(decimal)
    step, unit = _step(column, times) if len(times) > 1 else None, stated or time_unit
    return float(f"{1 / (step * TIME_UNITS[unit]):.9g}") if step and unit else None


def _named(columns: list[Column], name: str | int) -> Column:
    for number, column in enumerate(columns):
        if name == number or str(name).casefold() == column.name.casefold():
            return column
    raise ValueError(f"has no column {name!r}; it has {', '.join(repr(column.name) for column in columns)}")


def open_table(
    path: Path,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Recording:
    table = _columns(read_rows(path, delimiter))
    chosen = (
        None
        if columns is None
        else [_named(table, name) for name in ([columns] if isinstance(columns, str | int) else columns)]
    )
    clocks = (
        [_named(table, time_column)]
        if time_column is not None
        else [column for column in table if _is_time(column) and column not in (chosen or ())]
    )
    if len(clocks) > 1:
        raise ValueError(
            f"has times in {' and '.join(repr(column.name) for column in clocks)}; choose one with "
            "time_column (--time-column)"
        )
    if time_unit and not clocks:
        raise ValueError(
            "has no column that is named as a time; say which it is with time_column (--time-column)"
        )
    if chosen is None:
        chosen = [column for column in table if column not in clocks and not _is_annotation(column)]
    if not chosen:
        raise ValueError("has no column of samples")
    decimal = decimal or _decimal_mark(clocks + chosen)
    samples = np.stack([column.numbers(decimal) for column in chosen])
    sr = _rate(clocks[0], decimal, time_unit) if clocks else None
    return from_slices(
        sr, len(samples), samples.shape[1], samples.dtype, lambda start, stop: samples[:, start:stop]
    )

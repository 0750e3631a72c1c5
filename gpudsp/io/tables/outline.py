"""Finds where a table's data begin, and what its columns are called."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .cells import MISSING, SPACES, Row, is_value
from .settings import KEYS, key_of
from .units import names_a_time, unit_in

MOST_HEADER_ROWS = 2000
ROWS_SAMPLED = 200
_ROWS_VOTING = 5
_MOST_NAME_ROWS = 4  # These are names, units, and up to two rows of a logger's notes.


class Choices(NamedTuple):
    """The things that the user has said about a table."""

    time_column: str | int | None = None
    time_unit: str | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    time_axis: int | None = None
    jitter: float | None = None
    assume_sr: float | None = None


class Column(NamedTuple):
    position: int
    name: str  # It is empty if the table has no names.
    unit: str  # It comes from a row of its own under the names.
    sample: list[str]  # These are its first cells.

    @property
    def label(self) -> str:
        return self.name or str(self.position + 1)


class Outline(NamedTuple):
    first_line: int  # The data begin there.
    width: int  # A usual row of the data has so many cells.
    most_cells: int  # None of the first rows has more.
    columns: list[Column]
    has_names: bool


def _value_positions(rows: list[Row], ignored: frozenset[int]) -> tuple[int, ...]:
    """Return where the last rows have their numbers and times."""
    votes: Counter[tuple[int, ...]] = Counter()
    for row in reversed(rows):
        positions = tuple(i for i, cell in enumerate(row.cells) if i not in ignored and is_value(cell))
        if positions and not row.is_comment:
            votes[positions] += 1
        if votes.total() == _ROWS_VOTING:
            break
    if not votes:
        raise ValueError(f"holds no rows of numbers, within the limit of {MOST_HEADER_ROWS:,} header rows")
    return max(votes, key=lambda positions: (votes[positions], len(positions)))


def _is_damaged_data(suspect: Row, above: Row | None, positions: tuple[int, ...]) -> bool:
    """A damaged row must not pass for a header: it is one only if it has no better above it."""
    first = suspect.cell(positions[0])
    is_label = suspect.cells[0].endswith(":") or key_of(suspect.cells[0]) in KEYS or names_a_time(first)
    values = [is_value(suspect.cell(position)) for position in positions]
    if suspect.is_comment or is_label:  # Settings may stand beside data.
        return not suspect.is_comment and positions[0] > 2 and any(values)
    if MISSING.fullmatch(first):
        return True
    if values[0] and positions[0] == 0 and len(suspect.cells) > positions[-1]:
        return True
    if above is None or len(above.cells) < len(suspect.cells) or not any(values):
        return False
    if any(suspect.cell(each) == above.cell(each) and not is_value(above.cell(each)) for each in positions):
        return True  # This is a sensor's word for no reading, which a header would not repeat.
    return all(above.cell(position) for position in positions[1:]) and not any(map(is_value, above.cells))


def _is_pandas_header(row: Row, below: list[Row], choices: Choices) -> bool:
    """pandas names columns 0, 1, ..., and writes a whole number in a column of fractions as "0.0"."""
    if row.cells != list(map(str, range(len(row.cells)))) or not below:
        return False
    if choices.header is not None:
        return choices.header
    columns = [[each.cell(index) for each in below] for index in range(len(row.cells))]
    are_whole = [{cell.lstrip("-").isdigit() for cell in column if cell} for column in columns]
    if {True, False} in are_whole or are_whole == [{True}]:
        return False
    if any(cell.endswith(".0") for column in columns for cell in column):
        return True
    if len(columns) > 2 and {True} not in are_whole:
        return True
    if choices.time_axis == 0:
        return False
    raise ValueError(
        f"row {row.number} may be pandas' names for the columns, or samples; give header=True (--header) "
        "for names, or header=False (--no-header)"
    )


def _first_data_row(rows: list[Row], positions: tuple[int, ...], choices: Choices) -> int:
    def is_data(row: Row) -> bool:
        has_key = positions[0] > 0 and row.cells[0].endswith(":")
        return not row.is_comment and not has_key and all(is_value(row.cell(each)) for each in positions)

    # LabVIEW's header has rows of numbers too. Its names start with this one.
    earliest = next((index for index, row in enumerate(rows) if row.cells[0] == "X_Value"), 0)
    first = next((index for index in range(earliest, len(rows)) if is_data(rows[index])), len(rows) - 1)
    is_top = all(row.is_comment for row in rows[:first])
    if is_top and _is_pandas_header(rows[first], rows[first + 1 : first + ROWS_SAMPLED], choices):
        return first + 1
    while first and _is_damaged_data(rows[first - 1], rows[first - 2] if first > 1 else None, positions):
        first -= 1
    if first > MOST_HEADER_ROWS:
        raise ValueError(f"has more than the limit of {MOST_HEADER_ROWS:,} header rows")
    return first


def _header_cells(row: Row, separator: str) -> list[str]:
    """Return a header's cells, without the "#" of `numpy.savetxt`."""
    cells = row.cells
    if separator != SPACES:
        return [cells[0].lstrip("# ") or cells[0], *cells[1:]]
    # A unit in brackets belongs to the name before it.
    return re.findall(r"[^ ]+(?: [(\[][^ ]*[)\]])?", " ".join(cells).lstrip("# "))


def _names_and_units(headers: list[Row], filled: list[int]) -> tuple[Row, Row]:
    """The names are in the last wide row before the data, unless one above that is better."""
    least = max(len(filled) - 1, min(len(filled), 2))
    wide = [row for row in headers[-_MOST_NAME_ROWS:] if sum(bool(row.cell(i)) for i in filled) >= least]
    wide = [row for row in wide if not row.cells[0].endswith(":")]
    nothing = Row(0, [])
    if len(wide) < 2:
        return (wide[0] if wide else nothing), nothing
    above, last = wide[-2:]
    is_adjacent = headers.index(last) - headers.index(above) == 1
    has_units = any(map(_is_a_unit, last.cells)) or "increment" in map(key_of, above.cells)
    if is_adjacent and has_units and not _is_setting(above):
        return above, last
    if any(map(names_a_time, last.cells)):
        return last, nothing
    for names, units in itertools.pairwise(wide):
        if names.cell(0).lower() == "timestamp":  # Campbell's loggers put two rows under the names.
            return names, units
    return last, nothing


def _is_a_unit(cell: str) -> bool:
    word = cell.strip("()[] ").lower()
    return word.isalpha() and bool(unit_in(word)) and not word.startswith("time")


def _is_setting(row: Row) -> bool:
    return key_of(row.cells[0]) in KEYS and not any(row.cells[3:])


def find_outline(rows: list[Row], separator: str, ignored: frozenset[int], choices: Choices) -> Outline:
    """Find the outline from the first rows of a file. The `ignored` columns hold settings."""
    positions = _value_positions(rows, ignored)
    first = _first_data_row(rows, positions, choices)
    data = [row for row in rows[first : first + ROWS_SAMPLED] if not row.is_comment] or [rows[first]]
    width = max(len(row.cells) for row in data)
    filled = [i for i in range(width) if i not in ignored and any(row.cell(i) for row in data)]
    headers = [Row(row.number, _header_cells(row, separator) or [""]) for row in rows[:first]]
    names, units = _names_and_units(headers, filled)
    kept = (i for i in range(width) if i not in ignored)
    columns = [Column(i, names.cell(i), units.cell(i), [row.cell(i) for row in data]) for i in kept]
    return Outline(data[0].number, len(data[-1].cells), width, columns, bool(names.cells))

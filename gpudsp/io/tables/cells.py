"""Splits lines into cells, and tells what a cell holds."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from .stamps import is_stamp
from .text import Line

SPACES = " "  # As a separator, this means any run of white space.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_LINES_SAMPLED = 200
_CHARACTERS_SAMPLED = 4000  # So many are looked at in each line.
_LONGEST_VALUE = 400

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
MISSING = re.compile(r"[+-]?(nan|inf|infinity|\N{INFINITY}|null|none|n/?a|#n/a|#[a-z/0]+[!?])", re.IGNORECASE)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # A spreadsheet's #N/A is no comment.


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if 0 <= index < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_VALUE and bool(_NUMBER.fullmatch(cell))


def number(cell: str) -> float:
    return float(cell.replace(",", "."))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _cells(line: Line, separator: str) -> list[str]:
    if '"' not in line.text:
        return line.text.split() if separator == SPACES else line.text.split(separator)
    text = line.text.strip() if separator == SPACES else line.text
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"row {line.number} cannot be read: {error}") from None


def is_empty_row(line: Line, separator: str, width: int) -> bool:
    """Return whether it has all its cells and nothing in them, as opposed to a blank line."""
    has_cells = line.text.count(separator) >= width - 1 if width > 1 else '"' in line.text
    return has_cells and not line.text.replace(separator, "").strip('" \t')


def split(lines: Iterable[Line], separator: str) -> list[Row]:
    """Split the lines into cells, and leave out the rows whose cells are all empty."""
    rows = []
    for line in lines:
        cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in _cells(line, separator)]
        if any(cells):
            rows.append(Row(line.number, cells))
    return rows


def _splits_values(lines: list[Line], separator: str) -> bool:
    with_values = [row for row in split(lines, separator) if any(map(is_value, row.cells))]
    several = [row for row in with_values if len(row.cells) > 1]
    return bool(several) and 2 * len(several) >= len(with_values)


def _comma_or_none(lines: list[Line]) -> str:
    """If every line would also do as one number with a decimal comma, only the header can tell."""
    rows = split(lines, "\t")
    are_values = [is_value(row.cells[0]) for row in rows]
    first = are_values.index(True) if True in are_values else None
    if first is None or not all(are_values[first:]):
        return ","
    if first == 0:
        problem = f'row {rows[0].number}: "{rows[0].cells[0]}" may be one number or two'
        raise ValueError(f"{problem}; add a header row, or give delimiter (--delimiter)")
    return "," if "," in rows[first - 1].cells[0] else "\t"


def find_separator(lines: list[Line]) -> str:
    """Return the first separator that splits the last lines into several values. A tab stands for none."""
    sample = [Line(line.number, line.text[:_CHARACTERS_SAMPLED]) for line in lines[-_LINES_SAMPLED:]]
    for separator in _SEPARATORS:
        if _splits_values(sample, separator):
            return _comma_or_none(lines) if separator == "," else separator
    return "\t"

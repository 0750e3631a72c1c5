"""Splits a delimited text file into cells, whatever its encoding, separator and decimal mark."""

import codecs
import csv
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SEPARATORS = ("\t", ";", "|", ",", " ")
_LINES_SAMPLED = 200

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)", re.ASCII)
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|null|none|n/?a|#n/a|#[a-z/0]+[!?])", re.IGNORECASE)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #N/A
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:.*")


class Row(NamedTuple):
    number: int  # the line, as an editor or a spreadsheet counts it
    cells: list[str]


def _decoded(raw: bytes) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:400]:
        encoding = "utf-16-be" if raw[:400:2].count(0) > raw[1:400:2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding in (None, "utf-8-sig"):  # every legacy code page spells numbers alike
            return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        raise ValueError(f"is not text: it does not decode as {encoding}") from None


def stamp_seconds(cell: str) -> float | None:
    """A time of day or an ISO date and time, in seconds."""
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if not _DATE.fullmatch(cell):
        return None
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or stamp_seconds(cell) is not None


def is_data(row: Row) -> bool:
    """Titles, names and units start with a word."""
    return is_value(next(cell for cell in row.cells if cell))


def first_data_row(rows: list[Row]) -> int:
    """A damaged first row must not pass for a header: it looks like one only if it has no better above it."""
    first = next((index for index, row in enumerate(rows) if is_data(row)), len(rows))
    while 0 < first < len(rows):
        suspect, above = rows[first - 1].cells, rows[first - 2].cells if first > 1 else []
        has_header = len(above) == len(suspect) > 1 and all(above[1:]) and not any(map(is_value, above))
        if not (_MISSING.fullmatch(suspect[0]) or (has_header and any(map(is_value, suspect)))):
            break
        first -= 1
    return first


def _rows(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    rows: list[Row] = []
    for number, line in lines:
        try:
            cells = (
                line.split()
                if separator == " "
                else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if '"' in line
                else line.split(separator)
            )
        except csv.Error as error:
            raise ValueError(f"row {number} cannot be read: {error}") from None
        cells = cells[1:] if separator == " " and cells[0] == "#" and not rows else cells  # as numpy.savetxt
        cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
        if any(cells):
            rows.append(Row(number, cells))
    return rows


def _separator(lines: list[tuple[int, str]]) -> str:
    """The first that splits the last lines into several values. A comma may be a decimal mark instead."""
    sample = lines[-_LINES_SAMPLED:]
    for separator in _SEPARATORS:
        rows = _rows(sample, separator)
        split = [row for row in rows if len(row.cells) > 1 and any(map(is_value, row.cells))]
        if 2 * len(split) < sum(any(map(is_value, row.cells)) for row in rows) or not split:
            continue
        whole = _rows(lines, "\t")
        data = [row for row in whole if is_data(row)]
        if (
            separator != ","
            or len(data) < len(whole) - _LINES_SAMPLED
            or not data
            or not all(map(is_data, whole[whole.index(data[0]) :]))
        ):
            return separator
        # Every line would also do as one number with a decimal comma, so only the header can tell.
        header = whole[: whole.index(data[0])][-1:]
        if not header:
            raise ValueError(
                f'row {data[0].number}: "{data[0].cells[0]}" may be one number or two; add a header '
                "row, or give delimiter (--delimiter)"
            )
        return "," if "," in header[0].cells[0] else "\t"
    return "\t"


def read_rows(path: Path, delimiter: str | None) -> list[Row]:
    """Without empty rows, or comments after the data has begun."""
    numbered = enumerate(re.split(r"\r\n|\r|\n", _decoded(path.read_bytes()).rstrip("\x1a\0")), 1)
    lines = [(number, line.lstrip("\ufeff")) for number, line in numbered if line.strip()]
    rows = _rows(lines, delimiter or _separator(lines))
    first = first_data_row(rows)
    return rows[:first] + [row for row in rows[first:] if not _COMMENT.match(row.cells[0])]

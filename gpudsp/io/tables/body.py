"""The second step of reading a table: its numbers, a chunk at a time.

A library parses a chunk that is regular. Any other is gone through cell by cell, which names the fault.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..opened import Samples
from .cells import Row, is_empty_row, is_number, number, split
from .layout import Layout
from .outline import Column
from .parsers import REMARK_TYPE, Parser
from .stamps import Convention, many_nanoseconds, nanoseconds
from .text import Chunk, Text

_SWAP_MARKS = str.maketrans(".,", ",.")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_STAMP_TYPE = "S48"
_OTHER_COLUMNS = "to leave a column out, name the others in columns (--columns)"


class Block(NamedTuple):
    samples: Samples
    # They are whole nanoseconds for stamps, and otherwise as they are written.
    times: np.ndarray[Any, Any] | None
    empty_row: int | None = None  # This is the first empty row after these samples.


def fault(row: int, column: Column, problem: str) -> ValueError:
    return ValueError(f"row {row}, column {column.label!r}: {problem}")


def _data_rows(chunk: Chunk, layout: Layout) -> list[Row]:
    """Keysight's oscilloscopes write times with no samples at each end of a record."""
    rows = [row for row in split(chunk.lines(), layout.separator) if not row.is_comment]
    is_keysight = layout.clock is not None and layout.clock.column.name.lower() == "x-axis"

    def is_blank(row: Row) -> bool:
        return is_keysight and not any(row.cell(each.position) for each in layout.channels)

    while chunk.is_last and rows and is_blank(rows[-1]):
        rows.pop()
    filled = next((index for index, row in enumerate(rows) if not is_blank(row)), 0)
    return rows[filled:] if chunk.first_line == layout.outline.first_line else rows


def numeric_columns(layout: Layout) -> list[Column]:
    clock = layout.clock
    return layout.channels + ([clock.column] if clock and not clock.has_stamps else [])


def find_decimal_mark(text: Text, layout: Layout) -> str:
    """Return the mark of the first number that settles it."""
    doubt = None
    for chunk in text.chunks(layout.outline.first_line):
        if "," not in chunk.text or (layout.separator == "," and '"' not in chunk.text):
            continue
        has_point = False
        for row in _data_rows(chunk, layout):
            for column in numeric_columns(layout):
                cell = row.cell(column.position)
                has_point |= "." in cell
                if "," not in cell or not is_number(cell):
                    continue
                if not _MAY_BE_THOUSANDS.fullmatch(cell):
                    return ","
                problem = f'the comma in "{cell}" may mark decimals or thousands; if decimals, give'
                doubt = doubt or fault(row.number, column, f'{problem} decimal="," (--decimal ,)')
        if has_point:
            break
    if doubt:
        raise doubt
    return "."


class Body(NamedTuple):
    text: Text
    layout: Layout
    decimal: str
    convention: Convention
    parser: Parser

    def _in_bulk(self, chunk: Chunk) -> Block:
        """It raises ValueError on anything irregular."""
        layout, clock = self.layout, self.layout.clock
        text, separator = chunk.text, layout.separator
        if self.decimal == ",":
            text, separator = text.translate(_SWAP_MARKS), separator.translate(_SWAP_MARKS)
        stamped = [each for each in (clock.dates, clock.column) if each] if clock and clock.has_stamps else []
        types = {each.position: "f8" for each in numeric_columns(layout)}
        types |= {each.position: _STAMP_TYPE for each in stamped}
        types |= {each.position: REMARK_TYPE for each in layout.without_numbers}
        if max(types) >= layout.outline.width or ("#" in text and re.search(r'^[ "]*#', text, re.MULTILINE)):
            raise ValueError
        table = self.parser(text, separator, layout.outline.width, types)
        numbers = np.stack([table[each.position] for each in numeric_columns(layout)])
        remarks = (table[each.position] for each in layout.without_numbers)
        words = {word.strip() for column in remarks for word in column[column != ""].tolist()}
        if not np.isfinite(numbers).all() or any(map(is_number, words)):
            raise ValueError
        if not stamped:
            return Block(numbers[: len(layout.channels)], numbers[-1] if clock else None)
        parts: list[Any] = [np.strings.strip(table[each.position]) for each in stamped]
        stamps = parts[0] + b" " + parts[1] if len(parts) == 2 else parts[0]
        if self.decimal == ",":
            stamps = np.strings.replace(stamps, b",", b".")
        return Block(numbers, many_nanoseconds(stamps, self.convention))

    def _number(self, row: Row, column: Column) -> float:
        cell, other = row.cell(column.position), self.decimal.translate(_SWAP_MARKS)
        if not cell:
            raise fault(row.number, column, f"the cell is empty; {_OTHER_COLUMNS}")
        if not is_number(cell):
            raise fault(row.number, column, f'"{cell[:40]}" is not a plain number; {_OTHER_COLUMNS}')
        if other in cell:
            problem = f'"{cell}" has "{other}", but the decimal mark is "{self.decimal}"'
            raise fault(row.number, column, f"{problem}; remove any thousands separators")
        if not math.isfinite(value := number(cell)):
            raise fault(row.number, column, "the number is too large")
        return value

    def _time(self, row: Row) -> float:
        clock = self.layout.clock
        assert clock is not None
        if not clock.has_stamps:
            return self._number(row, clock.column)
        stamp = " ".join(row.cell(each.position) for each in (clock.dates, clock.column) if each)
        if (moment := nanoseconds(stamp, self.convention)) is None:
            raise fault(row.number, clock.column, f'"{stamp[:40]}" is not a time')
        return moment

    def _cell_by_cell(self, chunk: Chunk, empty_row: int | None = None) -> Block:
        layout, samples, times = self.layout, [], []
        # With times, an empty row hides nothing, since samples that are missing would leave a gap.
        lines, width = [] if layout.clock else chunk.lines(), layout.outline.width
        empty_rows = (line.number for line in lines if is_empty_row(line, layout.separator, width))
        empty_row = empty_row or next(empty_rows, None)
        for row in _data_rows(chunk, layout):
            if empty_row and empty_row < row.number:
                raise ValueError(f"row {empty_row} is empty; fill in its samples, or else delete it")
            if any(map(is_number, row.cells[layout.outline.most_cells :])):
                raise ValueError(f"row {row.number} has more numbers than the rows at the start")
            if late := next((c for c in layout.without_numbers if is_number(row.cell(c.position))), None):
                start = f'its numbers start here, after cells such as "{late.sample[0][:40]}"'
                raise fault(row.number, late, f"{start}; {_OTHER_COLUMNS}")
            if layout.clock:
                times.append(self._time(row))
            samples.append([self._number(row, column) for column in layout.channels])
        by_channel = np.array(samples, float).reshape(-1, len(layout.channels)).T
        return Block(by_channel, np.array(times) if layout.clock else None, empty_row)

    def _parse(self, chunk: Chunk) -> Block:
        try:
            return self._in_bulk(chunk)
        except (ValueError, TypeError):  # NumPy refuses some separators with a TypeError.
            return self._cell_by_cell(chunk)

    def _chunks(self) -> Iterator[Chunk]:
        return self.text.chunks(self.layout.outline.first_line)

    def read(self) -> Block:
        """Read into arrays that are allocated once, since joining the chunks would need twice the memory."""
        channels, clock = len(self.layout.channels), self.layout.clock
        most = sum(min(each.text.count("\n"), len(each.text) // channels) + 1 for each in self._chunks())
        samples = np.empty((channels, most))
        times = np.empty(most, np.int64 if clock.has_stamps else float) if clock else None
        count, empty_row = 0, None
        for chunk in self._chunks():
            block = self._cell_by_cell(chunk, empty_row) if empty_row else self._parse(chunk)
            empty_row = block.empty_row
            place = slice(count, count + block.samples.shape[1])
            samples[:, place] = block.samples
            if times is not None:
                times[place] = block.times
            count = place.stop
        return Block(samples[:, :count], None if times is None else times[:count])

    def line_of(self, index: int) -> int:
        """Return where a sample stands. Only an error needs it, so it is looked for again."""
        for chunk in self._chunks():
            count = self._parse(chunk).samples.shape[1]
            if index < count:
                return _data_rows(chunk, self.layout)[index].number
            index -= count
        raise ValueError("changed while it was read")

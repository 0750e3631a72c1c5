"""The second step of reading a table: its numbers, a chunk at a time.

A library parses a chunk that is regular. Any other is gone through cell by cell, which names the fault.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..recording import Samples
from .cells import Row, is_number, number, split
from .layout import Layout
from .outline import Column
from .parsers import Parser
from .stamps import Convention, many_nanoseconds, nanoseconds
from .text import Chunk, chunks

_SWAP_MARKS = str.maketrans(".,", ",.")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_STAMP_TYPE = "S48"


class Block(NamedTuple):
    samples: Samples
    times: np.ndarray[Any, Any] | None  # whole nanoseconds for stamps, and otherwise as they are written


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
    return rows[filled:] if chunk.first_line == layout.first_line else rows


def numeric_columns(layout: Layout) -> list[Column]:
    clock = layout.clock
    return layout.channels + ([clock.column] if clock and not clock.has_stamps else [])


def find_decimal_mark(path: Path, layout: Layout) -> str:
    """From the first number that settles it."""
    doubt = None
    for chunk in chunks(path, layout.first_line):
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
                problem = f'the comma in "{cell}" may mark decimals or thousands'
                doubt = doubt or fault(
                    row.number, column, f'{problem}; if decimals, give decimal="," (--decimal ,)'
                )
        if has_point:
            break
    if doubt:
        raise doubt
    return "."


class Body(NamedTuple):
    path: Path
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
        if max(types) >= layout.width or ("#" in text and re.search(r'^[ "]*#', text, re.MULTILINE)):
            raise ValueError
        table = self.parser(text, separator, layout.width, types)
        numbers = np.stack([table[each.position] for each in numeric_columns(layout)])
        if not np.isfinite(numbers).all():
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
            raise fault(row.number, column, "the cell is empty")
        if not is_number(cell):
            cure = "to leave a column out, name the others in columns (--columns)"
            raise fault(row.number, column, f'"{cell[:40]}" is not a plain number; {cure}')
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

    def _cell_by_cell(self, chunk: Chunk) -> Block:
        layout, samples, times = self.layout, [], []
        for row in _data_rows(chunk, layout):
            if any(map(is_number, row.cells[layout.most_cells :])):
                raise ValueError(f"row {row.number} has more numbers than the rows at the start")
            if layout.clock:
                times.append(self._time(row))
            samples.append([self._number(row, column) for column in layout.channels])
        by_channel = np.array(samples, float).reshape(-1, len(layout.channels)).T
        return Block(by_channel, np.array(times) if layout.clock else None)

    def _parse(self, chunk: Chunk) -> Block:
        try:
            return self._in_bulk(chunk)
        except (ValueError, TypeError):  # NumPy refuses some separators with a TypeError
            return self._cell_by_cell(chunk)

    def _chunks(self) -> Iterator[Chunk]:
        return chunks(self.path, self.layout.first_line)

    def read(self) -> Block:
        """Into arrays that are allocated once, since joining the chunks would need twice the memory."""
        channels, clock = len(self.layout.channels), self.layout.clock
        most = sum(min(each.text.count("\n"), len(each.text) // channels) + 1 for each in self._chunks())
        samples = np.empty((channels, most))
        times = np.empty(most, np.int64 if clock.has_stamps else float) if clock else None
        count = 0
        for block in map(self._parse, self._chunks()):
            place = slice(count, count + block.samples.shape[1])
            samples[:, place] = block.samples
            if times is not None:
                times[place] = block.times
            count = place.stop
        return Block(samples[:, :count], None if times is None else times[:count])

    def line_of(self, index: int) -> int:
        """Where a sample stands. Only an error needs it, so it is looked for again."""
        for chunk in self._chunks():
            count = self._parse(chunk).samples.shape[1]
            if index < count:
                return _data_rows(chunk, self.layout)[index].number
            index -= count
        raise ValueError("changed while it was read")

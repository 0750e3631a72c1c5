"""A text file as chunks of whole lines, whatever its encoding and its line ends."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

LONGEST_LINE = 32_000_000  # characters
_CHUNK = 1 << 19

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Line(NamedTuple):
    number: int  # as an editor or a spreadsheet counts it
    text: str


class Chunk(NamedTuple):
    first_line: int
    text: str
    is_last: bool

    def lines(self) -> list[Line]:
        """Without the blank ones."""
        numbered = enumerate(self.text.split("\n"), self.first_line)
        return [Line(number, text.lstrip("\ufeff")) for number, text in numbered if text.strip()]


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if 5 * (sample := start[:400].rstrip(b"\0")).count(0) > len(sample):
        return "utf-16-be" if start[:400:2].count(0) > start[1:400:2].count(0) else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:  # every legacy code page spells numbers alike
        return "utf-8" if start.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"


def chunks(path: Path, first_line: int = 1) -> Iterator[Chunk]:
    with path.open("rb") as binary:
        encoding = _encoding(binary.read(_CHUNK))
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(first_line - 1):
            file.readline(LONGEST_LINE + _CHUNK + 1)
        text = file.read(_CHUNK)
        while text:
            text += file.readline(LONGEST_LINE)
            line_ends = text.count("\n")
            if len(text) - text.rfind("\n", 0, -1) > LONGEST_LINE:
                row = first_line + text.count("\n", 0, -1)
                raise ValueError(f"row {row} is longer than the limit of {LONGEST_LINE:,} characters")
            following = file.read(_CHUNK)
            # Old programs end a file with Ctrl-Z, and loggers that lose power with zeros.
            yield Chunk(first_line, text if following else text.rstrip("\x1a\0"), not following)
            first_line, text = first_line + line_ends, following

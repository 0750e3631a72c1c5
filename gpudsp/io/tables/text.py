"""A text file as chunks of whole lines, whatever its encoding and its line ends."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

LONGEST_LINE = 32_000_000  # This counts characters.
_CHUNK = 1 << 19

_SAMPLE_BYTES = 1 << 16
# Every other code page spells numbers as Latin-1 does, which can decode any bytes.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


class Line(NamedTuple):
    number: int  # It is counted as in an editor or a spreadsheet.
    text: str


class Chunk(NamedTuple):
    first_line: int
    text: str
    is_last: bool

    def lines(self) -> list[Line]:
        numbered = enumerate(self.text.split("\n"), self.first_line)
        return [Line(number, text.lstrip("\ufeff")) for number, text in numbered if text]


class Text(NamedTuple):
    path: Path
    encoding: str

    def chunks(self, first_line: int = 1) -> Iterator[Chunk]:
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for _ in range(first_line - 1):
                file.readline(LONGEST_LINE + _CHUNK + 1)
            text = file.read(_CHUNK)
            while text:
                text += file.readline(LONGEST_LINE)
                if len(text) - text.rfind("\n", 0, -1) > LONGEST_LINE:
                    row = first_line + text.count("\n", 0, -1)
                    raise ValueError(f"row {row} is longer than the limit of {LONGEST_LINE:,} characters")
                following = file.read(_CHUNK)
                # Old programs end a file with Ctrl-Z, and loggers that lose power with zeros.
                yield Chunk(first_line, text if following else text.rstrip("\x1a\0"), not following)
                first_line, text = first_line + text.count("\n"), following


def open_text(path: Path) -> Text:
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    from charset_normalizer import from_bytes  # It is imported only now, since a bare GPU machine lacks it.

    return Text(path, from_bytes(start, cp_isolation=_ENCODINGS, threshold=math.inf)[0].encoding)

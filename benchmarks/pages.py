"""Prints tables in Markdown as they are measured, and writes their figures into the manual.

In a page of the manual, a table follows a comment that holds its title. The table's own header says which of
the columns it shows, so the targets stay out. Rows that were not measured keep their figures.
"""

import re
from collections.abc import Iterable
from pathlib import Path

Rows = dict[str, dict[str, str]]  # A row is named by its first cell, and a cell by its column.

RESULTS = "Results"
# These workloads are shown among the results, under plainer names, and not in their own tables.
HEADLINES = {
    "power spectrogram": "Power spectrogram",
    "inverse STFT": "Inverse STFT",
    "log-mel": "Log-mel spectrogram",
    "Welch": "Welch's spectral density",
    "FIR, 513 taps": "FIR filter of 513 taps",
    "2D convolution, 31 x 31": "Image filter of 31 x 31",
    "resample 44100 to 16000": "Resampling from 44.1 to 16 kHz",
    "sosfilt, 64 x 160,000": "Recursive filter of order 8",
    "multi-resolution loss": "Spectral loss and its gradient",
    "fft 4096 x 1024": "FFTs of 1024 points",
}

_TABLE = re.compile(r"<!-- (.+) -->\n\n((?:\|.*\n)+)")

measured: dict[str, Rows] = {}  # These are the tables so far, by their titles.


def _line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


class Table:
    def __init__(self, title: str, *columns: str, has_headlines: bool = False) -> None:
        self._title, self._columns, self._has_headlines = title, columns, has_headlines
        print(f"\n### {title}\n", _line(columns), _line(["---"] * len(columns)), sep="\n")

    def add(self, name: object, *cells: object) -> None:
        print(_line([name, *cells]), flush=True)
        title, shown = self._title, str(name)
        if self._has_headlines and shown in HEADLINES:
            title, shown = RESULTS, HEADLINES[shown]
        row = measured.setdefault(title, {}).setdefault(shown, {})
        row.update(zip(self._columns[1:], map(str, cells), strict=True))


def _parsed(table: str) -> tuple[list[str], Rows]:
    header, _, *lines = ([cell.strip() for cell in line[1:-1].split("|")] for line in table.splitlines())
    return header, {name: dict(zip(header[1:], cells, strict=True)) for name, *cells in lines}


def tables_of(page: Path) -> dict[str, Rows]:
    return {title: _parsed(table)[1] for title, table in _TABLE.findall(page.read_text("utf-8"))}


def _with_new_figures(match: re.Match[str]) -> str:
    title, (header, rows) = match[1], _parsed(match[2])
    for name, cells in measured.get(title, {}).items():
        rows[name] = rows.get(name, {}) | cells
    body = ([name, *(cells.get(column, "") for column in header[1:])] for name, cells in rows.items())
    lines = map(_line, [header, ["---"] * len(header), *body])
    return "\n".join([f"<!-- {title} -->", "", *lines, ""])


def update(page: Path) -> None:
    page.write_text(_TABLE.sub(_with_new_figures, page.read_text("utf-8")), "utf-8")

"""The library parsers of a regular chunk. Each raises ValueError or TypeError on any other."""

import importlib.util
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .cells import SPACES
from .outline import Column

Types = dict[int, str]  # These are NumPy's types for the columns that are wanted, by position.
Columns = dict[int, np.ndarray[Any, Any]]
Parser = Callable[[str, str, int, Types], Columns]

REMARK_TYPE = "U40"
_LARGE_FILE = 1 << 26  # This counts bytes.
_LONG_NUMBER = 16  # From so many characters on, NumPy needs slow arithmetic to round a number rightly.


def with_numpy(text: str, separator: str, width: int, types: Types) -> Columns:
    lines = list(filter(None, text.split("\n")))
    row_type = np.dtype([(str(index), types.get(index, "U1")) for index in range(width)])
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of a chunk with no data.
        table = np.loadtxt(lines, row_type, None, separator.strip(SPACES) or None, quotechar='"', ndmin=1)
    if not 0 < len(table) == len(lines):
        raise ValueError("a quotation runs over several lines")
    return {position: table[str(position)] for position in types}


def with_pyarrow(text: str, separator: str, width: int, types: Types) -> Columns:
    import pyarrow
    from pyarrow import csv

    remarks = {position for position, kind in types.items() if kind == REMARK_TYPE}
    wanted = {str(each): pyarrow.string() if each in remarks else pyarrow.float64() for each in types}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(text.encode()),
            csv.ReadOptions(use_threads=False, column_names=list(map(str, range(width)))),
            csv.ParseOptions(delimiter=separator, quote_char=False),
            csv.ConvertOptions(column_types=wanted, include_columns=list(wanted), null_values=[]),
            pyarrow.system_memory_pool(),
        )
    except ValueError:  # It takes neither runs of spaces, quotes nor stamps.
        return with_numpy(text, separator, width, types)
    # Its own conversion to NumPy would import pandas.
    columns = {each: table[str(each)].combine_chunks() for each in types}
    words = {each: np.array(columns.pop(each).unique().to_pylist()) for each in remarks}
    return words | {each: np.frombuffer(got.buffers()[1], float, len(got)) for each, got in columns.items()}


def best_parser(path: Path, columns: list[Column]) -> Parser:
    """Choose a parser. pyarrow takes much memory to load, so it is kept for files on which NumPy is slow."""
    has_long_numbers = any(len(cell) > _LONG_NUMBER for column in columns for cell in column.sample)
    is_slow = has_long_numbers and path.stat().st_size > _LARGE_FILE
    return with_pyarrow if is_slow and importlib.util.find_spec("pyarrow") else with_numpy

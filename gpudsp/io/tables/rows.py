"""Tables with a row for each channel, as `numpy.savetxt` writes an array (channels, time)."""

import warnings
from pathlib import Path

import numpy as np

from ..recording import Recording, Samples, from_array
from .cells import SPACES, find_separator, is_number
from .layout import Choices
from .rate import JITTER, find_unevenness
from .text import Line, chunks

_LEAST_TIMES = 9  # for even steps to be more than chance


def _numbers(line: Line, separator: str, decimal: str | None) -> Samples:
    text = line.text.strip().rstrip(separator)
    if decimal == "," and separator != ",":
        text = text.replace(",", ".")
    try:
        values = np.loadtxt(
            [text], delimiter=None if separator == SPACES else separator, quotechar='"', ndmin=1
        )
    except (ValueError, TypeError) as error:
        raise ValueError(f"row {line.number} is not all numbers: {str(error)[:100]}") from None
    if not np.isfinite(values).all():
        raise ValueError(f"row {line.number} has a number that is not finite")
    return values


def read_rows_as_channels(path: Path, head: list[Line], choices: Choices) -> Recording:
    if (choices.time_column, choices.time_unit, choices.columns, choices.jitter) != (None,) * 4:
        raise ValueError("with time_axis=1 every row is a channel, so columns and times cannot be chosen")
    separator = choices.delimiter or find_separator(head)
    rows: list[Samples] = []
    for line in (line for chunk in chunks(path) for line in chunk.lines()):
        cells = line.text[:200].split(None if separator == SPACES else separator)
        is_title = not rows and not any(is_number(cell.strip('" ')) for cell in cells)
        if is_title or line.text.lstrip().startswith("#") or not line.text.strip(separator):
            continue
        rows.append(_numbers(line, separator, choices.decimal))
        if len(rows[-1]) != len(rows[0]):
            raise ValueError(
                f"row {line.number} has {len(rows[-1])} numbers, and the first has {len(rows[0])}"
            )
    if not rows:
        raise ValueError("holds no rows of numbers")
    with np.errstate(all="ignore"):
        if len(rows) > 1 and len(rows[0]) >= _LEAST_TIMES and not find_unevenness(rows[0], JITTER):
            warnings.warn(
                f"{path}: its first row rises evenly, as times do, and is read as a channel", stacklevel=5
            )
    return from_array(None, np.stack(rows))

"""Tables with a row for each channel, as `numpy.savetxt` writes an array (channels, time)."""

import numpy as np

from ..opened import Opened, Samples, choose, from_array
from .cells import SPACES, find_separator, is_number
from .outline import Choices
from .rate import climbs
from .text import Line, Text


def read_rows_as_channels(text: Text, head: list[Line], choices: Choices) -> Opened:
    if (choices.time_column, choices.time_unit, choices.jitter) != (None,) * 3:
        raise ValueError("with time_axis=1 every row is a channel, so times cannot be chosen")
    separator = choices.delimiter or find_separator(head)
    delimiter, rows = separator.strip(SPACES) or None, list[Samples]()
    for number, line in (line for chunk in text.chunks() for line in chunk.lines()):
        line = line.strip().rstrip(separator)
        is_title = not rows and not any(is_number(cell.strip('" ')) for cell in line[:200].split(delimiter))
        if is_title or not line or line.startswith("#"):
            continue
        try:
            pointed = line.replace(",", ".") if choices.decimal == "," != separator else line
            values = np.loadtxt([pointed], delimiter=delimiter, quotechar='"', ndmin=1)
            rows.append(np.asarray_chkfinite(values))
        except (ValueError, TypeError) as error:
            raise ValueError(f"row {number} is not all finite numbers: {str(error)[:100]}") from None
        if len(rows[-1]) != len(rows[0]):
            raise ValueError(f"row {number} has {len(rows[-1])} numbers, and the first has {len(rows[0])}")
    if not rows:
        raise ValueError("holds no rows of numbers")
    if choices.columns is not None:
        numbered = {str(index): row for index, row in enumerate(rows)}
        rows = [choose("columns", str(each), numbered) for each in np.atleast_1d(choices.columns)]
    elif len(rows) > 1 and climbs(rows[0]):
        raise ValueError("has a first row that rises as times do; list the channels, from 0, in columns")
    return from_array(None, np.stack(rows))

"""EDF and BDF, the formats of EEG and sleep recordings, through edfio."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .opened import Opened, Samples, from_slices

_BDF_MARK = b"\xffBIOSEMI"


def _read(path: Path, checks_gaps: bool) -> Any:
    try:
        import edfio
    except ImportError:
        raise ValueError("is an EDF file, which needs gpudsp's edf extra") from None
    with path.open("rb") as file:
        read = edfio.read_bdf if file.read(len(_BDF_MARK)) == _BDF_MARK else edfio.read_edf
    try:
        # The standard asks for ASCII, and instruments write µV all the same.
        content = read(path, header_encoding="latin-1")
        has_gaps = checks_gaps and content.reserved.endswith("+D") and not content.is_continuous
    except Exception as error:  # A damaged header fails in many ways.
        raise ValueError(f"is not an EDF file that can be read ({type(error).__name__}: {error})") from None
    if has_gaps:
        raise ValueError("has gaps between its records, so its samples are not evenly spaced")
    return content


def _place_of(column: str | int, labels: Sequence[str]) -> int:
    if column in labels:
        if labels.count(column) > 1:
            raise ValueError(f"has several channels named {column!r}; choose them by number, from 0")
        return labels.index(column)
    if str(column).isdecimal() and int(column) < len(labels):
        return int(column)
    raise ValueError(f"has no channel {column!r}, only {', '.join(map(repr, labels))}")


def open_edf(path: Path, columns: Sequence[str | int] | None = None) -> Opened:
    """The samples are in each channel's physical unit."""
    content = _read(path, checks_gaps=True)
    is_mapped = type(content).__name__ == "Edf"  # edfio reads a BDF whole.
    columns = [columns] if isinstance(columns, str | int) else columns
    places = (
        range(len(content.signals))
        if columns is None
        else [_place_of(each, content.labels) for each in columns]
    )
    signals = [content.signals[place] for place in places]
    if not signals:
        raise ValueError("holds no samples")
    sr = signals[0].sampling_frequency
    if any(each.sampling_frequency != sr for each in signals):
        listed = ", ".join(f"{each.label!r} at {each.sampling_frequency:g} Hz" for each in signals)
        raise ValueError(f"has channels of several rates: {listed}; choose some with columns (--columns)")

    def read(start: int, stop: int) -> Samples:
        # Mapping the file anew lets go of the last block's pages.
        present = _read(path, checks_gaps=False).signals if is_mapped else content.signals
        return np.array([present[place].get_data_slice(start / sr, stop / sr) for place in places], float)

    length = content.num_data_records * signals[0].samples_per_data_record
    opened = from_slices(sr, len(signals), length, np.dtype(float), read)
    return opened._replace(names=tuple(each.label for each in signals), is_in_memory=not is_mapped)

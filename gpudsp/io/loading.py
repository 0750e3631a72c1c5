"""Opens a file of samples by its suffix, and settles its rate."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._core import arguments
from .recording import Recording, Samples

# The readers load on first use, to keep `import gpudsp` quick.
FORMAT_BY_SUFFIX = {
    **dict.fromkeys([".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff"], "audio"),
    **dict.fromkeys([".csv", ".tsv", ".txt"], "csv"),
    **dict.fromkeys([".sigmf", ".sigmf-meta", ".sigmf-data"], "sigmf"),
    **dict.fromkeys([".cf32", ".fc32", ".cfile"], "cf32"),
    **dict.fromkeys([".ci16", ".cs16", ".sc16"], "ci16"),
    ".cu8": "cu8",
    ".npy": "npy",
}
FORMATS = tuple(dict.fromkeys(FORMAT_BY_SUFFIX.values()))
_OPTIONS = {"csv": {"time_column", "time_unit", "columns", "delimiter", "decimal"}, "npy": {"time_axis"}}
_RATE_TOLERANCE = 1e-3


def open_file(path: Path, format: str | None = None, **options: Any) -> Recording:
    from . import binary, sound, table

    with path.open("rb") as file:
        if not file.read(1):
            raise ValueError("is empty")
    format = (
        FORMAT_BY_SUFFIX.get(path.suffix.lower(), "audio")
        if format is None
        else arguments.choice("format", format, FORMATS)
    )
    given = {name: value for name, value in options.items() if value is not None}
    if unused := given.keys() - _OPTIONS.get(format, set()):
        raise ValueError(f"is read as {format}, to which {' and '.join(sorted(unused))} cannot apply")
    if format == "csv":
        arguments.choice("time_unit", given.get("time_unit", "s"), table.TIME_UNITS)
        arguments.choice("decimal", given.get("decimal", "."), (".", ","))
        if len(given.get("delimiter", ",")) != 1:
            raise ValueError(f"delimiter must be one character, got {given['delimiter']!r}")
        return table.open_table(path, **given)
    if format == "npy":
        return binary.open_npy(path, given.get("time_axis"))
    return (
        binary.open_sigmf(path)
        if format == "sigmf"
        else sound.open_sound(path)
        if format == "audio"
        else binary.open_iq(path, format)
    )


def open_recording(path: Path, assume_sr: float | None = None, **options: Any) -> tuple[Recording, float]:
    recording = open_file(path, **options)
    if recording.length == 0 or recording.channels == 0:
        raise ValueError("holds no samples")
    if recording.sr is None and assume_sr is None:
        hint = ", or the unit of its time column with time_unit (--time-unit)" * (
            FORMAT_BY_SUFFIX.get(path.suffix.lower()) == "csv"
        )
        raise ValueError(f"does not state its sampling rate; give it with assume_sr (--sr){hint}")
    sr = arguments.positive("the file's rate", recording.sr) if assume_sr is None else assume_sr
    if recording.sr is not None and not math.isclose(sr, recording.sr, rel_tol=_RATE_TOLERANCE):
        raise ValueError(
            f"states a rate of {recording.sr:g} Hz, which contradicts the {sr:g} given; gpudsp does not "
            "resample as it loads"
        )
    sr = recording.sr or sr
    return recording, int(sr) if sr == int(sr) else sr


def load(
    path: str | os.PathLike[str],
    *,
    assume_sr: float | None = None,
    format: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    time_axis: int | None = None,
) -> tuple[Samples, float]:
    """Read a recording, without resampling it or mixing its channels.

    Parameters
    ----------
    path : str or path
        WAV, FLAC, Ogg, MP3, .npy, SigMF, raw IQ (.cf32, .ci16, .cu8), CSV or TSV.
    assume_sr : float, optional
        Samples per second, for a file that does not say. A rate is never guessed.
    format : {"audio", "npy", "csv", "sigmf", "cf32", "ci16", "cu8"}, optional
        Default: by the suffix.
    time_column : str or int, optional
        Of a table, by name or from 0. Default: the one named as a time.
    time_unit : {"s", "ms", "us", "ns", "min", "h"}, optional
        Of that column, if its header does not say.
    columns : sequence of str or int, optional
        The channels of a table. Default: all but times, remarks and a row counter.
    delimiter, decimal : str, optional
        Of a table, if they are ambiguous.
    time_axis : int, optional
        Of a .npy. Default: the last.

    Returns
    -------
    samples : NumPy array, shape (channels, time)
        PCM is scaled to [-1, 1), as float32 unless it has more than 24 bits. IQ is complex64, and tables
        are float64. A .npy is memory-mapped as it is.
    sr : int or float
        Samples per second.

    Examples
    --------
    >>> import gpudsp
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "probe.csv")
    ...     _ = path.write_text("time (ms);volts\\n0;1,5\\n2;2,5\\n4;3,5")
    ...     gpudsp.load(path)
    (array([[1.5, 2.5, 3.5]]), 500)
    """
    assume_sr = None if assume_sr is None else arguments.positive("assume_sr", assume_sr)
    table = {
        "time_column": time_column,
        "time_unit": time_unit,
        "columns": columns,
        "delimiter": delimiter,
        "decimal": decimal,
    }
    try:
        recording, sr = open_recording(Path(path), assume_sr, format=format, time_axis=time_axis, **table)
        return recording.read(), sr
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None

"""Opens a file of samples by its suffix, and settles its rate."""

import math
import pkgutil
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from ..signal.rates import Resampler
from .conversions import as_iq, excerpt, mixed_down, resampled, tuned
from .opened import Opened, Samples
from .places import PathOrFile, Place, named_errors, place_of

_SOUND = (
    ".wav .wave .bwf .rf64 .w64 .caf .au .snd .sph .aif .aiff .aifc .flac .ogg .oga .opus .mp2 .mp3 "
    ".m4a .m4b .aac .ac3 .amr .wma .wv .ape .webm .mka .mp4 .m4v .mov .mkv .avi .3gp"
)
FORMAT_BY_SUFFIX = {
    **dict.fromkeys(_SOUND.split(), "audio"),
    **dict.fromkeys([".csv", ".tsv", ".txt", ".lvm"], "csv"),
    **dict.fromkeys([".sigmf", ".sigmf-meta", ".sigmf-data"], "sigmf"),
    **dict.fromkeys([".cf32", ".fc32", ".cfile"], "cf32"),
    **dict.fromkeys([".ci16", ".cs16", ".sc16"], "ci16"),
    ".cu8": "cu8",
    ".npy": "npy",
    ".npz": "npz",
    ".mat": "mat",
    **dict.fromkeys([".h5", ".hdf5", ".hdf"], "hdf5"),
    **dict.fromkeys([".edf", ".bdf"], "edf"),
}
FORMATS = tuple(dict.fromkeys(FORMAT_BY_SUFFIX.values()))
_OPTIONS = {
    "audio": {"track"},
    "csv": {"time_column", "time_unit", "columns", "header", "delimiter", "decimal", "time_axis", "jitter"},
    "npy": {"time_axis"},
    **{name: {"time_axis", "variable"} for name in ("mat", "npz", "hdf5")},
    "edf": {"columns"},
    "sigmf": {"recording", "capture"},
}
_READERS = {
    "audio": "sound:open_sound",
    "csv": "tables:open_table",
    "npy": "binary:open_npy",
    "npz": "containers:open_npz",
    "mat": "containers:open_matlab",
    "hdf5": "containers:open_hdf5",
    "edf": "edf:open_edf",
    "sigmf": "sigmf:open_sigmf",
}
READING_OPTIONS = sorted(set.union(*_OPTIONS.values()))
_RATE_TOLERANCE = 1e-3


def format_of(path: Path) -> str | None:
    is_archive = path.name.lower().endswith((".sigmf.gz", ".sigmf.xz"))
    return "sigmf" if is_archive else FORMAT_BY_SUFFIX.get(path.suffix.lower())


def _check(given: dict[str, Any]) -> None:
    from .tables.units import TIME_UNITS

    arguments.choice("time_unit", given.get("time_unit", "s"), TIME_UNITS)
    arguments.choice("decimal", given.get("decimal", "."), (".", ","))
    arguments.not_negative("jitter", given.get("jitter", 0))
    arguments.flag("header", given.get("header", False))
    for name in ("capture", "track"):
        arguments.integer(name, given.get(name, 0), 0)
    arguments.axis_index(given.get("time_axis", 0), 2, "time_axis")
    if len(given.get("delimiter", ",")) != 1:
        raise ValueError(f"delimiter must be one character, got {given['delimiter']!r}")


@cache
def _named(name: str) -> Callable[..., Opened]:
    """Each reader loads on first use, so that a program waits only for the one that it needs."""
    reader: Callable[..., Opened] = pkgutil.resolve_name(f"{__package__}.{name}")
    return reader


def _reader(format: str, assume_sr: float | None) -> Callable[..., Opened]:
    if format not in _READERS:
        return partial(_named("binary:open_iq"), format)
    reader = _named(_READERS[format])
    return partial(reader, assume_sr=assume_sr) if format == "csv" else reader


def open_file(
    path: Path, format: str | None = None, assume_sr: float | None = None, **options: Any
) -> Opened:
    with path.open("rb") as file:
        if not file.read(1):
            raise ValueError("is empty")
    known = format_of(path) if format is None else arguments.choice("format", format, FORMATS)
    format, given = known or "audio", {name: value for name, value in options.items() if value is not None}
    if given:
        _check(given)
    try:
        if unused := given.keys() - _OPTIONS.get(format, set()):
            raise ValueError(f"is read as {format}, to which {' and '.join(sorted(unused))} cannot apply")
        return _reader(format, assume_sr)(path, **given)
    except ValueError as error:
        if known:
            raise
        cure = f"its suffix names no format, so give format (--input-format): {', '.join(FORMATS)}"
        raise ValueError(f"{str(error).removeprefix('is damaged, or ')}; {cure}") from None


class Conversion(NamedTuple):
    """Says what is done to a recording as it is read."""

    offset: float = 0.0
    duration: float | None = None
    iq: bool = False
    mono: bool = False
    target_sr: float | None = None
    quality: str = "high"
    edges: str = "zeros"
    tune: float | None = None

    def applied(self, recording: Opened, sr: float) -> Opened:
        if self.offset or self.duration:
            recording = excerpt(recording, sr, self.offset, self.duration)
        if self.iq:
            recording = as_iq(recording)
        if self.tune is not None:
            recording = tuned(recording, sr, self.tune)
        if self.mono:
            recording = mixed_down(recording)
        if self.target_sr is None:
            return recording
        resampler = Resampler(sr=sr, target_sr=self.target_sr, quality=self.quality)
        return resampled(recording, resampler, self.edges)


def open_recording(
    path: Path, assume_sr: float | None, conversion: Conversion, counts: bool = False, **options: Any
) -> tuple[Opened, float]:
    """With `counts`, a length that cannot be trusted is found by reading the file through."""
    recording = open_file(path, assume_sr=assume_sr, **options)
    if counts and not recording.can_seek:
        recording = recording._replace(length=sum(block.shape[1] for block in recording.blocks(1 << 16)))
    if recording.length == 0 or recording.channels == 0:
        raise ValueError("holds no samples")
    if recording.sr is None and assume_sr is None:
        hint = recording.rate_hint and f", {recording.rate_hint}"
        raise ValueError(f"does not state its sampling rate; give it with assume_sr (--sr){hint}")
    sr = arguments.positive("the file's rate", assume_sr if recording.sr is None else recording.sr)
    if assume_sr is not None and not math.isclose(assume_sr, sr, rel_tol=_RATE_TOLERANCE):
        problem = f"states a rate of {sr:g} Hz, which contradicts the {assume_sr:g} given"
        raise ValueError(f"{problem}; to resample, use target_sr (--target-sr)")
    if counts and round(conversion.offset * sr) >= recording.length:
        raise ValueError(f"ends before the offset of {conversion.offset:g} s")
    rate = conversion.target_sr or sr
    return conversion.applied(recording, sr), int(rate) if rate == int(rate) else rate


def open_with_options(
    place: Place,
    counts: bool,
    *,
    target_sr: Option = None,
    mono: Option = False,
    offset: Option = 0.0,
    duration: Option = None,
    assume_sr: Option = None,
    iq: Option = False,
    tune: Option = None,
    format: Option = None,
    **reading: Option,
) -> tuple[Opened, float]:
    """Check the options of `load`, and open the file."""
    if unknown := reading.keys() - READING_OPTIONS:
        raise TypeError(f"{min(unknown)} is not an option of gpudsp.load")
    conversion = Conversion(
        arguments.not_negative("offset", offset),
        None if duration is None else arguments.positive("duration", duration),
        arguments.flag("iq", iq),
        arguments.flag("mono", mono),
        None if target_sr is None else arguments.positive("target_sr", target_sr),
        tune=None if tune is None else arguments.real("tune", tune),
    )
    assume_sr = None if assume_sr is None else arguments.positive("assume_sr", assume_sr)
    with named_errors(place.name):
        return open_recording(place.path, assume_sr, conversion, counts, format=format, **reading)


def load(
    path: PathOrFile,
    *,
    target_sr: float | None = None,
    mono: bool = False,
    offset: float = 0.0,
    duration: float | None = None,
    assume_sr: float | None = None,
    format: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    time_axis: int | None = None,
    jitter: float | None = None,
    variable: str | None = None,
    recording: str | None = None,
    capture: int | None = None,
    track: int | None = None,
    iq: bool = False,
    tune: float | None = None,
) -> tuple[Samples, float]:
    """Read a recording. By default it keeps its rate and its channels.

    Parameters
    ----------
    path : str, path, bytes or open file
        Sound, a table, .npy, .npz, .mat, HDF5, EDF, SigMF, or raw IQ (.cf32, .ci16, .cu8). An open file is
        read from where it stands, and left open.
    target_sr : float, optional
        Resample to this rate, as `resample` would the part that is read.
    mono : bool
        Give the mean of the channels, as one channel.
    offset, duration : float
        The part to read, in seconds. Default: from the start, and to the end.
    assume_sr : float, optional
        Samples per second, for a file that does not say, or a table with uneven times. It is never guessed.
    format : {"audio", "npy", "npz", "csv", "mat", "hdf5", "edf", "sigmf", "cf32", "ci16", "cu8"}, optional
        Default: by the suffix, or sound if there is none.
    time_column : str or int, optional
        Of a table, by name or from 0. Default: the one named as a time.
    time_unit : {"s", "ms", "us", "ns", "ps", "fs", "min", "h", "d"}, optional
        Of that column, if its header does not say.
    columns : sequence of str or int, optional
        The channels of a table or an EDF. Default: all but times, remarks and a row counter.
    header : bool, optional
        Whether a table's first row of 0, 1, ... holds names, as pandas writes them, if that is ambiguous.
    delimiter, decimal : str, optional
        Of a table, if they are ambiguous.
    time_axis : int, optional
        Default: the last of a .npy, 0 of a table, and otherwise the longer. With 1, rows are channels.
    jitter : float, optional
        By what share of a step a table's times may be uneven. Default: 0.02.
    variable, recording : str, optional
        Of a .mat, .npz or HDF5 file, and of a SigMF archive, if they hold several.
    capture, track : int, optional
        Of SigMF whose captures do not join, and of a video with several sound tracks. They count from 0.
    iq : bool
        Read two channels as the real and imaginary parts of one.
    tune : float, optional
        Move this frequency of a radio capture, in hertz, to its centre. With `target_sr`, that cuts out a
        channel.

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
    options = {name: value for name, value in locals().items() if name != "path"}
    place = place_of(path)
    opened, sr = open_with_options(place, counts=False, **options)
    with named_errors(place.name):
        # A map of a file would outlive its temporary copy.
        return np.array(opened.read()) if place.folder else opened.read(), sr

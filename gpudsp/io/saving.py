"""Writes samples in the format that a file's suffix names."""

import math
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.host import host_array
from .._core.arrays.kinds import ArrayLike, is_lazy, without_gradient
from .._core.engine.time_axis import ABOVE_ANY_CHANNELS, refuse_time_first
from .opened import Samples, from_pcm
from .places import name_of, named_errors
from .writing import write_npy, write_sound, write_table

SUFFIXES = (".wav", ".flac", ".npy", ".csv")
_BLOCK_VALUES = 1 << 20


class Header(NamedTuple):
    """What a file may say about its samples."""

    sr: float
    length: int  # It is an upper bound.
    names: Sequence[str]  # A table has one for each channel.
    settings: Mapping[str, Any]  # They go beside a .npy.
    start: float = 0.0  # This is the first sample's time in a table, in seconds.


def _timed_rows(header: Header, blocks: Iterable[Samples]) -> Iterator[list[object]]:
    digits, done = 6 + math.ceil(math.log10(header.sr)), 0  # Times are written to a millionth of a step.
    for block in blocks:
        if block.dtype.kind == "c":
            raise ValueError(".csv cannot hold complex samples; write .npy instead")
        for index, values in enumerate(block.T, done):
            yield [round(header.start + index / header.sr, digits), *values]
        done += block.shape[1]


def write_samples(path: Path, blocks: Iterable[Samples], header: Header, may_clip: bool) -> None:
    if path.suffix.lower() == ".npy":
        write_npy(path, blocks, header.settings)
    elif path.suffix.lower() == ".csv":
        write_table(path, ["time (s)", *header.names], _timed_rows(header, blocks))
    else:
        write_sound(path, blocks, header.sr, header.length, may_clip)


def _blocks_of(rows: ArrayLike) -> Iterator[Samples]:
    """A Dask array is computed a few chunks at a time."""
    size = max(1, _BLOCK_VALUES // len(rows))
    if is_lazy(rows):
        size = max(size, (os.cpu_count() or 1) * max(rows.chunks[1]))
    for start in range(0, rows.shape[1], size):
        block = rows[:, start : start + size]
        yield host_array(block.compute()) if is_lazy(block) else block


def _as_sound(block: Samples) -> Samples:
    if block.dtype.kind in "iu" and block.itemsize <= 4:
        return from_pcm(block)
    return block.astype(np.result_type(block.dtype, np.float32).newbyteorder("="), copy=False)


def save(
    path: str | os.PathLike[str] | IO[bytes],
    x: ArrayLike,
    *,
    sr: float,
    format: str | None = None,
    clip: bool = False,
) -> None:
    """Write a recording. A file appears whole or not at all, and only then replaces an older one.

    Parameters
    ----------
    path : str, path or open file
        It ends in .wav, .flac, .npy or .csv. Beside a .npy at a path, a .json keeps the rate.
    x : array_like, shape (time,) or (channels, time)
        A Dask array is written in parts. For sound, integers of up to 32 bits are PCM. Only .npy takes
        complex samples.
    sr : float
        Samples per second.
    format : {"wav", "flac", "npy", "csv"}, optional
        For an open file whose name does not say.
    clip : bool
        Let a .flac clip what lies beyond -1 to 1, which is otherwise an error. A .wav is floating, and never
        clips.

    Examples
    --------
    >>> import io, gpudsp
    >>> gpudsp.save(file := io.BytesIO(), [0.5, -0.25], sr=8000, format="flac")
    >>> gpudsp.load(file.getvalue())
    (array([[ 0.5 , -0.25]], dtype=float32), 8000)
    """
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else name_of(path)
    is_a_path, sr, suffix = (
        isinstance(path, str | os.PathLike),
        arguments.positive("sr", sr),
        Path(name).suffix.lower(),
    )
    if format is not None:
        wanted = "." + arguments.choice("format", format, [each[1:] for each in SUFFIXES])
        if is_a_path and suffix != wanted:
            raise ValueError(f"format={format!r} contradicts the name {name}")
        suffix = wanted
    if suffix not in SUFFIXES:
        raise ValueError(
            f"path must end in one of {', '.join(SUFFIXES)}, or be an open file with a format, got {name!r}"
        )
    values = x if is_lazy(x) else host_array(without_gradient(x))
    if values.ndim not in (1, 2) or not values.size > 0:
        raise ValueError(
            f"x must have the shape (time,) or (channels, time), and some samples, got {values.shape}"
        )
    refuse_time_first(values.shape, ABOVE_ANY_CHANNELS, "pass x.T")
    values = values.astype(np.float32) if values.dtype == bool else values
    rows = values[None] if values.ndim == 1 else values
    blocks = _blocks_of(rows) if suffix in (".npy", ".csv") else map(_as_sound, _blocks_of(rows))
    settings = {"command": "save", "sr": int(sr) if sr == int(sr) else sr, "axes": ["channel", "time"]}
    header = Header(sr, rows.shape[1], [f"channel {number + 1}" for number in range(len(rows))], settings)
    with named_errors(name or "the open file"):
        if isinstance(path, str | os.PathLike):
            write_samples(Path(path), blocks, header, arguments.flag("clip", clip))
            return
        with tempfile.TemporaryDirectory() as folder:  # An open file gets nothing until all of it is there.
            write_samples(
                draft := Path(folder, f"recording{suffix}"), blocks, header, arguments.flag("clip", clip)
            )
            with draft.open("rb") as whole:
                shutil.copyfileobj(whole, path)

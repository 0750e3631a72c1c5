"""SigMF: a file of bare samples, and JSON that describes it, perhaps together in a tar archive."""

import itertools
import json
import math
import re
import tarfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np

from .._core.arrays.kinds import DType
from .._core.callers import warn_user
from .opened import Opened, Samples, choose, from_pcm

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_DATATYPE = re.compile(r"([rc])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")

Open = Callable[[str], AbstractContextManager[IO[bytes]]]  # It opens a file beside the metadata, by its name.


class _Capture(NamedTuple):
    first: int  # This is its first sample in the dataset.
    header_bytes: int
    frequency: float | None
    lag: int | None  # The stream that was recorded has so many more samples before it.


class _Span(NamedTuple):
    place: int  # It lies so many bytes into the dataset.
    length: int


@contextmanager
def _archive(path: Path) -> Iterator[tarfile.TarFile]:
    try:
        with tarfile.open(path) as archive:
            yield archive
    except (tarfile.TarError, EOFError) as error:
        raise ValueError(f"is not a SigMF archive that can be read ({str(error).splitlines()[0]})") from None


@contextmanager
def _member(path: Path, folder: PurePosixPath, name: str) -> Iterator[IO[bytes]]:
    with _archive(path) as archive:
        found = [each for each in archive if each.isfile() and PurePosixPath(each.name) == folder / name]
        if not (found and (file := archive.extractfile(found[-1]))):
            raise ValueError(f"is a SigMF archive without {name}")
        yield file


def _locate(path: Path, recording: str | None) -> tuple[str, Open]:
    """Return the recording's name, and a way to open its files."""
    if path.suffix.lower() in (_META, _DATA):
        stem = choose("recording", recording, {path.stem: path.stem})
        return stem, lambda name: (path.parent / name).open("rb")
    with _archive(path) as archive:
        names = [PurePosixPath(name) for name in archive.getnames() if name.endswith(_META)]
    are_distinct = len({name.stem for name in names}) == len(names)
    by_name = {name.stem if are_distinct else str(name.with_suffix("")): name for name in names}
    meta = choose("recording", recording, by_name)
    return meta.stem, partial(_member, path, meta.parent)


def _count(fields: dict[str, Any], name: str, default: int = 0) -> int:
    value = fields.get(f"core:{name}", default)
    if type(value) is not int or value < default:
        raise ValueError(f"has {value!r} for core:{name}")
    return value


def _hertz(fields: dict[str, Any], name: str) -> float | None:
    value = fields.get(f"core:{name}")
    if value is not None and (type(value) not in (int, float) or not abs(value) < math.inf):
        raise ValueError(f"has {value!r} for core:{name}")
    return value


def _metadata(file: IO[bytes]) -> tuple[dict[str, Any], list[_Capture]]:
    try:
        meta = json.load(file)
        fields, listed = dict(meta["global"]), [dict(each) for each in meta.get("captures") or [{}]]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"is not SigMF metadata that can be read ({error!r})") from None
    offset = min(_count(fields, "offset"), _count(listed[0], "sample_start"))
    captures = []
    for each in listed:
        first = _count(each, "sample_start") - offset
        lag = _count(each, "global_index") - first if "core:global_index" in each else None
        captures.append(_Capture(first, _count(each, "header_bytes"), _hertz(each, "frequency"), lag))
    if any(later.first < earlier.first for earlier, later in itertools.pairwise(captures)):
        raise ValueError("has captures that are out of order")
    return fields, captures


def _part_type(datatype: object) -> tuple[DType, bool]:
    """Return the dtype of a real sample, or of each part of a complex one, and whether it is complex."""
    found = _DATATYPE.fullmatch(str(datatype))
    if found is None:
        raise ValueError(f"has {datatype!r} for core:datatype")
    kind, number, order = found.groups()
    return np.dtype(f"{'>' if order == 'b' else '<'}{number[0]}{int(number[1:]) // 8}"), kind == "c"


def _spans(captures: list[_Capture], sample_bytes: int, size: int) -> list[_Span]:
    """Return a span for each capture. The first also has any samples before its start."""
    spans, place = [], 0
    bounds = [0, *(each.first for each in captures[1:]), size]
    for capture, (first, stop) in zip(captures, itertools.pairwise(bounds), strict=True):
        place += capture.header_bytes
        length = max(0, min(stop - first, (size - place) // sample_bytes))
        spans.append(_Span(place, length))
        place += length * sample_bytes
    return spans


def _check_they_join(captures: list[_Capture]) -> None:
    tunings = {each.frequency for each in captures} - {None}
    lags = {captures[0].lag or 0, *(each.lag for each in captures)} - {None}
    if len(tunings) > 1 or len(lags) > 1:
        how = "at different frequencies" if len(tunings) > 1 else "with gaps between them"
        raise ValueError(f"has {len(captures)} captures {how}; choose one, from 0, with capture (--capture)")


def open_sigmf(path: Path, recording: str | None = None, capture: int | None = None) -> Opened:
    name, open_beside = _locate(path, recording)
    with open_beside(name + _META) as file:
        fields, captures = _metadata(file)
    dataset = str(fields.get("core:dataset", name + _DATA))
    if Path(dataset).name != dataset:
        raise ValueError(f"has {dataset!r} for core:dataset, which must name a file beside it")
    part, is_complex = _part_type(fields.get("core:datatype"))
    channels = _count(fields, "num_channels", 1)
    sample_bytes = part.itemsize * (1 + is_complex) * channels
    try:
        with open_beside(dataset) as file:
            size = file.seek(0, 2) - _count(fields, "trailing_bytes")
    except FileNotFoundError:
        raise ValueError(f"is SigMF metadata with no samples: {dataset} is missing") from None
    spans = _spans(captures, sample_bytes, size)
    last = spans[-1]
    if last.place + last.length * sample_bytes != size or (len(spans) > 1 and not last.length):
        warn_user(f"{path} is cut short: it ends within a sample, or before its last capture")
    if capture is not None:
        chosen = choose("capture", capture, {number: number for number in range(len(captures))})
        captures, spans = [captures[chosen]], [spans[chosen]]
    _check_they_join(captures)

    def samples_of(raw: bytes) -> Samples:
        values = from_pcm(np.frombuffer(raw, part))
        return (values.view(np.result_type(values, 1j)) if is_complex else values).reshape(-1, channels).T

    def blocks(count: int, first: int = 0) -> Iterator[Samples]:
        with open_beside(dataset) as file:
            for place, length in spans:
                skipped = min(first, length)
                first -= skipped
                file.seek(place + skipped * sample_bytes)
                for start in range(skipped, length, count):
                    yield samples_of(file.read(min(count, length - start) * sample_bytes))

    length = sum(each.length for each in spans)
    dtype = samples_of(b"").dtype if length else part
    sr, centre = _hertz(fields, "sample_rate"), captures[0].frequency or 0.0
    return Opened(sr, channels, length, dtype, blocks, can_seek=True, centre_frequency=centre)

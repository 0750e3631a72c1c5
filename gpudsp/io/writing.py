"""Writes results a block at a time, along their last axis. A file appears whole or not at all."""

import csv
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np

from .. import __version__
from .atomic import replacing
from .binary import SIDECAR_FORMAT, fingerprint, read_sidecar
from .opened import Samples

_WAV_BYTES = (1 << 32) - (1 << 20)  # A larger file needs the RF64 header.
_HIGHEST_RATE = (1 << 31) - 1
_FORMULA_STARTS = ("=", "+", "-", "@")
_BLOCK = 1 << 14
_FLAC_STEP = 2.0**-23
_FEWEST_STEPS = 64  # A FLAC holds nothing of a channel whose values span fewer steps.


@contextmanager
def _npy_file(path: Path, settings: Mapping[str, Any]) -> Iterator[BinaryIO]:
    """Yield a file for an array. The `settings`, as they are by then, go in a .json beside it."""
    sidecar = path.with_suffix(".json")
    if sidecar.exists() and read_sidecar(path) is None:
        raise ValueError(f"{sidecar} would be overwritten, and is not gpudsp's; choose another -o")
    with replacing(path, sidecar) as (draft, settings_draft), draft.open("wb") as file:
        yield file
        file.flush()
        identity = {"format": SIDECAR_FORMAT, "gpudsp": __version__, "fingerprint": fingerprint(draft)}
        settings_draft.write_text(json.dumps({**identity, **settings}, indent=2) + "\n")


def write_npy(path: Path, blocks: Iterable[Samples], settings: Mapping[str, Any]) -> None:
    """Write in Fortran order, where the last axis can grow."""
    with _npy_file(path, settings) as file:
        length = 0
        for block in blocks:  # NumPy leaves room in the header for the last axis to grow.
            length += block.shape[-1]
            header = {"descr": block.dtype.str, "fortran_order": True, "shape": (*block.shape[:-1], length)}
            file.seek(0)
            np.lib.format.write_array_header_1_0(file, header)
            file.seek(0, os.SEEK_END)
            file.write(np.ascontiguousarray(block.T).data)


def write_npy_frames(
    path: Path, frames: Iterable[Samples], shape: tuple[int, ...], settings: Mapping[str, Any]
) -> None:
    """Write in C's order the frames, all of one dtype, that make up an array of `shape`."""
    with _npy_file(path, settings) as file:
        for frame in frames:
            if not file.tell():
                header = {"descr": frame.dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
            file.write(np.ascontiguousarray(frame).data)


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name


def write_table(path: Path, names: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as (draft,), draft.open("w", encoding="utf-8", newline="") as file:
        # Quoted, or a spreadsheet that splits at semicolons would find another cell inside a name.
        has_separators = any(set(name) & set(";\t") for name in names)
        quoting: Literal[0, 1] = csv.QUOTE_ALL if has_separators else csv.QUOTE_MINIMAL
        csv.writer(file, lineterminator="\n", quoting=quoting).writerow(map(_as_text, names))
        csv.writer(file, lineterminator="\n").writerows(rows)


def _held_by_flac(blocks: Iterable[Samples], may_clip: bool) -> Iterator[Samples]:
    """The blocks, and an error as soon as it is clear that 24 bits from -1 to 1 would lose them."""
    low, high = np.array(np.inf), np.array(-np.inf)
    for block in blocks:
        low, high = np.minimum(low, block.min(axis=1)), np.maximum(high, block.max(axis=1))
        peak = np.maximum(-low, high).max()
        if not np.isfinite(peak):
            raise ValueError("the result is not finite, which .flac cannot hold; write .wav")
        if peak > 1 + _FEWEST_STEPS * _FLAC_STEP and not may_clip:
            raise ValueError(
                f"the result reaches {peak:.6g}, past .flac's 1; write .wav, or give --clip (clip=True)"
            )
        yield block
    spans = high - low
    varies = spans > _FEWEST_STEPS * np.finfo(np.result_type(block, 1.0)).eps * np.maximum(-low, high)
    if (is_lost := varies & (spans < _FEWEST_STEPS * _FLAC_STEP)).any():
        raise ValueError(f"a channel varies by {spans[is_lost][0]:.3g}, too little for .flac; write .wav")


def write_sound(path: Path, blocks: Iterable[Samples], sr: float, length: int, may_clip: bool) -> None:
    """WAV is floating point in the blocks' precision, and FLAC has 24 bits. `length` is an upper bound."""
    import soundfile

    suffix, blocks = path.suffix.lower(), (block for block in blocks if block.size)
    if sr != int(sr) or sr > _HIGHEST_RATE:
        wanted = f"a whole number of samples per second, up to {_HIGHEST_RATE:,}"
        raise ValueError(f"{suffix} needs {wanted}, got {sr}; write .npy instead")
    if (first := next(blocks, None)) is None:
        raise ValueError("holds no samples")
    if first.dtype.kind == "c":
        raise ValueError(f"{suffix} cannot hold complex samples; write .npy instead")
    blocks, written = itertools.chain([first], blocks), 0
    container = "RF64" if first[:, 0].nbytes * length > _WAV_BYTES else "WAV"
    subtype = "DOUBLE" if first.dtype == np.float64 else "FLOAT"
    if suffix == ".flac":
        container, subtype, blocks = "FLAC", "PCM_24", _held_by_flac(blocks, may_clip)
    try:
        with replacing(path) as (draft,):
            name = draft if os.name == "nt" else os.fsencode(draft)
            with soundfile.SoundFile(name, "w", int(sr), len(first), subtype, format=container) as file:
                for block in blocks:
                    file.write(block.T)
                    written += block.shape[1]
            # libsndfile says nothing if its last write fails, so the file is read back.
            with soundfile.SoundFile(name) as file:
                stored = sum(iter(lambda: len(file.read(_BLOCK, "float32")), 0))
            if stored != written:
                raise ValueError(f"{path} cannot be written: {stored} of {written} samples reached the disk")
    except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts that a write was whole.
        reason = getattr(error, "error_string", "a write failed").rstrip(".")
        raise ValueError(f"{path} cannot be written whole ({reason})") from None

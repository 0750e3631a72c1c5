"""Writes results a block at a time, along their last axis. A file appears whole or not at all."""

import csv
import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .. import __version__
from .atomic import replacing
from .binary import SIDECAR_FORMAT, read_sidecar
from .recording import Samples

_HEADER_BYTES = 192  # room for any shape, so that the header can be written last
_WAV_BYTES = (1 << 32) - (1 << 20)  # a larger file needs the RF64 header
_HIGHEST_RATE = (1 << 31) - 1
_FORMULA_STARTS = ("=", "+", "-", "@")
_BLOCK = 1 << 14


def _npy_header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    magic = np.lib.format.magic(1, 0)
    text = (
        repr({"descr": dtype.str, "fortran_order": True, "shape": shape}).ljust(
            _HEADER_BYTES - len(magic) - 3
        )
        + "\n"
    )
    return magic + len(text).to_bytes(2, "little") + text.encode("ascii")


def write_npy(path: Path, blocks: Iterable[Samples], settings: Mapping[str, Any]) -> None:
    """In Fortran order, where the last axis can grow, with `settings` in a .json beside it."""
    sidecar = path.with_suffix(".json")
    if sidecar.exists() and read_sidecar(path) is None:
        raise ValueError(f"{sidecar} would be overwritten, and is not gpudsp's; choose another -o")
    with replacing(path, sidecar) as (draft, settings_draft), draft.open("wb") as file:
        file.seek(_HEADER_BYTES)
        length = 0
        for block in blocks:
            file.write(np.ascontiguousarray(block.T).data)
            length += block.shape[-1]
        file.seek(0)
        file.write(_npy_header((*block.shape[:-1], length), block.dtype))
        settings_draft.write_text(
            json.dumps({"format": SIDECAR_FORMAT, "gpudsp": __version__, **settings}, indent=2) + "\n"
        )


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


def _checked_for_sound(block: Samples, suffix: str) -> Samples:
    if block.dtype.kind == "c":
        raise ValueError(f"{suffix} cannot hold complex samples; write .npy instead")
    if suffix == ".flac" and not np.isfinite(block).all():
        raise ValueError(
            "the result has samples that are not finite, which .flac cannot hold; write .wav or .npy"
        )
    return block


def write_sound(path: Path, blocks: Iterable[Samples], sr: float, channels: int, length: int) -> None:
    """WAV is floating point, so nothing clips; FLAC has 24 bits. `length` is an upper bound."""
    import soundfile

    suffix = path.suffix.lower()
    if sr != int(sr) or sr > _HIGHEST_RATE:
        raise ValueError(
            f"{suffix} needs a whole number of samples per second, up to {_HIGHEST_RATE:,}, got {sr}; write "
            ".npy instead"
        )
    is_wav = suffix == ".wav"
    container = ("RF64" if 4 * channels * length > _WAV_BYTES else "WAV") if is_wav else "FLAC"
    subtype, written, clipped = "FLOAT" if is_wav else "PCM_24", 0, 0
    try:
        with replacing(path) as (draft,):
            name = draft if os.name == "nt" else os.fsencode(draft)
            with soundfile.SoundFile(name, "w", int(sr), channels, subtype, format=container) as file:
                for block in blocks:
                    file.write(_checked_for_sound(block, suffix).T)
                    written += block.shape[1]
                    clipped += 0 if is_wav else int(np.count_nonzero(abs(block) > 1))
            # libsndfile says nothing if its last write fails, so the file is read back.
            with soundfile.SoundFile(name) as file:
                stored = sum(iter(lambda: len(file.read(_BLOCK, "float32")), 0))
            if stored != written:
                raise ValueError(
                    f"{path} cannot be written: only {stored} of {written} samples reached the disk"
                )
    except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts that a write was whole
        reason = getattr(error, "error_string", "a write failed").rstrip(".")
        raise ValueError(f"{path} cannot be written whole ({reason})") from None
    if clipped:
        warnings.warn(f"{clipped} samples were clipped in {path}; .wav would keep them", stacklevel=2)

"""NumPy arrays and raw IQ."""

import json
import tokenize
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays.host import host_array
from .._core.arrays.kinds import DType
from .._core.callers import warn_user
from .opened import WHICH_AXIS, Opened, Samples, from_pcm, from_slices

SIDECAR_FORMAT = 1
_FIRST_HEADER_BYTES = 192  # Every .npy whose settings have no fingerprint has a header of this size.
IQ_TYPES: dict[str, DType] = {"cf32": np.dtype("<f4"), "ci16": np.dtype("<i2"), "cu8": np.dtype("u1")}
_CHECKED_PIECES, _PIECE_BYTES = 64, 4096


def map_npy(path: Path) -> np.memmap[Any, Any]:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, OverflowError, EOFError, SyntaxError, tokenize.TokenError) as error:
        reason = str(error)
        reason = "it holds pickled objects, which are never loaded" if "Python objects" in reason else reason
        reason = "its header claims more data than it holds" if "greater than file size" in reason else reason
        raise ValueError(f"is not a .npy array that can be read: {reason}") from None


def fingerprint(path: Path) -> int:
    """Return a checksum of pieces from all over a file, which is quick however large the file is."""
    content = np.memmap(path, mode="r")
    starts = range(0, len(content), max(_PIECE_BYTES, len(content) // _CHECKED_PIECES))
    return zlib.crc32(b"".join(content[start : start + _PIECE_BYTES].tobytes() for start in starts))


def read_sidecar(path: Path) -> dict[str, Any] | None:
    """Return what gpudsp wrote beside a .npy, if that is what lies there."""
    try:
        settings = json.loads(path.with_suffix(".json").read_bytes())
    except (OSError, ValueError):
        return None
    return settings if isinstance(settings, dict) and {"format", "gpudsp"} <= settings.keys() else None


def open_npy(path: Path, time_axis: int | None = None) -> Opened:
    mapped, sidecar = map_npy(path), read_sidecar(path) or {}
    dtype, shape = host_array(mapped, "the array").dtype, mapped.shape
    if (format := sidecar.get("format", SIDECAR_FORMAT)) != SIDECAR_FORMAT:
        raise ValueError(f"has settings in format {format!r}, from a later gpudsp than this one")
    is_tall = len(shape) == 2 and shape[0] > shape[1]
    if "fingerprint" in sidecar:
        is_stale = sidecar["fingerprint"] != fingerprint(path)
    else:  # Settings without one show their age only beside an array that gpudsp would not have written.
        is_stale = bool(sidecar) and is_tall and mapped.offset != _FIRST_HEADER_BYTES
    sidecar = {} if is_stale else sidecar
    if sidecar.get("axes", ["channel", "time"]) != ["channel", "time"]:
        raise ValueError(f"holds the result of gpudsp {sidecar.get('command')}, not samples")
    if len(shape) not in (1, 2):
        raise ValueError(f"must hold an array (time,) or (channels, time), got shape {shape}")
    if time_axis is None and is_tall and not sidecar:
        raise ValueError(f"has shape {shape}, with more channels than samples; {WHICH_AXIS}")
    if time_axis is not None and not -len(shape) <= time_axis < len(shape):
        raise ValueError(f"has shape {shape}, so time_axis cannot be {time_axis}")

    def whole() -> Samples:
        return np.atleast_2d(np.moveaxis(map_npy(path), -1 if time_axis is None else time_axis, -1))

    def read(start: int, stop: int) -> Samples:
        return np.array(whole()[:, start:stop])  # Mapping anew lets go of the last block's pages.

    channels, length = whole().shape
    return from_slices(sidecar.get("sr"), channels, length, dtype, read)._replace(
        whole=whole,
        centre_frequency=sidecar.get("centre_frequency", 0.0),
        rate_hint="since the .json beside it describes another array" * is_stale,
    )


def open_iq(name: str, path: Path) -> Opened:
    part = IQ_TYPES[name]
    length, spare = divmod(path.stat().st_size, 2 * part.itemsize)
    if spare:
        warn_user(f"{path} ends with {spare} bytes that are not a whole {name} sample")

    def read(start: int, stop: int) -> Samples:
        parts = np.fromfile(path, part, 2 * (stop - start), offset=2 * start * part.itemsize)
        return from_pcm(parts).view(np.complex64)[None]

    return from_slices(None, 1, length, np.dtype(np.complex64), read)._replace(whole=lambda: read(0, length))

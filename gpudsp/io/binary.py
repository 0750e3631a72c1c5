"""NumPy arrays and raw IQ."""

import json
import tokenize
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays.host import host_array
from .._core.arrays.kinds import DType
from .recording import Recording, Samples, from_pcm, from_slices

SIDECAR_FORMAT = 1
IQ_TYPES: dict[str, DType] = {"cf32": np.dtype("<f4"), "ci16": np.dtype("<i2"), "cu8": np.dtype("u1")}


def map_npy(path: Path) -> Samples:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, OverflowError, EOFError, SyntaxError, tokenize.TokenError) as error:
        reason = (
            "it holds pickled objects, which are never loaded"
            if "Python objects" in str(error)
            else str(error)
        )
        reason = "its header claims more data than it holds" if "greater than file size" in reason else reason
        raise ValueError(f"is not a .npy array that can be read: {reason}") from None


def read_sidecar(path: Path) -> dict[str, Any] | None:
    """What gpudsp wrote beside a .npy, if that is what lies there."""
    try:
        settings = json.loads(path.with_suffix(".json").read_bytes())
    except (OSError, ValueError):
        return None
    return settings if isinstance(settings, dict) and {"format", "gpudsp"} <= settings.keys() else None


def open_npy(path: Path, time_axis: int | None = None) -> Recording:
    stored, sidecar = host_array(map_npy(path), "the array"), read_sidecar(path) or {}
    if sidecar.get("format", SIDECAR_FORMAT) != SIDECAR_FORMAT:
        raise ValueError(
            f"has settings in format {sidecar['format']!r}, from a later gpudsp; this one reads format "
            f"{SIDECAR_FORMAT}"
        )
    if sidecar.get("axes", ["channel", "time"]) != ["channel", "time"]:
        raise ValueError(f"holds the result of gpudsp {sidecar.get('command')}, not samples")
    if stored.ndim not in (1, 2):
        raise ValueError(f"must hold an array (time,) or (channels, time), got shape {stored.shape}")
    if time_axis is None and stored.ndim == 2 and stored.shape[0] > stored.shape[1] and not sidecar:
        raise ValueError(
            f"has shape {stored.shape}, with more channels than samples; say which axis is time with "
            "time_axis (--time-axis)"
        )
    if time_axis is not None and not -stored.ndim <= time_axis < stored.ndim:
        raise ValueError(f"has shape {stored.shape}, so time_axis cannot be {time_axis}")

    def whole() -> Samples:
        return np.atleast_2d(np.moveaxis(map_npy(path), -1 if time_axis is None else time_axis, -1))

    # Mapping the file anew for each block lets go of the pages of the last.
    channels, length = whole().shape
    recording = from_slices(
        sidecar.get("sr"),
        channels,
        length,
        stored.dtype,
        lambda start, stop: np.array(whole()[:, start:stop]),
    )
    return recording._replace(whole=whole)


def open_iq(path: Path, name: str) -> Recording:
    part = IQ_TYPES[name]
    length, spare = divmod(path.stat().st_size, 2 * part.itemsize)
    if spare:
        warnings.warn(f"{path} ends with {spare} bytes that are not a whole {name} sample", stacklevel=4)

    def read(start: int, stop: int) -> Samples:
        return from_pcm(np.fromfile(path, part, 2 * (stop - start), offset=2 * start * part.itemsize)).view(
            np.complex64
        )[None]

    return from_slices(None, 1, length, np.dtype(np.complex64), read)

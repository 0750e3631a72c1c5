"""Images and stacks in NumPy's format, a frame at a time."""

import math
from pathlib import Path

import numpy as np

from ..binary import fingerprint, map_npy, read_sidecar
from .picture import Picture, Pixels, Stack

_COLOUR_COUNTS = (1, 3, 4)


def open_array(path: Path) -> Picture:
    """A last axis of 1, 3 or 4 holds colours, unless gpudsp wrote the file and named its axes."""
    mapped, sidecar = map_npy(path), read_sidecar(path) or {}
    shape, dtype = mapped.shape, np.dtype(np.uint8) if mapped.dtype == bool else mapped.dtype
    if len(shape) < 2 or 0 in shape or dtype.kind not in "iuf":
        raise ValueError(f"must hold real numbers in rows and columns, got shape {shape} and dtype {dtype}")
    has_colours = len(shape) > 2 and shape[-1] in _COLOUR_COUNTS
    if sidecar.get("command") == "image" and sidecar.get("fingerprint") == fingerprint(path):
        has_colours = "channel" in sidecar.get("axes", ())
    *frames, height, width = shape[: len(shape) - has_colours]

    def decode(frame: int) -> Pixels:
        # Mapping anew lets go of the last frame's pages.
        return np.array(map_npy(path)[np.unravel_index(frame, frames)], dtype)

    stack = Stack("Q" * len(frames), tuple(frames)) if frames else None
    return Picture(width, height, math.prod(frames), decode, stack=stack)

"""Files of taps and kernels."""

import math
from pathlib import Path

import numpy as np

from ..io.binary import map_npy
from ..io.loading import format_of, open_file
from ..io.opened import Samples


def read_numbers(path: Path, sr: float | None = None) -> Samples:
    """Two axes: a .npy as it is, or the columns of a table or the channels of a recording as rows."""
    try:
        if path.suffix.lower() == ".npy":
            return np.atleast_2d(np.array(map_npy(path)))
        # A kernel's rows and columns are what they seem, however many there are and whatever they hold.
        is_table = format_of(path) == "csv"
        recording = open_file(path, time_axis=0 if is_table else None)
        if sr and recording.sr and not math.isclose(sr, recording.sr, rel_tol=1e-3):
            raise ValueError(f"has a rate of {recording.sr:g} Hz, and the input {sr:g} Hz")
        return recording.read()
    except ValueError as error:
        raise ValueError(f"{path} {error}") from None

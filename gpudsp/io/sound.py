"""Audio files."""

from pathlib import Path
from typing import Any

import numpy as np


def read_sound(path: Path) -> tuple[Any, int]:
    import soundfile

    with path.open("rb") as file:
        try:
            samples, sr = soundfile.read(file, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError as error:
            raise ValueError(f"not an audio file that can be read ({error.error_string})") from None
    return np.ascontiguousarray(samples.T), sr

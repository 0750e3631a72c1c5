"""WAV, FLAC, Ogg and MP3, and whatever else libsndfile reads."""

import io
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .recording import Recording, Samples, from_pcm, from_slices

_WIDE_SUBTYPES = ("PCM_32", "DOUBLE")  # single precision would round them
_UNKNOWN_LENGTH = 1 << 62
_ESTIMATED_LENGTH_FORMATS = ("MP3",)


def _open(path: Path) -> Any:
    import soundfile

    return soundfile.SoundFile(path if os.name == "nt" else os.fsencode(path))


def open_sound(path: Path) -> Recording:
    import soundfile

    try:
        with _open(path) as file:
            sr, channels, length, log = file.samplerate, file.channels, file.frames, file.extra_info
            dtype = np.dtype(np.float64 if file.subtype in _WIDE_SUBTYPES else np.float32)
            is_exact = length < _UNKNOWN_LENGTH and file.format not in _ESTIMATED_LENGTH_FORMATS
    except soundfile.LibsndfileError as error:
        return _open_odd_wav(path, error.error_string.rstrip("."))
    if (sizes := re.search(r"^\s*(?:data|SSND) : (\d+) \(should be (\d+)\)", log, re.MULTILINE)) and int(
        sizes[1]
    ) > int(sizes[2]):
        warnings.warn(
            f"{path} is cut short: its header claims {sizes[1]} bytes of samples, and it holds {sizes[2]}",
            stacklevel=4,
        )
    if rates := re.search(r"Bytes/sec\s*: (\d+) \(should be (\d+)\)", log):
        warnings.warn(
            f"{path} has an inconsistent header: {rates[1]} bytes per second, where its other fields "
            f"give {rates[2]}",
            stacklevel=4,
        )

    def blocks(size: int) -> Iterator[Samples]:
        read = 0
        with _open(path) as file:
            try:
                while len(block := file.read(size, dtype.name, always_2d=True)):
                    read += len(block)
                    yield block.T
            except soundfile.LibsndfileError as error:
                raise ValueError(
                    f"is damaged, or holds fewer than the {length} samples that it claims, after sample "
                    f"{read} ({error.error_string})"
                ) from None
        if is_exact and read < length:
            warnings.warn(
                f"{path} is cut short: its header claims {length} samples, and it holds {read}", stacklevel=2
            )

    return Recording(sr, channels, length, dtype, blocks)


def _open_odd_wav(path: Path, refusal: str) -> Recording:
    """Integers of more than 32 bits, which libsndfile refuses and SciPy reads."""
    from scipy.io import wavfile

    with path.open("rb") as file:
        if file.read(4) not in (b"RIFF", b"RIFX", b"RF64"):
            raise ValueError(f"is not audio that can be read ({refusal})")
    try:
        # From memory, a read gets what there is; from a file, SciPy would allocate what the header claims.
        sr, values = wavfile.read(io.BytesIO(path.read_bytes()))
    except Exception as error:  # a damaged header fails in many ways
        raise ValueError(f"is a damaged or unsupported WAV file: {refusal} ({error})") from None
    samples = from_pcm(np.atleast_2d(values.T))
    return from_slices(
        sr, len(samples), samples.shape[1], samples.dtype, lambda start, stop: samples[:, start:stop]
    )

"""Reads short files, and short parts of long ones."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gpudsp

from .workload import noise

RATE, SECONDS = 44_100, 120


class Reading(NamedTuple):
    name: str
    ours: Callable[[], object]
    peer: str
    theirs: Callable[[], object]
    target: float


def seconds(read: Callable[[], object], rounds: int) -> float:
    return min(timeit.repeat(read, number=10, repeat=rounds + 1)) / 10


def _scaled_iq(path: Path) -> np.ndarray:
    return (np.fromfile(path, np.int16).astype(np.float32) / 32768).view(np.complex64)


def readings(folder: Path) -> Iterator[Reading]:
    import librosa
    import soundfile

    sound, part = 0.1 * noise((RATE * SECONDS,)), {"offset": 100, "duration": 2}
    for suffix in ("ogg", "mp3"):
        with soundfile.SoundFile(path := folder / f"long.{suffix}", "w", RATE, 1) as file:
            for second in np.split(sound, SECONDS):  # The encoder of Vorbis crashes on a long block.
                file.write(second)
        ours, theirs = partial(gpudsp.load, path, **part), partial(librosa.load, path, sr=None, **part)
        yield Reading(f"2 s from 100 s into a .{suffix}", ours, "librosa", theirs, 1)
    soundfile.write(path := folder / "short.wav", sound[:16_000], 16_000)
    theirs = partial(soundfile.read, path, dtype="float32")
    yield Reading("A WAV of 16,000 samples", partial(gpudsp.load, path), "soundfile", theirs, 0.9)
    (9999 * sound[:4_000_000]).astype(np.int16).tofile(path := folder / "capture.ci16")
    ours = partial(gpudsp.load, path, assume_sr=1)
    yield Reading("2 million samples of ci16", ours, "NumPy", partial(_scaled_iq, path), 0.9)

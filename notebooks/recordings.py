"""The notebooks' real signals. Each function gives the samples of one channel, and their rate.

The sounds are librosa's examples, which it downloads once. If GPUDSP_TEST_DATA is set, they come from there.
"""

import importlib.metadata
import os
from pathlib import Path

import gpudsp


def sound_file(name):
    if folder := os.environ.get("GPUDSP_TEST_DATA"):
        return Path(folder, "audio", f"{name}.ogg")
    import librosa

    example = {"speech": "libri3", "trumpet": "trumpet", "jazz": "vibeace"}[name]
    return Path(librosa.example(example, hq=name != "jazz"))


def _sound(name):
    samples, sr = gpudsp.load(sound_file(name), mono=True)
    return samples[0], sr


def speech():
    """From LibriSpeech, read by Heather Barnett. CC BY 4.0."""
    return _sound("speech")


def trumpet():
    """By Mihai Sorohan. CC BY 3.0."""
    return _sound("trumpet")


def jazz():
    """The piece "Vibe Ace", by Kevin MacLeod. CC BY 3.0."""
    return _sound("jazz")


def heartbeat():
    """An optical pulse, from Paul van Gent's HeartPy. MIT licence."""
    path = importlib.metadata.distribution("heartpy").locate_file("heartpy/data/data2.csv")
    samples, sr = gpudsp.load(path, time_unit="ms")
    return samples[0], sr

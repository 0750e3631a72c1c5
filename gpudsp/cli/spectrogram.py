"""``gpudsp spectrogram``."""

import argparse
import functools
from pathlib import Path

import numpy as np

from ..io.atomic import replacing
from ..io.sound import read_sound
from ..spectral.forward import spectrogram
from .batch import for_each_file
from .options import Commands, add_command, add_files, count
from .pictures import save_spectrogram


def _convert(options: argparse.Namespace, source: Path, target: Path) -> None:
    samples, sr = read_sound(source)
    hop = options.hop_length or max(options.n_fft // 4, 1)
    is_picture = target.suffix.lower() == ".png"
    levels = spectrogram(samples, n_fft=options.n_fft, hop_length=hop, db=options.db or is_picture)
    if is_picture:
        save_spectrogram(target, levels, sr, hop, options.n_fft, source.name)
        return
    with replacing(target) as draft, draft.open("wb") as file:
        np.save(file, levels)


def add_commands(commands: Commands) -> None:
    def run(options: argparse.Namespace) -> bool:
        return for_each_file(options, {".wav", ".flac", ".ogg", ".mp3"}, functools.partial(_convert, options))

    parser = add_command(commands, "spectrogram", "power spectrograms, shaped (channels, bins, frames)", run)
    add_files(parser, (".npy", ".png"))
    parser.add_argument(
        "--n-fft", type=count, default=2048, metavar="N", help="samples in a frame; default: 2048"
    )
    parser.add_argument(
        "--hop-length", type=count, metavar="N", help="samples between frames; default: a quarter frame"
    )
    parser.add_argument("--db", action="store_true", help="store decibels; a picture always shows them")

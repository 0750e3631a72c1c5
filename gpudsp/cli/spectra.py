"""``gpudsp spectrogram`` and ``gpudsp psd``, which stream from file to file."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._core.frames.plan import Framing
from .._core.frames.windows import Window
from ..io.writing import write_npy, write_table
from ..plot.axes import MOST_CHANNELS, draw_density
from ..plot.frequency import default_detrend
from ..plot.levels import REFERENCES, Grid, Style
from ..signal import welch
from ..spectral.mel import mel_bank
from ..spectral.options import level, settings
from ..spectral.streams import spectrogram_stream
from .options import Commands, count, positive, window
from .pictures import panels, save_spectrogram
from .sources import BLOCK_SAMPLES, Source, add_recording_command

_SEGMENT = 1024


def _spectrogram(options: argparse.Namespace, source: Source, target: Path) -> None:
    frames, is_picture = (
        settings(options.n_fft, options.hop_length, None, options.window),
        target.suffix.lower() == ".png",
    )
    n_fft, hop, is_complex = options.n_fft, frames.framing.hop, source.recording.dtype.kind == "c"
    bank = mel_bank(source.sr, n_fft, options.mels) if options.mels else None
    # A small hop multiplies the data, so it gets smaller blocks.
    blocks = source.through(
        spectrogram_stream(frames, level(2, options.db and not is_picture, bank)),
        BLOCK_SAMPLES * min(4 * hop, n_fft) // n_fft,
    )
    if not is_picture:
        chosen = {
            "n_fft": n_fft,
            "hop_length": hop,
            "window": options.window,
            "center": True,
            "db": options.db,
            "n_mels": options.mels,
            "two_sided": is_complex,
        }
        write_npy(target, blocks, source.settings("mel" if bank else "frequency", "frame", **chosen))
    elif source.recording.channels > MOST_CHANNELS:
        raise ValueError(
            f"has {source.recording.channels} channels, and a picture shows at most {MOST_CHANNELS}; "
            "write .npy instead"
        )
    else:
        centre = source.recording.centre_frequency * is_complex
        grid = Grid(options.offset, hop / source.sr, source.sr, n_fft, is_complex, bank, centre)
        style = Style(options.top_db, options.db_reference, options.log_frequency)
        save_spectrogram(target, blocks, grid, style, source.path.name, source.recording.names)


def _density(source: Source, framing: Framing, shape: Window, average: str) -> Any:
    """Return the mean or the maximum over all segments, from those of each block's."""
    waiting, total, segments = np.empty((source.recording.channels, 0), np.float32), np.zeros(()), 0
    overlap, detrend = framing.width - framing.hop, default_detrend(source.recording.dtype)
    for block in source.blocks():
        waiting = np.concatenate([waiting, block], axis=1)
        if ready := framing.frames(waiting.shape[1]):
            density = welch(
                waiting, source.sr, shape, framing.width, overlap, detrend=detrend, average=average
            )[1]
            total = np.maximum(total, density) if average == "max" else total + density.astype(float) * ready
            segments, waiting = segments + ready, waiting[:, ready * framing.hop :]
    if not segments:
        raise ValueError(
            f"has {waiting.shape[1]} samples, fewer than a segment of {framing.width}; use a smaller --n-fft"
        )
    return (total if average == "max" else total / segments).astype(density.dtype)


def _psd(options: argparse.Namespace, source: Source, target: Path) -> None:
    n_fft = options.n_fft or min(_SEGMENT, source.recording.length)
    framing, suffix = Framing(n_fft, options.hop_length or n_fft - n_fft // 2), target.suffix.lower()
    if framing.hop > framing.width:
        raise ValueError(f"--hop-length must be at most --n-fft {framing.width}, got {framing.hop}")
    density, is_complex = (
        _density(source, framing, options.window, "max" if options.max_hold else "mean"),
        source.recording.dtype.kind == "c",
    )
    offsets = (np.fft.fftfreq if is_complex else np.fft.rfftfreq)(n_fft, 1 / n_fft) * (source.sr / n_fft)
    hertz = offsets + source.recording.centre_frequency * is_complex
    if suffix == ".png":
        with panels(target, 1, source.path.name) as (ax,):
            draw_density(ax, hertz, density, source.recording.names, options.log_frequency)
        return
    values = 10 * np.log10(np.maximum(density, np.finfo(density.dtype).tiny)) if options.db else density
    if suffix == ".csv":
        rows = ([f"{hertz[k]:.15g}", *(f"{value:.9g}" for value in values[:, k])] for k in hertz.argsort())
        write_table(target, ["frequency (Hz)", *source.channel_names], rows)
        return
    chosen = {
        "n_fft": framing.width,
        "hop_length": framing.hop,
        "window": options.window,
        "db": options.db,
        "two_sided": is_complex,
    } | ({"max_hold": True} if options.max_hold else {})
    write_npy(target, [values], source.settings("frequency", **chosen))


def _add_framing(parser: argparse.ArgumentParser, n_fft: int | None, length: str, hop: str) -> None:
    parser.add_argument(
        "--n-fft", type=count, default=n_fft, metavar="N", help=f"samples in a frame; default: {length}"
    )
    parser.add_argument(
        "--hop-length", type=count, metavar="N", help=f"samples between frames; default: {hop} of a frame"
    )
    parser.add_argument(
        "--window",
        type=window,
        default="hann",
        metavar="NAME",
        help="with any parameters, as in kaiser,8; default: hann",
    )
    parser.add_argument("--db", action="store_true", help="store decibels; a picture always shows them")
    parser.add_argument(
        "--log-frequency", action="store_true", help="in a picture, give each octave the same room"
    )


def add_commands(commands: Commands) -> None:
    parser = add_recording_command(
        commands,
        "spectrogram",
        "power spectrograms, shaped (channels, bins, frames)",
        (".npy", ".png"),
        _spectrogram,
    )
    _add_framing(parser, 2048, "2048", "a quarter")
    parser.add_argument("--mels", type=count, metavar="N", help="sum the bins into N mel bands")
    parser.add_argument(
        "--top-db",
        type=positive,
        default=80,
        metavar="DB",
        help="the range of a picture's colours; default: 80",
    )
    parser.add_argument(
        "--db-reference",
        choices=REFERENCES,
        default="one",
        help="a picture's 0 dB: a power of one, or the loudest bin; default: one",
    )
    summary = "power spectral densities by Welch's method, shaped (channels, bins)"
    parser = add_recording_command(commands, "psd", summary, (".npy", ".csv", ".png"), _psd)
    _add_framing(parser, None, f"{_SEGMENT}, or all of a shorter recording", "half")
    parser.add_argument(
        "--max-hold", action="store_true", help="keep each bin's largest density, and not its mean"
    )

"""The commands that write samples. They all stream."""

import argparse
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import effects
from .._core.callers import warn_user
from ..effects.enhance import FRAME_SECONDS, denoised, estimated_floor, sampled_floor
from ..effects.frames import frame_length
from ..effects.vocoder import PITCH_FRAME_SECONDS, stretched
from ..io.loading import load
from ..io.opened import Samples, without_the_first
from ..io.saving import SUFFIXES, Header, write_samples
from ..signal.edges import EDGES, reflected_blocks
from ..signal.fir import FIR
from ..signal.rates import Resampler
from ..spectral.options import StftSettings, settings
from .options import Commands, Parser, count, number, positive
from .parameters import read_numbers
from .sources import BLOCK_SAMPLES, Source, Work, add_recording_command

_EFFECT_SAMPLES = BLOCK_SAMPLES // 8
_STRETCH_FRAME, _SLOWEST, _MOST_STEPS = 2048, 1e-4, 120  # Beyond so many steps, `pitch_shift` refuses.
_STOPBAND_DB = 80
_TRANSITION = 0.2  # This is a share of the narrowest band.
_NOTCH_QUALITY = 25  # A notch's frequency is so many times its default width.
_MOST_TAPS = 1 << 20
_NARROWEST = 1e-12  # This is a share of the rate.


def _write(source: Source, target: Path, blocks: Iterable[Samples], length: int, **chosen: Any) -> None:
    header = Header(
        source.sr, length, source.channel_names, source.settings("time", **chosen), source.recording.start
    )
    write_samples(target, blocks, header, source.may_clip)


def _design(options: argparse.Namespace, sr: float) -> Samples:
    from scipy.signal import firwin, kaiserord

    half = (options.width or (options.notch or 0) / _NOTCH_QUALITY) / 2
    notch = options.notch and [options.notch - half, options.notch + half]
    edges = notch or options.bandpass or [options.lowpass or options.highpass]
    narrowest = np.diff([0, *edges, sr / 2]).min()
    if narrowest <= 0:
        raise ValueError(
            f"the cutoffs must rise, and lie below half the rate, {sr / 2:g} Hz; got "
            f"{' and '.join(f'{edge:g}' for edge in edges)}"
        )
    if narrowest < _NARROWEST * sr:
        raise ValueError(f"a band of {narrowest:g} Hz is too narrow for any filter at a rate of {sr:g} Hz")
    needed, beta = kaiserord(_STOPBAND_DB, _TRANSITION * narrowest / (sr / 2))
    length = options.n_taps or needed | 1
    if length > _MOST_TAPS or length % 2 == 0:
        raise ValueError(f"the filter would have {length} taps; give an odd --n-taps below {_MOST_TAPS}")
    return np.asarray(
        firwin(length, edges, window=("kaiser", beta), pass_zero=bool(options.lowpass or notch), fs=sr)
    )


def _centred(blocks: Iterable[Samples], taps: int) -> Iterator[Samples]:
    """Mode "same" from the blocks of a full convolution, of which the last is the tail."""
    skip, previous = (taps - 1) // 2, None
    for block in blocks:
        if previous is not None:
            yield previous[:, skip:]
            skip = max(0, skip - previous.shape[1])
        previous = block
    if previous is not None:
        yield previous[:, skip : (taps - 1) // 2]


def _filtered(options: argparse.Namespace, source: Source, taps: Samples) -> Iterator[Samples]:
    stream, count = FIR(taps).stream(), taps.shape[1]
    if options.mode == "same" and source.edges == "reflect":
        extended = reflected_blocks(source.blocks(), count // 2, (count - 1) // 2)
        return without_the_first(map(stream.process, extended), count - 1)
    blocks = source.through(stream)
    return blocks if options.mode == "full" else _centred(blocks, count)


def _warn_of_a_long_filter(taps: int, length: int) -> None:
    if taps > length:
        warn_user(
            f"the filter has {taps} taps and the signal only {length} samples, so every output feels the "
            "ends; use a longer recording, a cutoff further from 0 and from half the rate, or fewer --n-taps"
        )


def _filter(options: argparse.Namespace, source: Source, target: Path) -> None:
    if options.taps and options.n_taps:
        raise ValueError("--n-taps is for designed filters, and cannot go with --taps")
    if options.width and not options.notch:
        raise ValueError("--width is for --notch")
    if options.edges == "reflect" and options.mode == "full":
        raise ValueError("--edges reflect cannot go with --mode full, whose tail comes from zeros")
    taps = read_numbers(options.taps, source.sr) if options.taps else _design(options, source.sr)[None]
    taps = taps.reshape(1, -1) if taps.shape[1] == 1 else taps
    if len(taps) not in (1, source.recording.channels):
        raise ValueError(
            f"has {source.recording.channels} channel(s), and {options.taps} has {len(taps)} filters"
        )
    if not options.taps:
        _warn_of_a_long_filter(taps.shape[1], source.recording.length)
    chosen = {name: getattr(options, name) for name in ("lowpass", "highpass", "bandpass", "mode")}
    chosen |= {"taps": options.taps and options.taps.name, "n_taps": taps.shape[1]}
    chosen |= {name: getattr(options, name) for name in ("notch", "width") if getattr(options, name)}
    chosen["edges"] = source.edges if options.mode == "same" else "zeros"
    length = source.recording.length + taps.shape[1]
    _write(source, target, _filtered(options, source, taps), length, **chosen)


def _resample(options: argparse.Namespace, source: Source, target: Path) -> None:
    chosen = {"quality": options.quality, "mono": options.mono, "edges": source.edges}
    _write(source, target, source.blocks(), source.recording.length, **chosen)


def _denoise(options: argparse.Namespace, source: Source, target: Path) -> None:
    frames, length = settings(frame_length(source.sr, FRAME_SECONDS)), source.recording.length
    if options.noise:
        stated = options.sr if options.target_sr else source.sr
        noise = load(options.noise, assume_sr=stated, target_sr=options.target_sr)[0]
        if len(noise) not in (1, source.recording.channels):
            raise ValueError(
                f"has {source.recording.channels} channel(s), and {options.noise} has {len(noise)}"
            )
        floor: Samples = sampled_floor(noise, frames)
    else:
        floor = estimated_floor(source.blocks(), length, frames)
    blocks = denoised(source.blocks(_EFFECT_SAMPLES), frames, floor, options.reduction)
    _write(
        source,
        target,
        blocks,
        length,
        reduction=options.reduction,
        noise=options.noise and options.noise.name,
    )


def _stretched(source: Source, rate: float, frames: StftSettings) -> Iterator[Samples]:
    return stretched(source.blocks(math.ceil(_EFFECT_SAMPLES * min(1, rate))), rate, frames, linked=True)


def _stretch(options: argparse.Namespace, source: Source, target: Path) -> None:
    if options.rate < _SLOWEST:
        raise ValueError(f"--rate must be at least {_SLOWEST:g}, got {options.rate:g}")
    length = math.ceil(source.recording.length / options.rate)
    _write(
        source, target, _stretched(source, options.rate, settings(_STRETCH_FRAME)), length, rate=options.rate
    )


def _shifted(source: Source, steps: float) -> Iterator[Samples]:
    """Only a short recording is resampled by FFT, as `pitch_shift` does it, since that takes the whole."""
    recording = source.recording
    if recording.length * recording.channels <= BLOCK_SAMPLES or abs(steps) > _MOST_STEPS:
        yield effects.pitch_shift(recording.read(), sr=source.sr, n_steps=steps, linked=True)
        return
    rate, left = 2 ** (-steps / 12), recording.length
    stream = Resampler(sr=1, target_sr=rate).stream()
    for block in _stretched(source, rate, settings(frame_length(source.sr, PITCH_FRAME_SECONDS))):
        yield (shifted := stream.process(block))
        left -= shifted.shape[1]
    last = stream.flush()
    is_as_claimed = abs(left - last.shape[1]) <= rate + 1  # Only rounding is then left to undo.
    yield np.pad(last, [(0, 0), (0, math.ceil(rate) + 1)])[:, :left] if is_as_claimed else last


def _pitch(options: argparse.Namespace, source: Source, target: Path) -> None:
    _write(source, target, _shifted(source, options.steps), source.recording.length + 1, steps=options.steps)


def _add_command(commands: Commands, name: str, summary: str, work: Work, *also_read: str) -> Parser:
    parser = add_recording_command(commands, name, summary, SUFFIXES, work, also_read)
    parser.add_argument("--clip", action="store_true", help="let a .flac clip what lies beyond -1 to 1")
    return parser


def _add_edges(parser: Parser) -> None:
    parser.add_argument("--edges", choices=EDGES, help="what lies beyond the signal's ends; default: reflect")


def add_commands(commands: Commands) -> None:
    parser = _add_command(
        commands, "filter", "apply a linear-phase filter, or one from a file", _filter, "taps"
    )
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--lowpass", type=positive, metavar="HZ")
    which.add_argument("--highpass", type=positive, metavar="HZ")
    which.add_argument("--bandpass", type=positive, nargs=2, metavar=("LOW", "HIGH"))
    which.add_argument("--notch", type=positive, metavar="HZ", help="remove a narrow band, such as mains hum")
    which.add_argument(
        "--taps",
        type=Path,
        metavar="FILE",
        help="text, .npy or audio, with one filter or one for each channel",
    )
    parser.add_argument(
        "--width", type=positive, metavar="HZ", help="of a notch; default: a 25th of its frequency"
    )
    parser.add_argument(
        "--n-taps", type=count, metavar="N", help=f"odd; default: enough for {_STOPBAND_DB} dB"
    )
    parser.add_argument(
        "--mode",
        choices=("same", "full"),
        default="same",
        help=(
            "same (default) removes the delay of half the filter; full keeps it, and the tail, as a reverb "
            "needs"
        ),
    )
    _add_edges(parser)

    parser = _add_command(commands, "resample", "change the sampling rate", _resample)
    _add_edges(parser)
    parser.add_argument(
        "--quality", choices=("high", "fast"), default="high", help="120 dB or 70; default: high"
    )

    parser = _add_command(commands, "denoise", "reduce steady noise", _denoise, "noise")
    parser.add_argument(
        "--noise", type=Path, metavar="FILE", help="a sample of the noise alone; default: estimate it"
    )
    parser.add_argument(
        "--reduction", type=positive, default=20.0, metavar="DB", help="the most to turn down; default: 20"
    )

    parser = _add_command(commands, "stretch", "change the speed and keep the pitch", _stretch)
    parser.add_argument("--rate", type=positive, required=True, help="above 1 is faster")

    parser = _add_command(commands, "pitch", "change the pitch and keep the length", _pitch)
    parser.add_argument("--steps", type=number, required=True, help="semitones up, or down if negative")

"""The recordings that commands read."""

import argparse
import functools
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from .._core.engine.streaming import Stream
from ..io.loading import FORMAT_BY_SUFFIX, FORMATS, READING_OPTIONS, Conversion, open_recording
from ..io.opened import Samples
from ..io.tables.units import TIME_UNITS
from ..plot.axes import channel_names
from .batch import for_each_file
from .jobs import stop_if_interrupted
from .options import Commands, add_command, add_files, not_negative, number, positive
from .report import progress

BLOCK_SAMPLES = 1 << 20  # This counts the samples of all channels.
# The first is one half of a pair, and the second mostly holds notes.
_IN_FOLDERS = FORMAT_BY_SUFFIX.keys() - {".sigmf-data", ".txt"}


class Source:
    def __init__(self, path: Path, options: argparse.Namespace) -> None:
        reading = {name: getattr(options, name) for name in READING_OPTIONS}
        self.path, self._command = path, options.command
        self._name = options.names[path].as_posix()
        self._chosen = {
            name: getattr(options, name) for name in ("offset", "duration", "mono") if getattr(options, name)
        }
        self.edges, self.may_clip = options.edges or "reflect", options.clip
        conversion = Conversion(
            options.offset, options.duration, options.iq, options.mono, edges=self.edges, tune=options.tune
        )
        conversion = conversion._replace(target_sr=options.target_sr, quality=options.quality)
        self.recording, self.sr = open_recording(
            path, options.sr, conversion, format=options.input_format, **reading
        )

    @property
    def channel_names(self) -> list[str]:
        return channel_names(self.recording.names, self.recording.channels)

    def blocks(self, samples: int = BLOCK_SAMPLES) -> Iterator[Samples]:
        with progress(self.path.name, self.recording.length, "sample") as bar:
            for block in self.recording.blocks(max(1, samples // self.recording.channels)):
                stop_if_interrupted()
                yield block
                bar.update(block.shape[1])

    def through(self, stream: Stream, samples: int = BLOCK_SAMPLES) -> Iterator[Samples]:
        yield from map(stream.process, self.blocks(samples))
        yield stream.flush()

    def settings(self, *axes: str, **more: Any) -> dict[str, Any]:
        """Return what goes into the .json beside a .npy."""
        centre = self.recording.centre_frequency
        return {
            "command": self._command,
            "input": self._name,
            "sr": self.sr,
            "axes": ["channel", *axes],
            **({"centre_frequency": centre} if centre else {}),
            **self._chosen,
            **more,
        }


Work = Callable[[argparse.Namespace, Source, Path], None]  # It writes one recording's result to a path.


def add_recording_command(
    commands: Commands,
    name: str,
    summary: str,
    suffixes: tuple[str, ...],
    work: Work,
    also_read: Collection[str] = (),
) -> argparse.ArgumentParser:
    """`also_read` names the options that give other input files."""

    def convert(options: argparse.Namespace, source: Path, target: Path) -> None:
        work(options, Source(source, options), target)

    def run(options: argparse.Namespace) -> bool:
        others = [getattr(options, option) for option in also_read if getattr(options, option)]
        return for_each_file(options, _IN_FOLDERS, functools.partial(convert, options), others)

    parser = add_command(commands, name, summary, run)
    parser.set_defaults(command=name, quality="high", edges=None, clip=False)
    add_files(parser, suffixes)
    reading = parser.add_argument_group("reading")
    reading.add_argument(
        "--sr", type=positive, metavar="HZ", help="the rate, for files that state none or have uneven times"
    )
    reading.add_argument(
        "--target-sr", type=positive, required=name == "resample", metavar="HZ", help="resample to this rate"
    )
    reading.add_argument("--mono", action="store_true", help="take the mean of the channels")
    reading.add_argument(
        "--offset", type=not_negative, default=0.0, metavar="SECONDS", help="begin so far in"
    )
    reading.add_argument("--duration", type=positive, metavar="SECONDS", help="read no more than this")
    reading.add_argument(
        "--tune",
        type=number,
        metavar="HZ",
        help="centre a radio capture on this; --target-sr then narrows it",
    )
    reading.add_argument("--input-format", choices=FORMATS, help="default: by the suffix")
    reading.add_argument("--time-column", metavar="NAME", help="of a table; default: the one named as a time")
    reading.add_argument("--time-unit", choices=TIME_UNITS, help="of that column, if its header does not say")
    reading.add_argument(
        "--columns",
        type=lambda text: text.split(","),
        metavar="A,B",
        help="of a table or an EDF; default: all",
    )
    reading.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a table's first row of 0, 1, ... holds names",
    )
    reading.add_argument("--delimiter", metavar="CHAR", help="of a table, if it is ambiguous")
    reading.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="of a table, if it is ambiguous"
    )
    reading.add_argument(
        "--time-axis", type=int, choices=(0, 1), help="of an array or a table; 1 if rows are channels"
    )
    reading.add_argument(
        "--jitter", type=positive, metavar="SHARE", help="of a step, by which a table's times may be off"
    )
    reading.add_argument("--variable", metavar="NAME", help="of a .mat, .npz or HDF5 that holds several")
    reading.add_argument("--recording", metavar="NAME", help="of a SigMF archive that holds several")
    reading.add_argument(
        "--capture", type=int, metavar="N", help="of SigMF whose captures do not join, from 0"
    )
    reading.add_argument(
        "--track", type=int, metavar="N", help="of a video with several sound tracks, from 0"
    )
    reading.add_argument("--iq", action="store_true", help="read two channels as one complex one")
    return parser

"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._core.engine.dispatch import BACKENDS
from .examples import examples_of

Commands = Any  # This is what ArgumentParser.add_subparsers returns.
Parser = argparse.ArgumentParser
Run = Callable[[argparse.Namespace], bool]


def _checked(
    convert: Callable[[str], Any], accepts: Callable[[Any], bool], wanted: str
) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if accepts(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, got {text!r}")

    return parse


count = _checked(int, lambda value: 0 < value < 1 << 40, "a whole number above 0, and below 2^40")
positive = _checked(float, lambda value: 0 < value < math.inf, "a number above 0")
not_negative = _checked(float, lambda value: 0 <= value < math.inf, "a number of at least 0")
number = _checked(float, math.isfinite, "a number")


def _name_and_parameters(text: str) -> Any:
    name, *parameters = text.split(",")
    return (name, *map(float, parameters)) if parameters else name


window = _checked(_name_and_parameters, bool, "a name, and perhaps numbers, such as kaiser,8")


def add_command(commands: Commands, name: str, summary: str, run: Run) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=examples_of(name),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--backend", choices=("auto", *BACKENDS), help="default: GPUDSP_BACKEND, or auto")
    parser.set_defaults(run=run)
    return parser


def add_files(parser: argparse.ArgumentParser, suffixes: tuple[str, ...]) -> None:
    """The first of `suffixes` is the default format."""
    formats = [suffix[1:] for suffix in suffixes]
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="files, or folders of them")
    parser.add_argument("-o", "--output", required=True, help=f"a {' or '.join(suffixes)} file, or a folder")
    parser.add_argument(
        "--format", choices=formats, help=f"of the files in an output folder; default: {formats[0]}"
    )
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace files in an output folder")
    existing.add_argument(
        "--skip-existing", action="store_true", help="leave out the inputs whose outputs exist"
    )
    parser.add_argument("--recursive", action="store_true", help="read subfolders too, and keep their tree")
    parser.add_argument("--jobs", type=count, default=1, metavar="N", help="work on so many files at once")
    parser.set_defaults(suffixes=suffixes)

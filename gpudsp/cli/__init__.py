"""The ``gpudsp`` command."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NoReturn

from .. import __version__
from .._core.dispatch import use_backend
from . import audio, demo, doctor, image, spectra
from .report import USER_ERRORS, complain

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gpudsp", description="Spectra and filters of recordings and images, in fused kernels."
    )
    parser.add_argument("--version", action="version", version=f"gpudsp {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (spectra, audio, image, demo, doctor):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 1 if any work failed, and 2 for a bad option."""
    options = _parser().parse_args(argv)
    try:
        with use_backend(options.backend) if options.backend else nullcontext():
            return 0 if options.run(options) else 1
    except USER_ERRORS as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        print("gpudsp: interrupted", file=sys.stderr)
        return 130

"""The ``gpudsp`` command."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import NoReturn

from .. import __version__
from .._core.engine.dispatch import use_backend
from ..io.atomic import ENDING_SIGNALS
from . import audio, demo, doctor, image, spectra
from .report import USER_ERRORS, complain, harmless

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {harmless(message)} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gpudsp",
        description="Spectra and filters of recordings and images, in fused kernels.",
        epilog="gpudsp COMMAND --help lists its options, and ends with examples.",
    )
    parser.add_argument("--version", action="version", version=f"gpudsp {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (spectra, audio, image, demo, doctor):
        module.add_commands(commands)
    return parser


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt(number)


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """SIGTERM and a closed terminal then act as Ctrl-C does, which removes the partial files."""
    is_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in ENDING_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, _interrupt)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 1 if any work failed, and 2 for a bad option."""
    options = _parser().parse_args(argv)
    try:
        with _unwinding_on_termination(), use_backend(options.backend) if options.backend else nullcontext():
            return 0 if options.run(options) else 1
    except USER_ERRORS as error:
        complain(error)
        return 1
    except KeyboardInterrupt as interrupt:
        with suppress(OSError):  # The terminal may be gone.
            print("gpudsp: interrupted", file=sys.stderr)
        return 128 + int(interrupt.args[0] if interrupt.args else signal.SIGINT)

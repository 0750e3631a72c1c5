"""Checks every row on a GPU, in parallel, and then times each beside its peers and a copy of its bytes."""

import argparse
import importlib
import os
import re
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from gpudsp._core.resources import workers

from .processes import Failure, each_in_a_process
from .report import Report

_MINUTES = 7.5
_SHARE_FOR_CHECKS = 0.55  # of that time, so that what has been checked is always timed
_CARD_BYTES_FOR_EACH = 4 << 30  # process that checks rows


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    parser.add_argument(
        "--only", type=re.compile, default="", metavar="REGEX", help="rows whose name matches"
    )
    parser.add_argument("--report", type=Path, metavar="DIR", help="where to write gpu.md and gpu.json")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that everything runs")
    parser.add_argument("--minutes", type=float, default=_MINUTES, help="after which it stops")
    try:
        return parser.parse_args(arguments)
    except re.error as error:
        parser.error(f"argument --only: {error}")


def _task(name: str, *arguments: object) -> object:
    """Only the processes that run tasks import CuPy and PyTorch."""
    return getattr(importlib.import_module(".tasks", __package__), name)(*arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if any row of gpudsp's failed or was left out, and 2 if none could start."""
    options, start = _options(arguments), time.monotonic()
    end = start + 60 * options.minutes
    cores = workers()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # each process has one core

    ((_, machine),) = each_in_a_process(_task, ["survey"], 1, end)
    if isinstance(machine, Failure):
        print(f"The benchmark cannot start: {machine.message}", file=sys.stderr)
        return 2
    names = [name for name in machine.rows if options.only.search(name)]
    host_rows = [name for name in machine.host_rows if options.only.search(name)]
    if not names + host_rows:
        print(f"No row matches {options.only.pattern!r}.", file=sys.stderr)
        return 2

    report = Report(machine, names + host_rows, options.quick, options.report)
    processes = max(1, min(cores, machine.free_bytes // _CARD_BYTES_FOR_EACH))
    checks_end = start + _SHARE_FOR_CHECKS * (end - start)
    for name, check in each_in_a_process(
        partial(_task, "check", options.quick), names, processes, checks_end
    ):
        report.add_check(name, check)
    print(
        f"Compiled and checked in {time.monotonic() - start:.0f} s, by {processes} processes.",
        file=sys.stderr,
    )

    passed = [name for name in names if name not in report.failures]
    for name, timing in each_in_a_process(
        partial(_task, "measure", options.quick), passed + host_rows, 1, end
    ):
        report.add_timing(name, timing)
    report.finish(time.monotonic() - start)
    return int(bool(report.failures))

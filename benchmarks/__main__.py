"""Prints the benchmark's tables in Markdown."""

import argparse
import importlib
from pathlib import Path

from . import pages

# Each section's function in `tables`, which is imported only when needed, since it imports every peer.
_TABLES = {
    "speed": "speed",
    "calls": "call_costs",
    "first-calls": "new_sizes",
    "neighbours": "neighbours",
    "front-end": "front_ends",
    "functions": "frame_functions",
    "images": "pictures",
    "analyses": "further_analyses",
    "streams": "streams",
    "reading": "files_read",
    "survey": "surveyed",
    "explorer": "explorer",
    "gradients": "gradients",
    "scale": "scaling",
    "accuracy": "errors",
    "counts": "counted",
    "plans": "planned",
    "instructions": "instructions_spent",
}


def _save(docs: Path) -> None:
    for page in ("performance.md", "measurements.md"):
        pages.update(docs / page)
    chart = importlib.import_module(".chart", __package__)
    chart.save_chart(docs / "pictures" / "speed.svg", pages.tables_of(docs / "performance.md")[pages.RESULTS])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=[*_TABLES, "gpu"], default=list(_TABLES))
    parser.add_argument("--only", default="", metavar="REGEX", help="rows whose name matches")
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--seed", type=int, default=0, help="of the survey")
    parser.add_argument("--calls", type=int, default=400, help="in the survey")
    parser.add_argument(
        "--save", type=Path, metavar="DOCS", help="write the figures into the manual's folder"
    )
    options = parser.parse_args()
    if functions := [_TABLES[name] for name in options.sections if name in _TABLES]:
        tables = importlib.import_module(".tables", __package__)
        tables.print_machine()
        for function in functions:
            getattr(tables, function)(options)
    if options.save:
        _save(options.save)
    if "gpu" in options.sections:
        return int(importlib.import_module(".gpu.command", __package__).main(["--only", options.only]))
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

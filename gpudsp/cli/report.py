"""One line for each thing that goes wrong."""

import sys
from pathlib import Path
from typing import Any

from .._core.engine.backend import BackendUnavailable

# Bad files, options and machines cause these. Anything else is a bug, and keeps its traceback.
USER_ERRORS = (OSError, ValueError, TypeError, MemoryError, ArithmeticError, BackendUnavailable)


def harmless(text: str) -> str:
    """Return `text` with escapes for the characters that a terminal would obey instead of showing."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def complain(problem: BaseException | str, path: Path | None = None, level: str = "error") -> None:
    from tqdm import tqdm

    subject = getattr(problem, "filename", None) or path
    text = getattr(problem, "strerror", None) or str(problem) or "out of memory"
    if isinstance(problem, ArithmeticError):
        text = f"a number is out of range ({text})"
    prefix = f"{subject}: " if subject and not text.startswith(str(subject)) else ""
    tqdm.write(f"gpudsp: {level}: {harmless(' '.join((prefix + text).splitlines()))}", sys.stderr)


def progress(name: str, total: int, unit: str) -> Any:
    """Return a bar that shows on a terminal once the work has taken a second."""
    from tqdm import tqdm

    return tqdm(
        desc=harmless(name),
        total=total,
        unit=unit,
        unit_scale=total > 9999,
        delay=1,
        leave=False,
        disable=None,
    )

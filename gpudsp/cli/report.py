"""One line for each thing that goes wrong."""

import sys
from pathlib import Path

from ..backends.base import BackendUnavailable

# What bad files, options and machines cause. Anything else is a bug, and keeps its traceback.
USER_ERRORS = (OSError, ValueError, TypeError, MemoryError, BackendUnavailable)


def complain(problem: BaseException | str, path: Path | None = None, level: str = "error") -> None:
    subject = getattr(problem, "filename", None) or path
    text = getattr(problem, "strerror", None) or str(problem) or "out of memory"
    prefix = f"{subject}: " if subject and not text.startswith(str(subject)) else ""
    print(f"gpudsp: {level}: {' '.join((prefix + text).splitlines())}", file=sys.stderr)

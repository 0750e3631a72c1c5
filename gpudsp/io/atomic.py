"""Files that appear whole or not at all."""

import os
import secrets
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Ctrl-C, a request to end, and a closed terminal. Whoever handles one must let the drafts be removed.
ENDING_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


def _copy_access(older: Path, draft: Path) -> None:
    if hasattr(os, "chown"):
        for owner in (-1, older.stat().st_uid):
            with suppress(PermissionError):  # Only an administrator may give a file away.
                os.chown(draft, owner, older.stat().st_gid)
    shutil.copymode(older, draft)


@contextmanager
def replacing(*paths: Path) -> Iterator[list[Path]]:
    """Hidden files beside `paths`, with their suffixes. They take their places once all are on the disk.

    A link keeps pointing to its file, and a file that is replaced passes on who may read it.
    """
    places = [Path(os.path.realpath(path)) for path in paths]
    names = [f".{secrets.token_hex(6)}.partial{path.suffix}" for path in paths]
    drafts = list(map(Path.with_name, places, names))
    try:
        for draft, place in zip(drafts, places, strict=True):
            if place.exists() and not place.is_file():
                raise ValueError(f"{place} is no ordinary file, so it cannot be replaced")
            draft.touch(0o600 if place.exists() else 0o666, exist_ok=False)
        yield drafts
        for draft in drafts:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())  # Some file systems say only now that they are full.
        for draft, place in zip(drafts, places, strict=True):
            if place.exists():
                _copy_access(place, draft)
            os.replace(draft, place)
    except OSError as error:
        is_of_a_draft = error.filename is None or any(error.filename == str(draft) for draft in drafts)
        if is_of_a_draft and error.errno:
            raise OSError(error.errno, error.strerror, str(paths[0])) from None
        raise
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)

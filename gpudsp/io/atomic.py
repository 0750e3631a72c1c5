"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(*paths: Path) -> Iterator[list[Path]]:
    """Hidden files beside `paths`, with their suffixes. They take their places once all are on the disk."""
    drafts = [path.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}") for path in paths]
    try:
        for draft in drafts:
            draft.touch(exist_ok=False)
        yield drafts
        for draft in drafts:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())  # some file systems say only now that they are full
        for draft, path in zip(drafts, paths, strict=True):
            os.replace(draft, path)
    except OSError as error:
        is_of_a_draft = error.filename is None or any(error.filename == str(draft) for draft in drafts)
        if is_of_a_draft and error.errno:
            raise OSError(error.errno, error.strerror, str(paths[0])) from None
        raise
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)

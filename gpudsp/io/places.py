"""Where a recording lies. Every reader takes a path, so bytes and open files are first copied to one."""

import io
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

PathOrFile = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]


class Place(NamedTuple):
    path: Path
    name: str  # Errors give it.
    folder: Any = None  # A temporary copy lies in it, and is removed when nothing refers to this any more.


def name_of(file: object) -> str:
    """Return an open file's name, or nothing if it has none. Some give the number of their descriptor."""
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else ""


class _Folder:
    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="gpudsp-"))
        weakref.finalize(self, _remove, self.path, os.getpid())

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that gets a copy must not remove the folder."""
        return bool, (True,)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked process leaves its parent's files alone.
        shutil.rmtree(folder, ignore_errors=True)


def _is_the_whole_of_its_path(file: Any) -> bool:
    name = name_of(file)
    if not (
        isinstance(getattr(file, "raw", file), io.FileIO) and os.path.isfile(name) and not file.writable()
    ):
        return False
    return bool(file.tell() == 0 and os.path.samestat(os.fstat(file.fileno()), os.stat(name)))


def place_of(source: PathOrFile) -> Place:
    if isinstance(source, str | os.PathLike):
        return Place(Path(source), os.fspath(source))
    file: Any = io.BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source
    if isinstance(file, io.TextIOBase) or not hasattr(file, "read"):
        raise TypeError(f'path must be a path, bytes or a file opened with "rb", got {type(file).__name__}')
    name = name_of(file)
    if _is_the_whole_of_its_path(file):
        return Place(Path(name), name)
    folder = _Folder()
    path = folder.path / f"recording{Path(name).suffix}"
    with path.open("wb") as copy:
        shutil.copyfileobj(file, copy)
    return Place(path, name or "the file in memory", folder)


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None

"""Decodes a file, or a stretch of it, through libsndfile."""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from mmap import mmap
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._core.arrays.kinds import DType
from ..recording import Samples

Content = mmap  # a whole file's bytes

_PLAIN_SUBTYPES = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW")  # a sample does not depend on those before it
_WIDE_SUBTYPES = ("PCM_32", "DOUBLE", "ALAC_32")  # single precision would round them


class Part(NamedTuple):
    """What libsndfile is shown of a file. By default, all of it as it is."""

    start: int = 0
    stop: int | None = None  # beyond the file's end it sees zeros
    length: int | None = None  # samples to take, if not all that it gives
    patch_place: int = 0  # in the file
    patch: bytes = b""  # shown there instead of what is stored
    is_raw: bool = False  # bare samples, of the kind that the file's header states
    byte_order: str = "FILE"  # of those


class Survey(NamedTuple):
    """What a walk through a file has found."""

    parts: list[Part]
    problem: str = ""  # for a warning
    claimed_length: int = 0  # if a patch hides it
    least_length: int = 0  # a decoder that gives fewer samples has stopped early


class Description(NamedTuple):
    sr: int
    channels: int
    length: int
    dtype: DType
    format: str
    log: str
    seeks_exactly: bool


class _Window(io.RawIOBase):
    def __init__(self, file: BinaryIO, part: Part) -> None:
        self._file, self._part = file, part
        self._stop = file.seek(0, os.SEEK_END) if part.stop is None else part.stop
        file.seek(part.start)

    def tell(self) -> int:
        return self._file.tell() - self._part.start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (self._part.start, self._file.tell(), self._stop)[whence]
        self._file.seek(min(max(self._part.start, origin + offset), self._stop))
        return self.tell()

    def readinto(self, buffer: Any) -> int:
        place, view = self._file.tell(), memoryview(buffer)
        count = min(len(view), self._stop - place)
        data = self._file.read(count).ljust(count, b"\0")
        self._file.seek(place + count)
        view[: len(data)] = data
        for index, byte in enumerate(self._part.patch, self._part.patch_place - place):
            if 0 <= index < len(data):
                view[index] = byte
        return len(data)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """libsndfile calls back into Python to read a `_Window`, and an interrupt raised there would be lost."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [
        each for each in (signal.SIGINT, signal.SIGTERM) if is_main and callable(signal.getsignal(each))
    ]
    pending: list[int] = []
    handlers = {each: signal.signal(each, lambda number, _: pending.append(number)) for each in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for waiting in pending:
            signal.raise_signal(waiting)


@contextmanager
def _opened(path: Path, part: Part, first: int = 0) -> Iterator[Any]:
    import soundfile

    name = path if os.name == "nt" else os.fsencode(path)
    with ExitStack() as stack:
        kind = {}
        if part.is_raw:
            with soundfile.SoundFile(name) as header:
                order = part.byte_order if header.endian == "FILE" else header.endian
                kind = {"samplerate": header.samplerate, "channels": header.channels, "endian": order}
                kind |= {"format": "RAW", "subtype": header.subtype}
        source = name if part == Part() else _Window(stack.enter_context(path.open("rb")), part)
        with _signals_deferred():
            file = stack.enter_context(soundfile.SoundFile(source, **kind))
            if first:
                file.seek(first)
        # Or soundfile would seek after each read, which upsets the MP3 decoder and fails on a piped FLAC.
        file.seekable = lambda: False
        yield file


def describe(path: Path, part: Part) -> Description:
    with _opened(path, part) as file:
        dtype = np.dtype(np.float64 if file.subtype in _WIDE_SUBTYPES else np.float32)
        return Description(
            file.samplerate,
            file.channels,
            part.length or file.frames,
            dtype,
            file.format,
            file.extra_info,
            file.subtype.startswith(_PLAIN_SUBTYPES),
        )


def decoded(path: Path, part: Part, size: int, dtype: DType, first: int = 0) -> Iterator[Samples]:
    import soundfile

    read = first
    with _opened(path, part, first) as file:
        while wanted := size if part.length is None else min(size, part.length - read):
            try:
                with _signals_deferred():
                    block = file.read(wanted, dtype.name, always_2d=True)
            except soundfile.LibsndfileError as error:
                raise ValueError(
                    f"is damaged, or ends prematurely, after sample {read} ({error.error_string})"
                ) from None
            if not len(block):
                return
            read += len(block)
            yield block.T

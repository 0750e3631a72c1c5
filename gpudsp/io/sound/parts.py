"""Decodes a file, or a span of it, through libsndfile."""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from mmap import mmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from ..._core.arrays.kinds import DType
from ..atomic import ENDING_SIGNALS
from ..opened import Samples

Content = mmap  # These are a whole file's bytes.

# In these, a sample does not depend on those before it.
_PLAIN_SUBTYPES = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW")
# A lossy decoder remembers earlier frames, and these many samples let it settle after a seek.
_LEAD_INS = {"VORBIS": 1 << 12, "OPUS": 1 << 15, "MPEG_LAYER_II": 1 << 12, "MPEG_LAYER_III": 1 << 13}
_MOST_SKIPPED = 1 << 16  # No more samples are decoded at once, only to be dropped.
_WIDE_SUBTYPES = ("PCM_32", "DOUBLE", "ALAC_32")  # Single precision would round them.


class Part(NamedTuple):
    """The part of a file that libsndfile is shown. By default that is all of it, as it is."""

    start: int = 0
    stop: int | None = None
    hides_size: bool = False  # Then it counts an MP3's frames, where it would estimate them from the size.
    patch_place: int = 0  # This is a place in the file.
    patch: bytes = b""  # It is shown there instead of what is stored.
    is_raw: bool = False  # The part then holds bare samples, of the kind that the file's header states.
    byte_order: str = "FILE"  # Bare samples have this order.


class Survey(NamedTuple):
    """The findings of a look through a whole file."""

    parts: list[Part]
    problem: str = ""  # The user is warned of it.
    claimed_length: int = 0  # It is kept here if a patch hides it.
    last_page: int = 0  # That of an Ogg has at most so many samples.


class Description(NamedTuple):
    sr: int
    channels: int
    length: int
    dtype: DType
    format: str
    log: str
    # Decoding must begin so many samples early for the same values. It is None if the file cannot seek.
    lead_in: int | None
    furthest_byte: int  # Opening a part of the file has read so far.


class _Window(io.RawIOBase):
    def __init__(self, file: io.BufferedReader, part: Part) -> None:
        self._file, self._part = file, part
        self._stop = file.seek(0, os.SEEK_END) if part.stop is None else part.stop
        self.furthest_byte = file.seek(part.start)

    def tell(self) -> int:
        return self._file.tell() - self._part.start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        end = self._part.start if self._part.hides_size else self._stop
        origin = (self._part.start, self._file.tell(), end)[whence]
        self._file.seek(min(max(self._part.start, origin + offset), self._stop))
        return self.tell()

    def readinto(self, buffer: Any) -> int:
        place, view = self._file.tell(), memoryview(buffer)
        count = self._file.readinto(view[: self._stop - place])
        for index, byte in enumerate(self._part.patch, self._part.patch_place - place):
            if 0 <= index < count:
                view[index] = byte
        self.furthest_byte = max(self.furthest_byte, place + count)
        return count


@contextmanager
def _signals_deferred() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [each for each in ENDING_SIGNALS if is_main and callable(signal.getsignal(each))]
    pending: list[int] = []
    handlers = {each: signal.signal(each, lambda number, _: pending.append(number)) for each in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for waiting in pending:
            signal.raise_signal(waiting)


def _guard_for(part: Part) -> AbstractContextManager[None]:
    """libsndfile reads a part through Python, where an interrupt would be lost. So signals are held back."""
    return nullcontext() if part == Part() else _signals_deferred()


@contextmanager
def _opened(path: Path, part: Part, first: int = 0) -> Iterator[Any]:
    name = path if os.name == "nt" else os.fsencode(path)
    with ExitStack() as stack:
        kind = {}
        if part.is_raw:
            with soundfile.SoundFile(name) as header:
                order = part.byte_order if header.endian == "FILE" else header.endian
                kind = {"samplerate": header.samplerate, "channels": header.channels, "endian": order}
                kind |= {"format": "RAW", "subtype": header.subtype}
        source = name if part == Part() else _Window(stack.enter_context(path.open("rb")), part)
        with _guard_for(part):
            file = stack.enter_context(soundfile.SoundFile(source, **kind))
            if first:
                file.seek(first)
        # Otherwise soundfile would seek after each read, which upsets the MP3 decoder and fails on a piped
        # FLAC.
        file.seekable = lambda: False
        yield file


def describe(path: Path, part: Part) -> Description:
    with _opened(path, part) as file:
        dtype = np.dtype(np.float64 if file.subtype in _WIDE_SUBTYPES else np.float32)
        log, furthest = file.extra_info, getattr(file.name, "furthest_byte", 0)
        lead_in = 0 if file.subtype.startswith(_PLAIN_SUBTYPES) else _LEAD_INS.get(file.subtype)
        lead_in = None if part.hides_size else lead_in
        return Description(
            file.samplerate, file.channels, file.frames, dtype, file.format, log, lead_in, furthest
        )


def decoded(path: Path, part: Part, size: int, dtype: DType, first: int, begin: int) -> Iterator[Samples]:
    """Yield blocks from the sample `first` on. Decoding starts at the sample `begin`, which is no later."""
    read = begin
    try:
        with _opened(path, part, begin) as file:
            while True:
                count = size if read >= first else min(first - read, _MOST_SKIPPED)
                with _guard_for(part):
                    block = file.read(count, dtype.name, always_2d=True)
                if not len(block):
                    return
                read += len(block)
                if read > first:
                    yield block.T
    except soundfile.LibsndfileError as error:
        raise ValueError(f"is damaged, or ends prematurely, after sample {read} ({error})") from None

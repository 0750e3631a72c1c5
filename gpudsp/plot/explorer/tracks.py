"""Any span of a signal, quickly, whether it lies in memory or in a file."""

import tempfile
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays.kinds import Array, DType
from ..._core.maths.precision import SINGLE, precision_of
from ...io.loading import Conversion, open_recording
from ...io.opened import Opened, Samples
from ..axes import channel_names, host, printable

_BLOCK_SAMPLES = 1 << 18  # This counts the samples of all channels.


class Track(ABC):
    is_loading = False
    problem = ""  # This says what is wrong with the file.
    title = ""
    centre_frequency = 0.0

    def __init__(self, sr: float, channels: int, length: int, dtype: DType) -> None:
        self.sr, self.length, self.dtype = sr, length, precision_of(dtype, SINGLE).like(dtype)
        self.names = channel_names(None, channels)

    @abstractmethod
    def _copy(self, channel: int, start: int, out: Samples) -> None:
        """Samples that the signal has."""

    def load(self, deadline: float) -> None:
        """Go on reading a file that cannot seek."""
        return

    def rename(self, names: Sequence[str]) -> None:
        self.names = channel_names(names, len(self.names))

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    def spans(self, channel: int, starts: Iterable[int], size: int) -> Samples:
        """Return spans of a channel, in the shape (starts, size). Beyond its ends the signal is zero."""
        starts = list(map(int, starts))
        rows = np.zeros((len(starts), size), self.dtype)
        for row, start in zip(rows, starts, strict=True):
            first, stop = max(start, 0), min(start + size, self.length)
            if first < stop:
                self._copy(channel, first, row[first - start : stop - start])
        return rows

    def span(self, channel: int, start: int, stop: int) -> Samples:
        samples: Samples = self.spans(channel, [start], stop - start)[0]
        return samples


class InMemory(Track):
    def __init__(self, samples: Array, sr: float) -> None:
        channels, length = samples.shape
        # A tensor on a device has no NumPy dtype, so a sample is fetched to tell it.
        super().__init__(sr, channels, length, host(samples[0, :1]).dtype)
        self._samples = samples

    def _copy(self, channel: int, start: int, out: Samples) -> None:
        out[:] = host(self._samples[channel, start : start + len(out)])


class _InFile(Track):
    def __init__(self, recording: Opened, sr: float) -> None:
        super().__init__(sr, recording.channels, recording.length, recording.dtype)
        self._recording, self._block = recording, max(1, _BLOCK_SAMPLES // recording.channels)

    def _copy(self, channel: int, start: int, out: Samples) -> None:
        try:
            for block in self._recording.blocks(min(len(out), self._block), start):
                taken = block[channel, : len(out)]
                out[: len(taken)], out = taken, out[len(taken) :]
                if not len(out):
                    return
        except (OSError, RuntimeError, ValueError) as error:
            self.problem = f"A part of the file cannot be read: {error}"
        out[:] = np.nan


class _Spooled(Track):
    """A file that seeks slowly or not at all is decoded once, into a temporary file."""

    is_loading = True

    def __init__(self, recording: Opened, sr: float) -> None:
        super().__init__(sr, recording.channels, recording.length, recording.dtype)
        self._block = max(1, _BLOCK_SAMPLES // recording.channels)
        self._blocks, self._loaded = recording.blocks(self._block), 0
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)

    def _seek(self, sample: int) -> None:
        self._spool.seek(sample * len(self.names) * self.dtype.itemsize)

    def load(self, deadline: float) -> None:
        self._seek(self._loaded)
        try:
            for block in self._blocks:
                self._spool.write(np.ascontiguousarray(block.T, self.dtype).data)
                self._loaded += block.shape[1]
                if time.perf_counter() > deadline:
                    return
        except (OSError, ValueError) as error:
            self.problem = f"The rest of the file cannot be read: {error}"
        self.is_loading, self.length = False, max(1, self._loaded)

    def _copy(self, channel: int, start: int, out: Samples) -> None:
        self._seek(start)
        for first in range(0, min(len(out), self._loaded - start), self._block):
            count = min(self._block, len(out) - first, self._loaded - start - first)
            stored = self._spool.read(count * len(self.names) * self.dtype.itemsize)
            out[first : first + count] = np.frombuffer(stored, self.dtype)[channel :: len(self.names)]


def track_of_file(path: Path, sr: float | None, iq: bool, reading: dict[str, Any]) -> Track:
    try:
        recording, sr = open_recording(path, sr, Conversion(iq=iq), **reading)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    track = (_InFile if recording.can_seek and not recording.seeks_slowly else _Spooled)(recording, sr)
    track.rename(recording.names)
    track.title, track.centre_frequency = printable(path.name), recording.centre_frequency * track.is_complex
    return track

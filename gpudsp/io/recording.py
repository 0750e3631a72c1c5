"""A recording that is read in parts."""

import functools
import itertools
import uuid
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from .._core import arguments
from .loading import open_with_options
from .opened import Opened, Samples
from .places import PathOrFile, Place, named_errors, place_of

_BLOCK_VALUES = 1 << 20
_CHUNK_VALUES = 1 << 22


class _Reader:
    """Reads any stretch. A copy on a worker opens the file again."""

    def __init__(self, place: Place, options: dict[str, Any]) -> None:
        self.place, self._options, self._counts = place, options, True

    def __getstate__(self) -> dict[str, Any]:
        return {"place": self.place, "_options": self._options, "_counts": False}

    @functools.cached_property
    def opened_and_rate(self) -> tuple[Opened, float]:
        return open_with_options(self.place, self._counts, **self._options)

    def pieces(self, start: int, stop: int) -> Iterator[Samples]:
        """Yield exactly the samples from `start` to `stop`."""
        opened, _ = self.opened_and_rate
        size = min(max(stop - start, 4096), max(1, _BLOCK_VALUES // opened.channels))
        with named_errors(self.place.name):
            blocks = opened.blocks_from(size, start)
            while start < stop:
                if (block := next(blocks, None)) is None:
                    raise ValueError(f"ends after sample {start}, before the {opened.length} that it claims")
                yield block[:, : stop - start]
                start += block.shape[1]

    def __call__(self, start: int, stop: int) -> Samples:
        opened, _ = self.opened_and_rate
        return np.concatenate(
            [np.empty((opened.channels, 0), opened.dtype), *self.pieces(start, stop)], axis=1
        )


class Recording:
    """A recording of any size and format, of which only the parts that are asked for are read.

    Parameters
    ----------
    path : str, path, bytes or open file
    **options
        Those of `load`. All that follows is of the recording as `load` would give it.

    Attributes
    ----------
    sr : int or float
        Samples per second.
    channels, n_samples : int
    duration : float
        In seconds.
    centre_frequency : float
        What a radio capture is tuned to, in hertz. It is 0 if the file does not say.
    channel_names : tuple of str
        It is empty if the file names none.
    dtype : numpy.dtype

    Examples
    --------
    >>> import io, numpy as np, gpudsp
    >>> gpudsp.save(file := io.BytesIO(), np.zeros((2, 8000)), sr=8000, format="wav")
    >>> with gpudsp.Recording(file.getvalue()) as recording:
    ...     recording.duration, recording.read(100, 300).shape
    (1.0, (2, 200))
    """

    def __init__(self, path: PathOrFile, **options: Any) -> None:
        place = place_of(path)
        reader = _Reader(place._replace(path=place.path.absolute()), options)
        opened, self.sr = reader.opened_and_rate
        self.channels, self.n_samples, self.dtype = opened.channels, opened.length, opened.dtype
        self.centre_frequency, self.channel_names = opened.centre_frequency, opened.names
        self.duration, self._name = self.n_samples / self.sr, place.name
        self._reader: _Reader | None = reader

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<Recording {self._name!r}: {self.channels} channel(s), {self.duration:g} s at {self.sr:g} Hz>"
        )

    def close(self) -> None:
        """Let go of the file. A Dask array that was made from it can still be computed.

        Examples
        --------
        >>> import gpudsp
        >>> gpudsp.Recording(bytes(8), format="cu8", assume_sr=1).close()
        """
        self._reader = None

    def _open_reader(self) -> _Reader:
        if self._reader is None:
            raise ValueError(f"{self._name}: the recording has been closed")
        return self._reader

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Read a stretch.

        Parameters
        ----------
        start, stop : int
            In samples. They count as a slice's do: from the end if negative, and no further than the end.

        Returns
        -------
        NumPy array, shape (channels, time)

        Examples
        --------
        >>> import gpudsp
        >>> gpudsp.Recording(bytes([128, 128, 192, 0]), format="cu8", assume_sr=1).read(-1)
        array([[0.5-1.j]], dtype=complex64)
        """
        ends = arguments.integer("start", start), None if stop is None else arguments.integer("stop", stop)
        return self._open_reader()(*slice(*ends).indices(self.n_samples)[:2])

    def blocks(self, size: int, overlap: int = 0) -> Iterator[Samples]:
        """Read the whole recording in turn, in constant memory.

        Parameters
        ----------
        size : int
            The samples in each block. The last may have fewer.
        overlap : int
            Each block begins with so many samples of the one before.

        Returns
        -------
        iterator of NumPy arrays, shape (channels, size)

        Examples
        --------
        >>> import gpudsp
        >>> recording = gpudsp.Recording(bytes(20), format="cu8", assume_sr=1)
        >>> [block.shape[1] for block in recording.blocks(5, overlap=1)]
        [5, 5, 2]
        """
        size, overlap = arguments.integer("size", size, 1), arguments.integer("overlap", overlap, 0)
        if overlap >= size:
            raise ValueError(f"overlap must be less than size={size}, got {overlap}")
        return _in_blocks(self._open_reader().pieces(0, self.n_samples), size, overlap)

    def to_dask(self, chunk: int | None = None) -> Any:
        """Return the recording as a Dask array, each of whose tasks reads its own chunk.

        Parameters
        ----------
        chunk : int, optional
            The samples in each chunk, which has all the channels. By default it holds about four million
            values.

        Returns
        -------
        Dask array, shape (channels, n_samples)
            A cluster's workers must see the file at the same path.

        Examples
        --------
        >>> import gpudsp
        >>> gpudsp.Recording(bytes(20), format="cu8", assume_sr=1).to_dask(4).chunks
        ((1,), (4, 4, 2))
        """
        try:
            import dask.array
        except ImportError as error:
            raise ImportError("to_dask needs Dask: install gpudsp's dask extra") from error
        lazy: Any = dask.array
        size = (
            max(1, _CHUNK_VALUES // self.channels) if chunk is None else arguments.integer("chunk", chunk, 1)
        )
        reader = self._open_reader()
        if reader.opened_and_rate[0].is_in_memory:  # Each worker would otherwise read all of it again.
            return lazy.from_array(self.read(), (self.channels, size))
        name, edges = (
            f"gpudsp-recording-{uuid.uuid4().hex}",
            [*range(0, self.n_samples, size), self.n_samples],
        )
        tasks = {(name, 0, number): (reader, *ends) for number, ends in enumerate(itertools.pairwise(edges))}
        return lazy.Array(tasks, name, ((self.channels,), tuple(np.diff(edges).tolist())), dtype=self.dtype)


def _in_blocks(pieces: Iterator[Samples], size: int, overlap: int) -> Iterator[Samples]:
    waiting: list[Samples] = []
    count = repeated = 0  # So many samples wait, and so many of those have been in a block.
    for piece in pieces:
        waiting.append(piece)
        count += piece.shape[1]
        if count < size:
            continue
        joined = np.concatenate(waiting, axis=1)
        while joined.shape[1] >= size:
            yield joined[:, :size].copy()
            joined = joined[:, size - overlap :]
        waiting, count, repeated = [joined], joined.shape[1], overlap
    if count > repeated:
        yield np.concatenate(waiting, axis=1)

"""A file of samples, opened but not yet read."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core.arrays.kinds import DType

Samples = np.ndarray[Any, Any]  # (channels, time)
_Item = TypeVar("_Item")


class Recording(NamedTuple):
    sr: float | None  # None if the file does not say
    channels: int
    length: int  # as the file claims; nothing is allocated on its word
    dtype: DType
    blocks: Callable[[int], Iterator[Samples]]  # of at most so many samples of each channel
    whole: Callable[[], Samples] | None = None  # if there is a better way than joining the blocks
    names: tuple[str, ...] = ()  # of the channels, if the file has them
    start: float = 0.0  # the first sample's time, in seconds
    centre_frequency: float = 0.0  # that a receiver was tuned to
    rate_hint: str = ""  # what else would give a rate, for the error that there is none
    blocks_from: Callable[[int, int], Iterator[Samples]] | None = None  # a sample, if the file can seek to it

    def read(self) -> Samples:
        if self.whole:
            return self.whole()
        blocks = list(self.blocks(max(1, (1 << 20) // self.channels)))
        samples = np.empty((self.channels, sum(block.shape[1] for block in blocks)), self.dtype)
        return np.concatenate(blocks, axis=1, out=samples) if blocks else samples


def from_slices(
    sr: float | None, channels: int, length: int, dtype: DType, read: Callable[[int, int], Samples]
) -> Recording:
    """For a file whose samples ``read(start, stop)`` can fetch, and whose length has been checked."""

    def blocks_from(first: int, size: int) -> Iterator[Samples]:
        return (read(start, min(start + size, length)) for start in range(first, length, size))

    return Recording(sr, channels, length, dtype, partial(blocks_from, 0), blocks_from=blocks_from)


def from_array(sr: float | None, samples: Samples) -> Recording:
    recording = from_slices(
        sr, len(samples), samples.shape[1], samples.dtype, lambda start, stop: samples[:, start:stop]
    )
    return recording._replace(whole=lambda: np.ascontiguousarray(samples))


def as_iq(recording: Recording) -> Recording:
    """Two real channels as the parts of one complex one."""
    if recording.dtype.kind == "c":
        return recording
    if recording.channels != 2:
        raise ValueError(f"has {recording.channels} channel(s), and iq needs two: I, then Q")
    dtype = np.result_type(recording.dtype, np.complex64)

    def joined(block: Samples) -> Samples:
        return np.ascontiguousarray(block.T, np.finfo(dtype).dtype).view(dtype).T

    seek = recording.blocks_from
    return recording._replace(
        channels=1,
        dtype=dtype,
        blocks=lambda size: map(joined, recording.blocks(size)),
        whole=None,
        names=(),
        blocks_from=(lambda first, size: map(joined, seek(first, size))) if seek else None,
    )


def choose(option: str, name: str | None, items: Mapping[str, _Item]) -> _Item:
    """The named one of the things in a file, or the only one."""
    if name is None and len(items) == 1:
        return next(iter(items.values()))
    if name is not None and name in items:
        return items[name]
    if not items:
        raise ValueError(f"holds no {option} with samples")
    listed = ", ".join(map(repr, items))
    problem = f"holds the {option}s {listed}" if name is None else f"has no {option} {name!r}, only {listed}"
    raise ValueError(f"{problem}; choose one with {option} (--{option})")


def from_pcm(values: Samples) -> Samples:
    """Integers scaled to [-1, 1): in single precision if that holds them exactly."""
    if values.dtype.kind == "f":
        return values.astype(values.dtype.newbyteorder("="))
    half = 2.0 ** (8 * values.itemsize - 1)
    floats: Samples = values.astype(np.float32 if values.itemsize <= 2 else np.float64)
    scaled: Samples = floats / half - (values.dtype.kind == "u")
    if values.itemsize == 8:  # the largest round up to 1
        scaled.clip(max=np.nextafter(1.0, 0.0), out=scaled)
    return scaled

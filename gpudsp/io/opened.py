"""A file of samples, opened but not yet read."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core.arrays.kinds import DType

Samples = np.ndarray[Any, Any]  # Their shape is (channels, time).
_Item = TypeVar("_Item")
WHICH_AXIS = "say which axis is time with time_axis (--time-axis)"


class Opened(NamedTuple):
    sr: float | None  # It is None if the file does not say.
    channels: int
    length: int  # The file claims this. Nothing is allocated on its word.
    dtype: DType
    # It takes a size, and if the recording `can_seek` also the first sample.
    blocks: Callable[..., Iterator[Samples]]
    can_seek: bool = False
    # It is given if there is a better way than joining the blocks.
    whole: Callable[[], Samples] | None = None
    names: tuple[str, ...] = ()  # These name the channels, if the file does.
    start: float = 0.0  # This is the first sample's time, in seconds.
    centre_frequency: float = 0.0  # A receiver was tuned to it.
    rate_hint: str = ""  # This says what else would give a rate, for the error that there is none.
    seeks_slowly: bool = False  # Each seek decodes a stretch first.
    is_in_memory: bool = False  # Opening the file has read all of it.

    def blocks_from(self, size: int, first: int) -> Iterator[Samples]:
        """Yield blocks from the sample `first` on. A file that cannot seek is read up to there."""
        if self.can_seek and first < self.length:
            return self.blocks(size, first)
        return without_the_first(self.blocks(size), first)

    def read(self) -> Samples:
        if self.whole:
            return self.whole()
        # libsndfile clears whatever a read does not fill, so a short file gets short blocks.
        blocks = list(self.blocks(max(1, min((1 << 20) // self.channels, max(self.length, 4096)))))
        samples = np.empty((self.channels, sum(block.shape[1] for block in blocks)), self.dtype)
        return np.concatenate(blocks, axis=1, out=samples) if blocks else samples

    def mapped(self, change: Callable[[Samples], Samples]) -> "Opened":
        """Return the recording with `change` made to each block, which must keep its length."""
        return self._replace(blocks=lambda *place: map(change, self.blocks(*place)), whole=None)


def without_the_first(blocks: Iterable[Samples], count: int) -> Iterator[Samples]:
    for block in blocks:
        if block.shape[1] > count:
            yield block[:, count:]
        count = max(0, count - block.shape[1])


def from_slices(
    sr: float | None, channels: int, length: int, dtype: DType, read: Callable[[int, int], Samples]
) -> Opened:
    """For a file whose samples ``read(start, stop)`` can fetch, and whose length has been checked."""

    def blocks(size: int, first: int = 0) -> Iterator[Samples]:
        return (read(start, min(start + size, length)) for start in range(first, length, size))

    return Opened(sr, channels, length, dtype, blocks, can_seek=True)


def from_array(sr: float | None, samples: Samples) -> Opened:
    channels, length = samples.shape
    recording = from_slices(sr, channels, length, samples.dtype, lambda start, stop: samples[:, start:stop])
    return recording._replace(whole=lambda: np.ascontiguousarray(samples), is_in_memory=True)


def choose(option: str, name: object, items: Mapping[Any, _Item]) -> _Item:
    """Return the named one of the things in a file, or the only one."""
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
    scaled: Samples = values.astype(np.float32 if values.itemsize <= 2 else np.float64)
    scaled *= 1 / half
    if values.dtype.kind == "u":
        scaled -= 1
    if values.itemsize == 8:  # The largest values round up to 1.
        scaled.clip(max=np.nextafter(1.0, 0.0), out=scaled)
    return scaled

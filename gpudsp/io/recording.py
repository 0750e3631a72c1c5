"""A file of samples, opened but not yet read."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays.kinds import DType

Samples = np.ndarray[Any, Any]  # (channels, time)


class Recording(NamedTuple):
    sr: float | None  # None if the file does not say
    channels: int
    length: int  # as the file claims; nothing is allocated on its word
    dtype: DType
    blocks: Callable[[int], Iterator[Samples]]  # of at most so many samples of each channel
    whole: Callable[[], Samples] | None = None  # if there is a better way than joining the blocks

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
    return Recording(
        sr,
        channels,
        length,
        dtype,
        lambda size: (read(start, min(start + size, length)) for start in range(0, length, size)),
    )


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

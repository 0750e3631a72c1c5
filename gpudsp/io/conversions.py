"""Recordings made from others, a block at a time: an excerpt, the channels' mean, and another rate."""

import itertools
import math
from collections.abc import Iterator

from .._core.plans.precision import SINGLE, precision_of
from ..signal.rates import Resampler
from .recording import Recording, Samples


def _from_sample(recording: Recording, first: int, size: int) -> Iterator[Samples]:
    if recording.blocks_from and first < recording.length:
        sought = recording.blocks_from(first, size)
        try:
            start = next(sought)
        except (RuntimeError, StopIteration, ValueError):  # the header has claimed more than there is
            pass
        else:
            yield from itertools.chain([start], sought)
            return
    for block in recording.blocks(size):
        if block.shape[1] > first:
            yield block[:, first:]
        first = max(0, first - block.shape[1])


def excerpt(recording: Recording, sr: float, offset: float, duration: float | None) -> Recording:
    """Reading stops at its end, and begins at its start if the file can seek."""
    first, count = round(offset * sr), math.inf if duration is None else max(1, round(duration * sr))

    def blocks(size: int) -> Iterator[Samples]:
        read = 0
        for block in _from_sample(recording, first, int(min(size, max(count, 4096)))):
            yield block[:, : int(min(block.shape[1], count - read))]
            read += block.shape[1]
            if read >= count:
                return
        if read == 0:
            raise ValueError(f"ends before the offset of {offset:g} s")

    length = int(min(count, max(1, recording.length - first)))
    return recording._replace(
        length=length, blocks=blocks, whole=None, blocks_from=None, start=recording.start + first / sr
    )


def mixed_down(recording: Recording) -> Recording:
    if recording.channels == 1:
        return recording
    dtype = precision_of(recording.dtype, SINGLE).like(recording.dtype)

    def blocks(size: int) -> Iterator[Samples]:
        each = max(1, size // recording.channels)
        return (block.mean(axis=0, keepdims=True, dtype=dtype) for block in recording.blocks(each))

    return recording._replace(channels=1, dtype=dtype, blocks=blocks, whole=None, blocks_from=None, names=())


def resampled(recording: Recording, resampler: Resampler) -> Recording:
    ratio = resampler.target_sr / resampler.sr
    if ratio == 1:
        return recording

    def pieces(size: int) -> Iterator[Samples]:
        stream = resampler.stream()
        yield from map(stream.process, recording.blocks(size))
        yield stream.flush()

    def blocks(size: int) -> Iterator[Samples]:
        for piece in pieces(max(1, int(size / max(1, ratio)))):
            yield from (piece[:, start : start + size] for start in range(0, piece.shape[-1], size))

    dtype = precision_of(recording.dtype, SINGLE).like(recording.dtype)
    length = math.ceil(recording.length * resampler.target_sr / resampler.sr)
    return recording._replace(
        sr=resampler.target_sr, length=length, dtype=dtype, blocks=blocks, whole=None, blocks_from=None
    )

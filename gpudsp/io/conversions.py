"""Recordings made from others, a block at a time: an excerpt, IQ, the channels' mean, and another rate."""

import math
from collections.abc import Iterator

import numpy as np

from .._core.maths.precision import SINGLE, precision_of
from ..signal.rates import Resampler, resampled_blocks
from .recording import Recording, Samples


def as_iq(recording: Recording) -> Recording:
    """Two real channels as the parts of one complex one."""
    if recording.dtype.kind == "c":
        return recording
    if recording.channels != 2:
        raise ValueError(f"has {recording.channels} channel(s), and iq needs two: I, then Q")
    dtype = np.result_type(recording.dtype, np.complex64)

    def joined(block: Samples) -> Samples:
        return np.ascontiguousarray(block.T, np.finfo(dtype).dtype).view(dtype).T

    return recording.mapped(joined)._replace(channels=1, dtype=dtype, names=())


def excerpt(recording: Recording, sr: float, offset: float, duration: float | None) -> Recording:
    """Reading stops at its end, and begins at its start if the file can seek."""
    first, count = round(offset * sr), math.inf if duration is None else max(1, round(duration * sr))

    def blocks(size: int) -> Iterator[Samples]:
        size = int(min(size, max(count, 4096)))
        place = first if recording.can_seek and first < recording.length else 0
        for block in recording.blocks(size, place) if place else recording.blocks(size):
            if place + block.shape[1] > first:
                yield block[:, max(0, first - place) : int(min(block.shape[1], first + count - place))]
            if (place := place + block.shape[1]) >= first + count:
                return
        if place <= first:
            raise ValueError(f"ends before the offset of {offset:g} s")

    length, start = int(min(count, max(1, recording.length - first))), recording.start + first / sr
    return recording._replace(length=length, blocks=blocks, whole=None, can_seek=False, start=start)


def mixed_down(recording: Recording) -> Recording:
    if recording.channels == 1:
        return recording
    dtype = precision_of(recording.dtype, SINGLE).like(recording.dtype)

    def blocks(size: int) -> Iterator[Samples]:
        each = max(1, size // recording.channels)
        return (block.mean(axis=0, keepdims=True, dtype=dtype) for block in recording.blocks(each))

    return recording._replace(channels=1, dtype=dtype, blocks=blocks, whole=None, can_seek=False, names=())


def resampled(recording: Recording, resampler: Resampler, edges: str) -> Recording:
    ratio = resampler.target_sr / resampler.sr
    if ratio == 1:
        return recording

    def blocks(size: int) -> Iterator[Samples]:
        for piece in resampled_blocks(resampler, recording.blocks(max(1, int(size / max(1, ratio)))), edges):
            yield from (piece[:, start : start + size] for start in range(0, piece.shape[-1], size))

    dtype, rate = precision_of(recording.dtype, SINGLE).like(recording.dtype), resampler.target_sr
    length = math.ceil(recording.length * rate / resampler.sr)
    return recording._replace(sr=rate, length=length, dtype=dtype, blocks=blocks, whole=None, can_seek=False)

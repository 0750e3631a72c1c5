"""Recordings made from others, a block at a time: an excerpt, IQ, another tuning, mono and another rate."""

import cmath
import functools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .._core.maths.precision import SINGLE, precision_of
from ..signal.rates import Resampler, lead_in, resampled_blocks, resampled_length
from .opened import Opened, Samples, without_the_first


def as_iq(recording: Opened) -> Opened:
    """Two real channels as the parts of one complex one."""
    if recording.dtype.kind == "c":
        return recording
    if recording.channels != 2:
        raise ValueError(f"has {recording.channels} channel(s), and iq needs two: I, then Q")
    dtype = np.result_type(recording.dtype, np.complex64)

    def joined(block: Samples) -> Samples:
        return np.ascontiguousarray(block.T, np.finfo(dtype).dtype).view(dtype).T

    return recording.mapped(joined)._replace(channels=1, dtype=dtype, names=())


def excerpt(recording: Opened, sr: float, offset: float, duration: float | None) -> Opened:
    """Reading stops at its end, and begins at its start if the file can seek."""
    first, count = round(offset * sr), math.inf if duration is None else max(1, round(duration * sr))

    def blocks(size: int, skipped: int = 0) -> Iterator[Samples]:
        left, has_any = count - skipped, bool(skipped)
        for block in recording.blocks_from(int(min(size, max(left, 4096))), first + skipped):
            has_any = True
            yield block[:, : int(min(block.shape[1], left))]
            if (left := left - block.shape[1]) <= 0:
                return
        if not has_any:
            raise ValueError(f"ends before the offset of {offset:g} s")

    length, start = int(min(count, max(1, recording.length - first))), recording.start + first / sr
    return recording._replace(length=length, blocks=blocks, whole=None, can_seek=True, start=start)


def tuned(recording: Opened, sr: float, frequency: float) -> Opened:
    """Move a frequency of a radio capture to its centre."""
    if recording.dtype.kind != "c":
        raise ValueError(
            "holds real samples, and tune needs complex ones; give iq (--iq) if its channels are I and Q"
        )
    centre = recording.centre_frequency
    if abs(frequency - centre) > sr / 2:
        raise ValueError(
            f"holds {centre - sr / 2:.12g} to {centre + sr / 2:.12g} Hz, and not {frequency:.12g} Hz"
        )
    turns = (Fraction(centre) - Fraction(frequency)) / Fraction(sr)  # Each sample is turned so much further.

    @functools.lru_cache(maxsize=1)
    def oscillator(size: int) -> Samples:
        return np.exp(2j * np.pi * (float(turns) * np.arange(size) % 1)).astype(recording.dtype)

    def blocks(size: int, first: int = 0) -> Iterator[Samples]:
        for block in recording.blocks_from(size, first):
            # The fraction keeps the phase exact, however far into the capture the block lies.
            yield block * oscillator(block.shape[1]) * cmath.exp(2j * math.pi * float(turns * first % 1))
            first += block.shape[1]

    return recording._replace(blocks=blocks, whole=None, can_seek=True, centre_frequency=frequency)


def mixed_down(recording: Opened) -> Opened:
    if recording.channels == 1:
        return recording
    dtype = precision_of(recording.dtype, SINGLE).like(recording.dtype)

    def blocks(size: int, first: int = 0) -> Iterator[Samples]:
        each = max(1, size // recording.channels)
        return (
            block.mean(axis=0, keepdims=True, dtype=dtype) for block in recording.blocks_from(each, first)
        )

    return recording._replace(channels=1, dtype=dtype, blocks=blocks, whole=None, can_seek=True, names=())


def resampled(recording: Opened, resampler: Resampler, edges: str) -> Opened:
    ratio = resampler.target_sr / resampler.sr
    if ratio == 1:
        return recording

    def blocks(size: int, first: int = 0) -> Iterator[Samples]:
        sample, early_outputs = lead_in(resampler, first)
        given = recording.blocks_from(max(1, int(size / max(1, ratio))), sample)
        for piece in without_the_first(resampled_blocks(resampler, given, edges), early_outputs):
            yield from (piece[:, start : start + size] for start in range(0, piece.shape[-1], size))

    dtype, rate = precision_of(recording.dtype, SINGLE).like(recording.dtype), resampler.target_sr
    length = resampled_length(resampler, recording.length)
    return recording._replace(sr=rate, length=length, dtype=dtype, blocks=blocks, whole=None, can_seek=True)

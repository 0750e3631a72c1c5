"""Stages and tables of the CPU's lane FFT (kernels/cpu/lane_fft.h)."""

import functools
from typing import NamedTuple

import numpy as np

from . import twiddles
from .factors import is_smooth, next_product, radix_sets
from .transform import COSINE_KINDS, Kind, complex_points
from .twiddles import Table

# Relative time of a stage per point. Large radices save sweeps but overflow the registers.
_STAGE_COST = {
    2: 2.0,
    3: 2.2,
    4: 2.3,
    5: 3.0,
    6: 3.1,
    7: 3.8,
    8: 3.2,
    9: 4.2,
    10: 4.0,
    11: 5.6,
    12: 4.5,
    13: 6.4,
    14: 5.6,
    15: 5.6,
    16: 4.9,
}

# Legs a multiple of this far apart would share cache sets, so one spare point is put between them.
_ALIASING_BYTES = 1024


class Stage(NamedTuple):
    radix: int
    span: int
    pitch: int  # in Reals


class LaneFft(NamedTuple):
    """The fields are those of the C++ struct. Places are offsets in Reals into a workspace."""

    n: int
    points: int
    padded: int
    size: int
    stages: tuple[Stage, ...]
    input: Table
    output: Table
    padded_output: Table
    lanes: int


def _radices(length: int) -> tuple[int, ...]:
    if length == 1:
        return (1,)
    # The last stage has no twiddles, so it is the best place for the largest radix.
    return min(radix_sets(length), key=lambda radices: sum(_STAGE_COST[radix] for radix in radices))[::-1]


@functools.lru_cache(maxsize=256)
def stage_cost(length: int) -> float:
    """The relative time per point of all the stages of a smooth length."""
    return sum(_STAGE_COST[radix] for radix in _radices(length))


def stage_length(points: int) -> int:
    """The length that the butterflies run on: `points`, or that of Bluestein's convolution."""
    return points if is_smooth(points) else next_product(2 * points - 1)


def lane_fft(kind: Kind, n: int, lanes: int, itemsize: int) -> LaneFft:
    points = complex_points(kind, n)
    length = stage_length(points)
    point = 2 * lanes
    stages: list[Stage] = []
    natural = reversed_digits = np.zeros(1, np.uint32)
    size = point
    for radix in reversed(_radices(length)):
        pitch = size + point * (size * itemsize % _ALIASING_BYTES == 0)
        stages.insert(0, Stage(radix, len(natural), pitch))
        legs = pitch * np.arange(radix, dtype=np.uint32)
        natural = np.add.outer(legs, natural).ravel()
        reversed_digits = np.add.outer(reversed_digits, legs).ravel()
        size = radix * pitch
    if length != points:
        return LaneFft(n, points, length, 2 * size, tuple(stages), natural, natural, reversed_digits, lanes)
    inputs, outputs = (np.append(places, np.uint32(size)) for places in (natural, reversed_digits))
    return LaneFft(n, points, 0, size + point, tuple(stages), inputs, outputs, outputs, lanes)


def real_places(fft: LaneFft, kind: Kind, sine: bool) -> tuple[Table, Table]:
    """Where each Real of a source row goes, and where each Real of a target row is found."""
    n = fft.n

    def parts(places: Table) -> Table:
        return np.stack([places, places + fft.lanes], axis=1).ravel()

    def samples(places: Table) -> Table:
        linear = parts(places)[:n] if fft.points != n else places[:n]
        return linear[twiddles.cosine_order(n).argsort()] if kind in COSINE_KINDS else linear

    def coefficients(places: Table) -> Table:
        folded = np.concatenate([places[: n // 2 + 1], places[1 : (n + 1) // 2][::-1] + fft.lanes])
        return folded[::-1].copy() if sine else folded

    def mirrored(places: Table) -> Table:
        return parts(np.concatenate([places[: (n + 1) // 2], places[(n + 1) // 2 : n][::-1]]))

    source, target = {
        Kind.REAL_TO_COMPLEX: (samples, parts),
        Kind.REAL_TO_HALF: (samples, parts),
        Kind.HALF_TO_REAL: (parts, samples),
        Kind.DCT2: (samples, coefficients),
        Kind.DCT3: (coefficients, samples),
        Kind.JOIN_HALF: (parts, mirrored),
        Kind.PART_HALF: (mirrored, parts),
    }.get(kind, (parts, parts))
    return source(fft.input), target(fft.output)

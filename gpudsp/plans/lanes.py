"""Stages and tables of the CPU's lane FFT (kernels/cpu/lane_fft.h)."""

import functools
from typing import NamedTuple

import numpy as np

from . import twiddles
from .factors import SMALL_PRIMES, divisors, generator_powers, is_smooth, next_product, radix_sets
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
    17: 8.5,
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
    size: int
    input: Table
    output: Table
    convolved: int
    chirp: Table | None
    response: Table | None
    stage_input: Table
    stage_output: Table
    stages: tuple[Stage, ...]
    lanes: int


def _has_radices(length: int) -> bool:
    return is_smooth(length, (*SMALL_PRIMES, 17))


@functools.lru_cache(maxsize=256)
def _radices(length: int) -> tuple[int, ...]:
    if length == 1:
        return (1,)
    # The last stage has no twiddles, so it is the best place for the largest radix.
    return min(radix_sets(length, max(_STAGE_COST)), key=_cost)[::-1]


def _cost(radices: tuple[int, ...]) -> float:
    return sum(_STAGE_COST[radix] for radix in radices)


def stage_cost(length: int) -> float:
    """The relative time per point of all the stages of a smooth length."""
    return _cost(_radices(length))


def stage_length(points: int) -> int:
    """The length that the butterflies run on: `points`, or that of Rader's or Bluestein's convolution."""
    if _has_radices(points):
        return points
    return points - 1 if _has_radices(points - 1) and not divisors(points) else next_product(2 * points - 1)


def _stages(length: int, point: int, itemsize: int) -> tuple[tuple[Stage, ...], Table, Table, int]:
    """The stages, the places of their points and of their bins, and the Reals that they span."""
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
    return tuple(stages), natural, reversed_digits, size


def lane_fft(kind: Kind, n: int, lanes: int, itemsize: int) -> LaneFft:
    points = complex_points(kind, n)
    length = stage_length(points)
    stages, natural, reversed_digits, aside = _stages(length, 2 * lanes, itemsize)
    size = aside + 2 * lanes
    inputs, outputs, chirp, response = natural, reversed_digits, None, None
    if length != points:
        # The convolution comes out backwards, in a second such workspace.
        outputs = size + reversed_digits[-np.arange(length)]
        size *= 2
    if length > points:
        chirp = twiddles.chirp(points)
        response = twiddles.chirp_response(chirp, points, points, length)
    elif length < points:
        # With j = g^p and k = g^-q, the root of j k depends on q - p alone.
        powers = generator_powers(points)
        inverses = powers[-np.arange(length)]
        inputs, outputs = (
            np.append(np.uint32(aside), places[order.argsort()])
            for places, order in ((natural, powers), (outputs, inverses))
        )
        response = np.fft.fft(twiddles.roots(inverses, points), norm="forward")
    inputs, outputs = (
        np.append(places[:points], np.uint32(size - 2 * lanes)) for places in (inputs, outputs)
    )
    convolved = length * (length != points)
    return LaneFft(
        n, points, size, inputs, outputs, convolved, chirp, response, natural, reversed_digits, stages, lanes
    )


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

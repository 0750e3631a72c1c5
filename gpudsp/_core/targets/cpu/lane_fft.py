"""Stages and tables of the CPU's lane FFT (kernels/cpu/base/lane_fft.h)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...maths import twiddles
from ...maths.factors import MAX_RADIX, SMALL_PRIMES, divisors, generator_powers, is_smooth, next_product
from ...maths.transform_kinds import COSINE_KINDS, Kind, complex_points
from ...maths.twiddles import Table

# Relative time per point of a stage with twiddles, and of one without. Large radices save sweeps but
# overflow the registers. lane_fft.cpp has a butterfly for each entry: above 16, as a last stage.
# fmt: off
_TWIDDLED_COST = {
    2: 2.6, 3: 3.0, 4: 2.6, 5: 4.1, 6: 3.2, 7: 5.3, 8: 3.4, 9: 4.7, 10: 4.6, 11: 8.1, 12: 4.0, 13: 9.2,
    14: 6.3, 15: 5.5, 16: 5.0,
}
_PLAIN_COST = {
    1: 1.9, 2: 1.9, 3: 2.1, 4: 2.1, 5: 2.9, 6: 2.2, 7: 4.0, 8: 2.4, 9: 3.7, 10: 3.3, 11: 6.4, 12: 2.9,
    13: 7.6, 14: 4.7, 15: 3.9, 16: 3.3, 20: 3.7, 24: 3.8, 32: 4.2,
}
# fmt: on
# A first stage of such a radix can read a subsequence where it lies, as in stages.h.
_READING_RADICES = (4, 5, 8)
_COPY_COST = 1.8  # Any other first stage pays so much to put it into the workspace.
LARGEST_PRIME = 127  # kernels/cpu/base/lane_fft.h has the same number.
_PRIMES = tuple(n for n in range(2, LARGEST_PRIME + 1) if not divisors(n))
_CONVOLUTION_COST = 4  # This is the cost of the passes around and between a convolution's two transforms.

# Legs a multiple of this far apart would share cache sets, so one spare point is put between them.
_ALIASING_BYTES = 1024


class Stage(NamedTuple):
    radix: int
    pitch: int  # It counts Reals.
    places: Table  # Each butterfly's first leg lies there.
    is_twiddled: bool
    followed: int  # The later stages finish so many of its sub-transforms.

    def twiddles(self) -> Table | None:
        return twiddles.stage_twiddles(self.radix, len(self.places)) if self.is_twiddled else None


class LaneFft(NamedTuple):
    """The fields are those of the C++ struct. Places are offsets in Reals into a workspace."""

    n: int
    points: int
    lanes: int
    size: int
    input: Table
    output: Table
    stages: tuple[Stage, ...] = ()
    inner: "LaneFft | None" = None
    chirp: Table | None = None
    response: Table | None = None
    partners: Table | None = None


def _large_primes(length: int) -> tuple[int, ...]:
    """Return the factors that only the general butterfly takes, the smallest first."""
    prime = next((prime for prime in _PRIMES[len(SMALL_PRIMES) :] if length % prime == 0), None)
    return (prime, *_large_primes(length // prime)) if prime else ()


@functools.lru_cache(maxsize=1024)
def _radices(length: int) -> tuple[int, ...]:
    """Return the radices, from the first stage to the last."""
    large = _large_primes(length)
    if length == math.prod(large):
        return large or (1,)
    if length <= MAX_RADIX:
        return (length,)
    firsts = [radix for radix in _TWIDDLED_COST if length % radix == 0]
    return min(((first, *_rest(length // first)) for first in firsts), key=_cost)


def _rest(length: int) -> tuple[int, ...]:
    """Return the radices after a first stage. Alone, the largest would leave too little time to prefetch."""
    return (length,) if length in _PLAIN_COST else _radices(length)


def _subsequence_radices(length: int) -> tuple[int, ...]:
    def cost(radices: tuple[int, ...]) -> float:
        first, rest = radices[0], radices[1:]
        if first in _READING_RADICES and rest:
            return _TWIDDLED_COST[first] + _cost(rest)
        return _cost(radices) + _COPY_COST

    firsts = [radix for radix in _READING_RADICES if length % radix == 0 and radix < length]
    return min([*((first, *_rest(length // first)) for first in firsts), _radices(length)], key=cost)


def _cost(radices: tuple[int, ...]) -> float:
    radix, rest = radices[0], radices[1:]
    table = _PLAIN_COST if math.gcd(radix, math.prod(rest)) == 1 else _TWIDDLED_COST
    return table.get(radix, 2.5 + 0.36 * radix) + (_cost(rest) if rest else 0)


def stage_cost(length: int) -> float:
    """Return the relative time per point of all the stages of a length whose factors have butterflies."""
    return _cost(_radices(length))


def prime_roots(radix: int) -> Table | None:
    """Return the table of the general butterfly, if the radix needs that."""
    steps = np.arange(1, radix // 2 + 1)
    return twiddles.roots(-np.outer(steps, steps), radix) if radix not in _PLAIN_COST else None


@functools.lru_cache(maxsize=256)
def stage_length(points: int) -> int:
    """Return the length that the butterflies run on: `points`, or that of a convolution."""
    if is_smooth(points):
        return points

    def cost(length: int) -> float:
        return length * (
            stage_cost(length) if length == points else 2 * stage_cost(length) + _CONVOLUTION_COST
        )

    lengths = [points, next_product(2 * points - 1), *([] if divisors(points) else [points - 1])]
    return min((length for length in lengths if is_smooth(length, _PRIMES)), key=cost)


def has_butterflies(points: int) -> bool:
    """Return whether so many points are best transformed with no convolution."""
    return stage_length(points) == points


def lane_fft(kind: Kind, n: int, lanes: int, itemsize: int, is_subsequence: bool = False) -> LaneFft:
    """A subsequence is read by the first stage, and any other row is put into the workspace before it."""
    points = complex_points(kind, n)
    length = stage_length(points)
    if length == points:
        fft = _mixed_radix(n, points, lanes, itemsize, is_subsequence)
        return _halved(fft) if n % 2 and kind in (Kind.REAL_TO_HALF, Kind.DCT2) else fft
    if length > points:
        return _bluestein(n, points, _mixed_radix(length, length, lanes, itemsize, is_subsequence=True))
    is_real = kind == Kind.REAL_TO_HALF and points == n
    return _rader(n, points, _mixed_radix(length, length // (1 + is_real), lanes, itemsize))


def _with_spare(places: Table, spare: int) -> Table:
    return np.append(places, spare).astype(np.uint32)


def _mixed_radix(n: int, points: int, lanes: int, itemsize: int, is_subsequence: bool = False) -> LaneFft:
    """Plan the stages from the last to the first, each around the transform that the later ones make."""
    stages: list[Stage] = []
    inputs = outputs = np.zeros(1, int)
    size = point = 2 * lanes
    for radix in reversed(_subsequence_radices(points) if is_subsequence else _radices(points)):
        span = len(inputs)
        pitch = size + point * (size * itemsize % _ALIASING_BYTES == 0)
        reads_in_order = is_subsequence and radix * span == points and radix in _READING_RADICES
        is_twiddled = reads_in_order or math.gcd(radix, span) > 1
        stage = Stage(radix, pitch, inputs.astype(np.uint32), is_twiddled, followed=radix)
        inputs, outputs = (_cooley_tukey if is_twiddled else _good_thomas)(stage, outputs)
        stages.insert(0, stage)
        size = radix * pitch
    inputs, outputs = _with_spare(inputs, size), _with_spare(outputs, size)
    return LaneFft(n, points, lanes, size + point, inputs, outputs, tuple(stages))


def _halved(fft: LaneFft) -> LaneFft:
    """Return the plan for a real row of odd length, half of whose sub-transforms mirror the others."""
    first, *later = fft.stages
    if not later:
        return fft
    return fft._replace(stages=(first._replace(followed=first.radix // 2 + 1), *later))


def _cooley_tukey(stage: Stage, later_outputs: Table) -> tuple[Table, Table]:
    """Return the places of the points and of the bins. Leg i of butterfly j is point i * span + j."""
    legs = stage.pitch * np.arange(stage.radix)
    return np.add.outer(legs, stage.places).ravel(), np.add.outer(later_outputs, legs).ravel()


def _good_thomas(stage: Stage, later_outputs: Table) -> tuple[Table, Table]:
    """Return those places where that leg is point i * span + j * radix, modulo their number."""
    radix, span = stage.radix, len(stage.places)
    indices = np.arange(radix * span)
    legs, butterflies = indices * pow(span, -1, radix) % radix, indices * pow(radix, -1, span) % span
    inputs = stage.pitch * legs + stage.places[butterflies]
    return inputs, stage.pitch * (indices % radix) + later_outputs[indices % span]


def _around(n: int, points: int, inner: LaneFft, inputs: Table, outputs: Table) -> LaneFft:
    """The workspace holds two of the inner transform's, a point set aside, and a spare one."""
    spare = _aside(inner) + 2 * inner.lanes
    inputs, outputs = _with_spare(inputs, spare), _with_spare(outputs, spare)
    return LaneFft(n, points, inner.lanes, spare + 2 * inner.lanes, inputs, outputs, inner=inner)


def _aside(inner: LaneFft) -> int:
    """Return the place of Rader's point 0 and bin 0."""
    return 2 * inner.size


def _convolution_places(inner: LaneFft) -> tuple[Table, Table]:
    """Return the places of its inputs, and of its results, which lie backwards in the second workspace."""
    inputs, outputs = (_sample_places(inner, places) for places in (inner.input, inner.output))
    return inputs, inner.size + outputs[-np.arange(inner.n)]


def _bluestein(n: int, points: int, inner: LaneFft) -> LaneFft:
    places, chirp = inner.size + 2 * inner.lanes * np.arange(points), twiddles.chirp(points)
    fft = _around(n, points, inner, places, places)
    return fft._replace(chirp=chirp, response=twiddles.chirp_response(chirp, points, points, inner.n))


def _rader(n: int, points: int, inner: LaneFft) -> LaneFft:
    """Plan Rader's convolution. For j = g^p and k = g^-q, the root of j k depends only on q - p."""
    (inputs, results), powers = _convolution_places(inner), generator_powers(points)
    inverses = powers[-np.arange(inner.n)]
    inputs, results = (
        np.append(_aside(inner), inputs[powers.argsort()]),
        np.append(_aside(inner), results[inverses.argsort()]),
    )
    roots = twiddles.roots(inverses, points)
    if inner.points == inner.n:
        return _around(n, points, inner, inputs, results)._replace(response=np.fft.fft(roots, norm="forward"))
    fft = _around(n, points, inner, inputs, inner.input)
    return fft._replace(
        response=np.fft.rfft(roots.real + roots.imag, norm="forward"), partners=results.astype(np.uint32)
    )


def _part_places(fft: LaneFft, places: Table) -> Table:
    return np.stack([places, places + fft.lanes], axis=1).ravel()


def _sample_places(fft: LaneFft, places: Table) -> Table:
    """Return the place of each element of a row, which is half of a point if the row is packed."""
    return (_part_places(fft, places) if fft.points != fft.n else places)[: fft.n]


def real_places(fft: LaneFft, kind: Kind, sine: bool) -> tuple[Table, Table]:
    """Return where each Real of a source row goes, and where each Real of a target row is found."""
    n = fft.n

    def parts(places: Table) -> Table:
        return _part_places(fft, places)

    def samples(places: Table) -> Table:
        linear = _sample_places(fft, places)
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

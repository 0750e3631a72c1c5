"""Chooses the radices of the CPU's lane FFT (kernels/cpu/base/lane_fft.h)."""

import functools
import math

from ...maths.factors import MAX_RADIX, SMALL_PRIMES, divisors, is_smooth, next_product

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


def _large_primes(length: int) -> tuple[int, ...]:
    """Return the factors that only the general butterfly takes, the smallest first."""
    prime = next((prime for prime in _PRIMES[len(SMALL_PRIMES) :] if length % prime == 0), None)
    return (prime, *_large_primes(length // prime)) if prime else ()


@functools.lru_cache(maxsize=1024)
def row_radices(length: int) -> tuple[int, ...]:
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
    return (length,) if length in _PLAIN_COST else row_radices(length)


@functools.lru_cache(maxsize=1024)
def subsequence_radices(length: int) -> tuple[int, ...]:
    def cost(radices: tuple[int, ...]) -> float:
        first, rest = radices[0], radices[1:]
        if first in _READING_RADICES and rest:
            return _TWIDDLED_COST[first] + _cost(rest)
        return _cost(radices) + _COPY_COST

    firsts = [radix for radix in _READING_RADICES if length % radix == 0 and radix < length]
    return min([*((first, *_rest(length // first)) for first in firsts), row_radices(length)], key=cost)


@functools.lru_cache(maxsize=4096)
def _cost(radices: tuple[int, ...]) -> float:
    radix, rest = radices[0], radices[1:]
    table = _PLAIN_COST if math.gcd(radix, math.prod(rest)) == 1 else _TWIDDLED_COST
    return table.get(radix, 2.5 + 0.36 * radix) + (_cost(rest) if rest else 0)


def stage_cost(length: int) -> float:
    """Return the relative time per point of all the stages of a length whose factors have butterflies."""
    return _cost(row_radices(length))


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
    return is_smooth(points, _PRIMES) and stage_length(points) == points

"""Arithmetic on lengths."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

SMALL_PRIMES = (2, 3, 5, 7, 11, 13)
MAX_RADIX = 16


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def next_power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()


def is_smooth(n: int, primes: Sequence[int] = SMALL_PRIMES) -> bool:
    """Return whether the butterflies alone can transform `n` points."""
    for prime in primes:
        while n % prime == 0:
            n //= prime
    return n == 1


def divisors(n: int) -> list[int]:
    """Return every divisor but 1 and `n`."""
    small = [d for d in range(2, math.isqrt(n) + 1) if n % d == 0]
    return sorted({*small, *(n // d for d in small)})


def generator_powers(prime: int) -> NDArray[np.int64]:
    """Return 1, g, g^2, ... modulo an odd `prime`, for the least g whose powers reach every residue but 0."""
    cycles = divisors(prime - 1)
    generator = next(g for g in range(2, prime) if all(pow(g, cycle, prime) != 1 for cycle in cycles))
    powers = np.ones(1, np.int64)
    while len(powers) < prime - 1:
        powers = np.append(powers, powers * pow(generator, len(powers), prime) % prime)
    return powers[: prime - 1]


def radix_sets(n: int, largest: int = MAX_RADIX) -> Iterator[tuple[int, ...]]:
    """Yield every way to write a smooth `n` > 1 as a product of radices, each in descending order."""
    for radix in range(min(n, largest), 1, -1):
        if radix == n:
            yield (radix,)
        elif n % radix == 0:
            yield from ((radix, *rest) for rest in radix_sets(n // radix, radix))


def _products(primes: Sequence[int], limit: int) -> list[int]:
    products = [1]
    for prime in primes:
        for product in products:  # The list grows during the loop, which so reaches the higher powers.
            if product * prime <= limit:
                products.append(product * prime)
    return products


@functools.lru_cache(maxsize=1024)
def next_product(target: int, odd_primes: tuple[int, ...] = (3, 5)) -> int:
    """Return the least product of twos and `odd_primes` that is at least `target`."""
    return min(odd * next_power_of_two(ceil_div(target, odd)) for odd in _products(odd_primes, 2 * target))


def previous_product(target: int, odd_primes: Sequence[int]) -> int:
    """Return the greatest product of twos and `odd_primes` that is at most `target`."""
    return max(odd << ((target // odd).bit_length() - 1) for odd in _products(odd_primes, target))

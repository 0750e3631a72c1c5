"""The frequencies of a constant-Q transform's bins, within an octave."""

import itertools
import math

import numpy as np

from ..maths.twiddles import Table

# The scales of just intonation are made of these primes, beside two.
_PRIMES = {"ji3": (3,), "ji5": (3, 5), "ji7": (3, 5, 7)}
SCALES = ("equal", "pythagorean", *_PRIMES)


def _just_logarithms(primes: tuple[int, ...], count: int) -> Table:
    """Grow a set of ratios as Tenney did.

    Each new one is the nearest to them all, in the lattice of primes.
    """
    weights, steps = np.log2(primes), np.eye(len(primes), dtype=int)
    steps = np.stack([steps, -steps], axis=1).reshape(-1, len(primes))
    chosen = [(0,) * len(primes)]
    while len(chosen) < count:
        neighbours = (tuple(point + step) for point, step in itertools.product(chosen, steps))
        candidates = np.array([point for point in dict.fromkeys(neighbours) if point not in chosen])
        # Rounding decides between some that are equally near, so it is done as in librosa.
        distances = (abs(candidates[:, None] - chosen) @ weights).round(6).cumsum(axis=1)[:, -1]
        complexities, best = abs(candidates) @ weights, 0
        for number, distance in enumerate(distances):
            is_tied = math.isclose(distance, distances[best], rel_tol=1e-5)
            if distance < distances[best] or (is_tied and complexities[number] < complexities[best]):
                best = number
        chosen.append(tuple(candidates[best]))
    return np.asarray(chosen @ weights)


def octave_ratios(scale: str, count: int) -> Table:
    """Return so many ratios from 1 up to 2."""
    if scale in _PRIMES:
        logarithms = _just_logarithms(_PRIMES[scale], count)
    else:
        logarithms = np.arange(count) * (1 / count if scale == "equal" else np.log2(3))
    return np.sort(2 ** (logarithms % 1))

"""The radices and threads that a block FFT could have, and what each choice costs."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ...maths.factors import ceil_div, radix_sets
from .hardware import WARP
from .shared_padding import Teams

_MAX_SLOTS = 32

# Instructions per point of a butterfly, and of the twiddle and exchange that come with every stage.
_BUTTERFLY_COST = {
    1: 0,
    2: 2,
    3: 4,
    4: 4,
    5: 6.4,
    6: 6,
    7: 8.6,
    8: 6.5,
    9: 9.8,
    10: 8.4,
    11: 12.7,
    12: 8,
    13: 14.8,
    14: 10.6,
    15: 10.4,
    16: 9.3,
    18: 11.8,
    20: 10.4,
    21: 12.6,
    22: 14.7,
    24: 10.5,
    25: 15.4,
    26: 16.8,
    27: 15.6,
    28: 12.6,
    30: 12.4,
    32: 11.7,
}
_STAGE_COST = 12


def slots_by_stage(radices: tuple[int, ...], threads: int) -> list[int]:
    return [radix * ceil_div(math.prod(radices) // radix, threads) for radix in radices]


class BlockShape(NamedTuple):
    cost: float
    radices: tuple[int, ...]
    teams: Teams


def instructions(radices: tuple[int, ...], teams: Teams) -> float:
    """Estimate the instructions per point. A warp costs the same however few of its lanes work."""
    length, lanes = math.prod(radices), ceil_div(teams.threads * teams.rows, WARP) * WARP / teams.rows
    cost = 0.0
    for radix in radices:
        rounds, rest = divmod(length // radix, teams.threads)
        in_last_round = ceil_div(rest, WARP) * WARP if teams.rows == 1 else lanes * bool(rest)
        cost += (rounds * lanes + in_last_round) * radix * (_BUTTERFLY_COST[radix] + _STAGE_COST)
    return cost / length


def all_radix_sets(length: int, largest: int) -> list[tuple[int, ...]]:
    return list(radix_sets(length, largest)) or [(1,)]


def radices_and_threads(length: int, largest: int, max_threads: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """Yield the radices of nearly the fewest stages, with each number of threads that suits one of them."""
    sets = all_radix_sets(length, largest)
    fewest = min(map(len, sets))
    for radices in (radices for radices in sets if len(radices) <= fewest + 1):
        counts = {
            ceil_div(length // radix, rounds)
            for radix in radices
            for rounds in range(1, _MAX_SLOTS // radix + 1)
        }
        for threads in sorted(counts):
            if threads <= max_threads and (threads > 1 or len(radices) == 1):
                yield radices, threads


def in_every_order(cost: float, radices: tuple[int, ...], teams: Teams) -> Iterator[BlockShape]:
    return (
        BlockShape(cost, order, teams) for order in sorted(set(itertools.permutations(radices)), reverse=True)
    )

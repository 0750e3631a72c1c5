"""Orders the products of a sparse filter bank for kernels/cuda/mel.cu, so that no warp's reads conflict."""

import numpy as np

from ..cache import cached
from .factors import ceil_div
from .hardware import WARP
from .mel import MelBank, sparse_bands
from .twiddles import Table

_WAIT, _END = -1, -2

_Term = tuple[float, int]  # a weight, and the place in shared memory that it multiplies


def _take_turns(sums: list[list[_Term]]) -> list[list[_Term]]:
    """At each step every thread takes a term whose bank is free, those with the most left going first."""
    ordered: list[list[_Term]] = [[] for _ in sums]
    while any(sums):
        place_in_bank: dict[int, int] = {}
        for left, taken in sorted(zip(sums, ordered, strict=True), key=lambda pair: -len(pair[0])):
            free = next(
                (term for term in left if place_in_bank.setdefault(term[1] % WARP, term[1]) == term[1]), None
            )
            if free:
                left.remove(free)
            if free or left:
                taken.append(free or (0, _WAIT))
    return ordered


@cached
def band_terms(bank: MelBank, frames: int, pitch: int, threads: int) -> Table:
    """Shape (rounds, terms, threads, 2), for a block that holds `frames` spectra, `pitch` apart."""
    sums = [
        [(weight, frame * pitch + band.first_bin + k) for k, weight in enumerate(band.weights.tolist())]
        for frame in range(frames)
        for band in sparse_bands(bank)
    ]
    ordered = []
    for first in range(0, len(sums), threads):
        in_round = sums[first : first + threads]
        for warp in range(0, len(in_round), WARP):
            ordered += _take_turns(in_round[warp : warp + WARP])
    table = np.full((ceil_div(len(sums), threads), max(map(len, ordered)) + 1, threads, 2), float(_END))
    for index, terms in enumerate(ordered):
        table[index // threads, : len(terms), index % threads] = np.reshape(terms, (-1, 2))
    return table

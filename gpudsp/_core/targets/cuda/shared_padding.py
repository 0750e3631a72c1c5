"""Lays out a block FFT's exchanges in shared memory so that its banks do not conflict."""

import math
from typing import NamedTuple

import numpy as np

from ...maths.factors import ceil_div
from ...maths.twiddles import Table

_WAVEFRONT_BYTES = 128


class Teams(NamedTuple):
    """A block's threads: `threads` for each of `rows`."""

    threads: int
    rows: int
    interleaved: bool


class Tile(NamedTuple):
    """Pitches in elements, as `Stage::place` in kernels/cuda/base/stockham.cuh uses them."""

    group_pitches: tuple[int, ...]
    leg_pitches: tuple[int, ...]
    row_pitch: int
    conflicts: float  # This is the count of wavefronts, over the least possible.


def _wavefronts(places: Table, active: Table, banks: int) -> Table:
    """For places (layouts, rounds, threads): each run of `banks` threads waits for its busiest bank."""
    runs = np.arange(places.size).reshape(places.shape) // banks
    load = np.bincount((runs * banks + places % banks)[:, active].ravel(), minlength=places.size)
    return np.asarray(load.reshape(len(places), -1, banks).max(axis=2).sum(axis=1))


class _Exchange:
    """The candidate layouts of the exchange after one stage."""

    def __init__(self, radices: tuple[int, ...], stage: int, teams: Teams, banks: int, largest: int) -> None:
        length, done, radix = math.prod(radices), math.prod(radices[:stage]), radices[stage]
        # Either the groups of results stay together, or each leg's do; with any padding that stays small.
        pitches = np.array(
            [
                pair
                for pad in range(banks)
                for pair in ((done * radix + pad, done), (done, length // radix + pad))
            ]
        )
        sizes = pitches @ [length // (done * radix) - 1, radix - 1] + done
        kept = [i for i in np.argsort(sizes, kind="stable") if sizes[i] <= largest]
        self.pitches, self.sizes, self.banks = pitches[kept], sizes[kept], banks
        group_pitch, leg_pitch = self.pitches.T[..., None, None]

        ids = np.arange(ceil_div(teams.threads * teams.rows, banks) * banks)
        self.row: Table
        self.row, thread = (
            (ids % teams.rows, ids // teams.rows) if teams.interleaved else np.divmod(ids, teams.threads)
        )
        self.accesses = []
        for legs, reads in ((radix, False), (radices[stage + 1], True)):
            j = thread + teams.threads * np.arange(ceil_div(length // legs, teams.threads))[:, None]
            group, leg = np.divmod(j // done, radix) if reads else (j // done, 0)
            active = (j < length // legs) & (ids < teams.threads * teams.rows)
            self.accesses.append((legs, group * group_pitch + leg * leg_pitch + j % done, active))
        self.ideal = sum(
            legs * int(active.reshape(-1, banks).any(axis=1).sum()) for legs, _, active in self.accesses
        )

    def best(self, row_pitch: int) -> tuple[int, int]:
        """Return the fewest wavefronts, and the smallest layout that has them."""
        costs = np.sum(
            [
                legs * _wavefronts(places + self.row * row_pitch, active, self.banks)
                for legs, places, active in self.accesses
            ],
            axis=0,
        )
        return int(costs.min()), int(costs.argmin())


def lay_out_tile(radices: tuple[int, ...], teams: Teams, element_bytes: int, padding: float = 1 / 8) -> Tile:
    """The tile is longer than a row by about the share `padding`, at most."""
    banks, length = _WAVEFRONT_BYTES // element_bytes, math.prod(radices)
    largest = int(length * (1 + padding)) + banks
    exchanges = [_Exchange(radices, stage, teams, banks, largest) for stage in range(len(radices) - 1)]
    if not exchanges:
        return Tile((0,), (0,), length | 1, 1.0)
    ideal = sum(exchange.ideal for exchange in exchanges)
    tiles = []
    for residue in range(banks if teams.rows > 1 else 1):
        costs, choices = zip(*(exchange.best(residue) for exchange in exchanges), strict=True)
        chosen = list(zip(exchanges, choices, strict=True))
        size = max(int(exchange.sizes[choice]) for exchange, choice in chosen)
        groups, legs = zip(*(exchange.pitches[choice].tolist() for exchange, choice in chosen), strict=True)
        tiles.append(
            Tile(groups, legs, size + (residue - size) % banks * (teams.rows > 1), sum(costs) / ideal)
        )
        if sum(costs) == ideal:
            break
    return min(tiles, key=lambda tile: tile.conflicts)

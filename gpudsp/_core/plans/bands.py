"""Lays a sparse filter bank out for kernels/cuda/bands.cuh: even work for the lanes, and no conflicts."""

from typing import NamedTuple

import numpy as np

from ..cache import cached
from .factors import ceil_div
from .hardware import WARP
from .mel import Bank, sparse_bands
from .twiddles import Table

GROUP_BYTES = 16  # of neighbouring bins, which a lane reads at once
_SERVED_TOGETHER = 8  # lanes that read a group each. Shared memory has as many banks of that width
_IDLE = -1

# In steps: what a round costs besides its products, and what each further lane of a band adds.
_ROUND_COST, _SHARE_COST = 2.5, 0.6


class Round(NamedTuple):
    first_band: int
    bands: int
    first_step: int
    steps: int


class BandLayout(NamedTuple):
    rounds: Table  # (rounds, the fields of a Round)
    weights: Table  # (steps, lanes, bins in a group)
    places: Table  # (steps, lanes), in bytes


def in_groups(rows: Table, itemsize: int) -> Table:
    """Shape (rows, groups, values in a group), padded with zeros."""
    size = GROUP_BYTES // itemsize
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % size))).reshape(len(rows), -1, size)


def _lanes_each(bands: int) -> int:
    """Up to half a warp of bands share out all its lanes."""
    return WARP // bands


def _split_into_rounds(widths: list[int]) -> list[range]:
    """The cheapest runs of bands for a warp to take at one go. Widths are in groups."""
    best: list[tuple[float, list[range]]] = [(0, [])]
    for stop in range(1, len(widths) + 1):
        options, widest = [], 1
        for start in reversed(range(max(0, stop - WARP), stop)):
            widest, lanes = max(widest, widths[start]), _lanes_each(stop - start)
            cost = ceil_div(widest, lanes) + _ROUND_COST + _SHARE_COST * lanes * (lanes > 1)
            options.append((best[start][0] + cost, start))
        cost, start = min(options)
        best.append((cost, [*best[start][1], range(start, stop)]))
    return best[-1][1]


def _take_turns(lanes: list[list[int]]) -> list[list[int]]:
    """At each step every lane takes a group whose bank is free, those with the most left going first."""
    steps = []
    while any(lanes):
        group_in_bank: dict[int, int] = {}
        step = [_IDLE] * len(lanes)
        for lane, left in sorted(enumerate(lanes), key=lambda pair: -len(pair[1])):
            free = (
                group for group in left if group_in_bank.setdefault(group % _SERVED_TOGETHER, group) == group
            )
            step[lane] = next(free, _IDLE)
            if step[lane] != _IDLE:
                left.remove(step[lane])
        steps.append(step)
    return steps


def _steps_of_round(supports: list[range]) -> Table:
    """Shape (steps, lanes): the group that each lane takes. Lane i works for band i % bands."""
    bands, shares = len(supports), _lanes_each(len(supports))
    lanes = [
        list(supports[lane % bands][lane // bands :: shares]) if lane < bands * shares else []
        for lane in range(WARP)
    ]
    parts = [
        _take_turns(lanes[first : first + _SERVED_TOGETHER]) for first in range(0, WARP, _SERVED_TOGETHER)
    ]
    steps = max(1, *map(len, parts))
    idle = [_IDLE] * _SERVED_TOGETHER
    return np.hstack([np.array(part + [idle] * (steps - len(part))) for part in parts])


def _with_idle_lanes_following(groups: Table) -> Table:
    """An idle lane reads what a neighbour reads, which costs nothing."""
    together = groups.reshape(-1, _SERVED_TOGETHER)
    return np.where(together == _IDLE, together.max(axis=1, keepdims=True, initial=0), together).reshape(
        groups.shape
    )


@cached
def band_layout(bank: Bank, itemsize: int) -> BandLayout:
    grouped = in_groups(bank.weights(), itemsize)
    size = grouped.shape[-1]
    supports = [
        range(band.first_bin // size, ceil_div(band.first_bin + len(band.weights), size))
        for band in sparse_bands(bank)
    ]
    rounds, weights, places, first_step = [], [], [], 0
    for bands in _split_into_rounds(list(map(len, supports))):
        groups = _steps_of_round([supports[band] for band in bands])
        band_of_lane = bands.start + np.arange(WARP) % len(bands)
        rounds.append(Round(bands.start, len(bands), first_step, len(groups)))
        weights.append(grouped[band_of_lane, groups] * (groups != _IDLE)[..., None])
        places.append(_with_idle_lanes_following(groups) * GROUP_BYTES)
        first_step += len(groups)
    longest_first = sorted(rounds, key=lambda each: -each.steps)  # so that a block's warps finish together
    return BandLayout(np.array(longest_first), np.concatenate(weights), np.concatenate(places))


class TransposedBands(NamedTuple):
    """Bin k goes into as many bands as `weights` has rows, from ``first_bands[k]`` on."""

    first_bands: Table
    weights: Table


@cached
def transposed_bands(bank: Bank) -> TransposedBands:
    dense = bank.weights()
    is_used = dense != 0
    first, from_the_end = is_used.argmax(axis=0), is_used[::-1].argmax(axis=0)
    depth = int((len(dense) - from_the_end - first).max(where=is_used.any(axis=0), initial=1))
    first = np.minimum(first, len(dense) - depth)
    return TransposedBands(first, np.take_along_axis(dense, first + np.arange(depth)[:, None], axis=0))

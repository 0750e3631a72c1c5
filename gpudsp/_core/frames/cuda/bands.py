"""Lays a sparse filter bank out for bands.cuh, with even work for the lanes, and no conflicts."""

from typing import NamedTuple

import numpy as np

from ...arrays.kinds import DType
from ...cache import cached
from ...maths.factors import ceil_div
from ...maths.twiddles import Table
from ...targets.cuda.hardware import WARP
from ...targets.structs import INT64, Struct
from ..mel import Bank, MelBank, SourceBank, sparse_bands

GROUP_BYTES = 16  # A lane reads so many bytes of neighbouring bins at once.
# So many lanes read a group each at once, since shared memory has as many banks of that width.
_SERVED_TOGETHER = 8
_IDLE = -1

# In steps: what a round costs besides its products, and what each further lane of a band adds.
_ROUND_COST, _SHARE_COST = 2.5, 0.6

BANK_SIZE = Struct("BankSize", rounds=INT64, steps=INT64)


class Round(NamedTuple):
    first_band: int
    bands: int
    first_step: int
    steps: int


class BandLayout(NamedTuple):
    rounds: Table  # Its shape is (rounds, the fields of a Round).
    weights: Table  # Its shape is (steps, lanes, bins in a group).
    places: Table  # Its shape is (steps, lanes), and it counts bytes.


def in_groups(rows: Table, itemsize: int) -> Table:
    """Return the rows as (rows, groups, values in a group), padded with zeros."""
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
    """Return the group that each lane takes, as (steps, lanes). Lane i works for band i % bands."""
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


def _supports(bank: Bank, itemsize: int) -> list[range]:
    """Return the groups in which each band has weights."""
    size = GROUP_BYTES // itemsize
    return [
        range(band.first_bin // size, ceil_div(band.first_bin + len(band.weights), size))
        for band in sparse_bands(bank)
    ]


@cached
def band_layout(bank: Bank, itemsize: int) -> BandLayout:
    grouped = in_groups(bank.weights(), itemsize)
    supports = _supports(bank, itemsize)
    rounds, weights, places, first_step = [], [], [], 0
    for bands in _split_into_rounds(list(map(len, supports))):
        groups = _steps_of_round([supports[band] for band in bands])
        band_of_lane = bands.start + np.arange(WARP) % len(bands)
        rounds.append(Round(bands.start, len(bands), first_step, len(groups)))
        weights.append(grouped[band_of_lane, groups] * (groups != _IDLE)[..., None])
        places.append(_with_idle_lanes_following(groups) * GROUP_BYTES)
        first_step += len(groups)
    # The longest go first, so that a block's warps finish together.
    longest_first = sorted(rounds, key=lambda each: -each.steps)
    return BandLayout(np.array(longest_first), np.concatenate(weights), np.concatenate(places))


@cached
def widest_rounds(bank: SourceBank, itemsize: int) -> Table:
    """Return (rounds, the fields of a Round), with as many steps as filters of any width could need.

    The device lays such a bank out. Any split into rounds is right, and this one suits the usual mel bands.
    """
    usual = MelBank(16_000, bank.n_fft, bank.n_mels, 0, 8000, htk=True, norm=None)
    groups = ceil_div((bank.n_fft // 2 + 1) * itemsize, GROUP_BYTES)
    rounds, first_step = [], 0
    for bands in _split_into_rounds(list(map(len, _supports(usual, itemsize))))[::-1]:
        rounds.append(Round(bands.start, len(bands), first_step, ceil_div(groups, _lanes_each(len(bands)))))
        first_step += rounds[-1].steps
    return np.array(rounds)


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


def bank_tables(bank: Bank, real: DType, is_transposed_too: bool) -> Table:
    """Return the bytes that kernels/cuda/frames/bank_tables.cuh reads."""
    rounds, weights, places = band_layout(bank, real.itemsize)
    parts = [rounds.astype(np.int32), weights.astype(real), places.astype(np.int32)]
    if is_transposed_too:
        first_bands, band_weights = transposed_bands(bank)
        reaches = np.column_stack([first_bands, np.full_like(first_bands, len(band_weights))])
        parts += reaches.astype(np.int32), band_weights.astype(real)
    return np.frombuffer(b"".join(part.tobytes() for part in parts), np.uint8)


def most_table_bytes(bank: SourceBank, real: DType, is_transposed_too: bool) -> int:
    """Return the most that `bank_tables` can take, for filters of any width."""
    rounds, index_bytes = [Round(*each) for each in widest_rounds(bank, real.itemsize).tolist()], 4
    of_rounds = sum(
        len(each) * index_bytes + each.steps * WARP * (GROUP_BYTES + index_bytes) for each in rounds
    )
    of_a_bin = 2 * index_bytes + bank.n_mels * real.itemsize
    return of_rounds + (bank.n_fft // 2 + 1) * of_a_bin * is_transposed_too

"""Chooses block FFTs with radices up to 32, for long rows and for a given number of threads."""

import itertools
from collections.abc import Iterator

from ...maths.factors import ceil_div
from .block_fft import SHAPES_TRIED, BlockFft, Rows, shaped
from .block_shapes import (
    BlockShape,
    all_radix_sets,
    in_every_order,
    instructions,
    radices_and_threads,
    slots_by_stage,
)
from .hardware import WARP
from .shared_padding import Teams

_MAX_LARGE_THREADS, _MAX_LARGE_RADIX = 1024, 32
_ROOMY_LARGE_SLOTS = 24  # So many points leave a thread registers for more than one transform.
_WORKING_REGISTERS = 28  # A transform needs about so many beside its points.
_LARGE_SHAPES_TRIED = 2


def large_block_ffts(rows: Rows, count: int) -> Iterator[BlockFft]:
    """Yield plans for a block of so many rows, those of which two fit an SM first.

    A lone block would load, compute and store in turn, with the memory idle for much of the time.
    """
    for blocks in (2, 1):
        shapes = sorted(_large_shapes(rows, count, blocks), key=lambda shape: shape.cost)
        firsts = {shape.teams: shape for shape in reversed(shapes)}
        for first in sorted(firsts.values())[: 1 if blocks > 1 else _LARGE_SHAPES_TRIED]:
            warps = blocks * ceil_div(first.teams.threads * count, WARP)
            alike = [shape for shape in shapes if (shape.cost, shape.teams) == (first.cost, first.teams)]
            plans = [shaped(rows, shape.radices, shape.teams, warps) for shape in alike[:SHAPES_TRIED]]
            plan = min(plans, key=lambda plan: (plan.split_exchange, plan.tile.conflicts))
            if rows.hardware.resident_blocks(plan.block_threads, 1, plan.shared_bytes) >= blocks:
                yield plan


def _large_shapes(rows: Rows, count: int, blocks: int) -> Iterator[BlockShape]:
    """Yield the shapes whose points leave room for the arithmetic when so many `blocks` share an SM."""
    words = rows.precision.complex.itemsize // 4
    for radices, threads in radices_and_threads(rows.length, _MAX_LARGE_RADIX, _MAX_LARGE_THREADS // count):
        needed = max(slots_by_stage(radices, threads)) * words + _WORKING_REGISTERS
        if rows.hardware.resident_blocks(threads * count, needed, 0) >= blocks:
            teams = Teams(threads, count, bool(rows.strided_by))
            yield from in_every_order(instructions(radices, teams), radices, teams)


def radices_for_threads(length: int, threads: int) -> BlockShape | None:
    """Return the cheapest radices for one row in a block of so many threads, some of which may idle."""
    teams = Teams(threads, 1, False)
    sets = (
        each
        for each in all_radix_sets(length, _MAX_LARGE_RADIX)
        if max(slots_by_stage(each, threads)) <= _ROOMY_LARGE_SLOTS
    )
    return min((BlockShape(instructions(radices, teams), radices, teams) for radices in sets), default=None)


def shaped_for_threads(rows: Rows, radices: tuple[int, ...], threads: int, warps: int) -> BlockFft:
    """Plan those radices in the order that has the fewest conflicts."""
    orders = itertools.islice(in_every_order(0, radices, Teams(threads, 1, False)), SHAPES_TRIED)
    plans = (shaped(rows, shape.radices, shape.teams, warps) for shape in orders)
    return min(plans, key=lambda plan: plan.tile.conflicts)

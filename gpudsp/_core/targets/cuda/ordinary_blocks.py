"""Chooses the block FFT for rows that fit an ordinary block."""

from collections.abc import Iterator
from typing import NamedTuple

from ...maths.factors import MAX_RADIX, ceil_div, next_power_of_two
from ...maths.precision import SINGLE, Precision
from ...maths.transform_kinds import COSINE_KINDS, complex_points
from .block_fft import BLOCK_BYTES, SHAPES_TRIED, TOLERATED_CONFLICTS, BlockFft, Rows, shaped
from .block_shapes import (
    BlockShape,
    in_every_order,
    instructions,
    radices_and_threads,
    slots_by_stage,
)
from .hardware import WARP
from .shared_padding import Teams

_MAX_THREADS = 512  # More threads would leave each under 128 registers.
_ROOMY_RADIX = 20  # A light kernel has registers for so many points, and still keeps its warps.
_MOST_JOINED_THREADS = 256
# A persistent thread also holds the next frame, the window and the twiddles. These fit its registers when so
# many warps share an SM.
_PERSISTENT_SLOTS = {16: 8, 8: 16}
_PERSISTENT_STAGES = 3
# It is divided by a team's threads, since short runs of a row waste parts of memory sectors.
_SHORT_RUN_COST = 150


class _Brief(NamedTuple):
    """The length and the limits for which a block's shape is chosen."""

    length: int
    precision: Precision
    strided_by: int
    persistent_slots: int  # A thread of a persistent kernel may hold at most so many points.
    max_threads: int
    roomy_slots: int  # More points in a thread press on its registers.
    most_neighbours: int
    largest_radix: int = MAX_RADIX
    of_persisting: float = 0.7  # A persistent kernel hides its loads, and costs this share of another.

    def rows(self, threads: int) -> int:
        if self.strided_by:  # Take enough neighbours to fill 128 bytes, or as many as the block has room for.
            to_fill_a_line = min(128 // self.strided_by, self.most_neighbours)
            rows = max(to_fill_a_line, next_power_of_two(ceil_div(2 * WARP, threads)))
            room = min(
                self.max_threads // threads, BLOCK_BYTES // (self.length * self.precision.complex.itemsize)
            )
            return min(rows, 1 << room.bit_length() - 1)
        if threads % WARP == 0:
            return 1
        # The smallest block whose warps are nearly full. Other counts of warps would divide an SM unevenly.
        sizes = [size for size in (2 * WARP, 4 * WARP, 8 * WARP) if size >= threads]
        return next(
            (size // threads for size in sizes if size % threads <= size // 8),
            sizes[0] // threads if sizes else 1,
        )

    def is_persistent(self, radices: tuple[int, ...], slots: int) -> bool:
        return slots <= self.persistent_slots and len(radices) <= _PERSISTENT_STAGES

    def cost(self, radices: tuple[int, ...], teams: Teams) -> float:
        """An estimate of the instructions per point, with penalties for what else is slow."""
        slots = max(slots_by_stage(radices, teams.threads))
        cost = instructions(radices, teams)
        cost += _SHORT_RUN_COST / min(teams.rows if self.strided_by else teams.threads, WARP)
        return (
            cost
            * max(1, slots / self.roomy_slots) ** 2
            * (self.of_persisting if self.is_persistent(radices, slots) else 1)
        )

    def shapes(self) -> Iterator[BlockShape]:
        for radices, threads in radices_and_threads(self.length, self.largest_radix, self.max_threads):
            teams = Teams(threads, self.rows(threads), bool(self.strided_by))
            yield from in_every_order(self.cost(radices, teams), radices, teams)


def block_ffts(rows: Rows) -> Iterator[BlockFft]:
    """Yield the best plan for an ordinary block, then others that leave the compiler more registers."""
    length, is_single = rows.length, rows.precision == SINGLE
    may_persist = rows.may_persist and is_single and length == complex_points(rows.kind, rows.n)
    # A persistent kernel hides the loads' latency, so it needs fewer warps.
    warps = 16 if is_single and (rows.n if may_persist else min(length, rows.n)) <= 1024 else 8
    # Lengths such as 200 and 400 need a stage less with a larger radix, if the kernel has registers for it.
    is_roomy = rows.is_light and is_single and length.bit_count() > 1 and not rows.strided_by
    brief = _Brief(
        length,
        rows.precision,
        rows.strided_by,
        _PERSISTENT_SLOTS[warps] if may_persist else 0,
        _MAX_THREADS,
        16 if is_single else 10,
        rows.most_neighbours,
    )
    if is_roomy:
        yield _best(
            rows,
            brief._replace(roomy_slots=_ROOMY_RADIX, largest_radix=_ROOMY_RADIX, of_persisting=0.85),
            warps,
        )
    best = _best(rows, brief, warps)
    yield best
    brief = brief._replace(persistent_slots=0)
    if best.is_persistent:
        yield _best(rows, brief, warps)
    if warps > 8:
        yield _best(rows, brief._replace(roomy_slots=brief.roomy_slots // 2), warps)
    yield _best(rows, brief._replace(max_threads=_MAX_THREADS // 2), 1)


def _best(rows: Rows, brief: _Brief, warps: int) -> BlockFft:
    """Return the cheapest plan, with as many teams together as the kernel wants and the SM allows."""
    plan = _best_alone(rows, brief, warps)
    threads = plan.teams.threads
    count = min(rows.teams_together, _MOST_JOINED_THREADS // threads)
    if threads % WARP or plan.teams.interleaved or count < 2:
        return plan
    joined = shaped(rows, plan.radices, plan.teams._replace(rows=count), warps)
    fits = rows.hardware.resident_blocks(joined.block_threads, 1, joined.shared_bytes) >= joined.min_blocks
    is_as_good = (
        fits and joined.split_exchange == plan.split_exchange and warps * WARP % joined.block_threads == 0
    )
    return joined._replace(is_persistent=plan.is_persistent) if is_as_good else plan


def _best_alone(rows: Rows, brief: _Brief, warps: int) -> BlockFft:
    """Return the cheapest shape whose exchanges can be laid out well, and of which `warps` fit on an SM."""
    tried = []
    for cost, radices, teams in sorted(brief.shapes(), key=lambda shape: shape.cost)[:SHAPES_TRIED]:
        is_persistent = brief.is_persistent(radices, max(slots_by_stage(radices, teams.threads)))
        plan = shaped(rows, radices, teams, warps)._replace(is_persistent=is_persistent)
        blocks = rows.hardware.resident_blocks(plan.block_threads, 1, plan.shared_bytes)
        # A DCT sorts its row in the tile, which needs the whole of it.
        penalty = max(1, plan.min_blocks / max(blocks, 0.1)) * (
            1.5 if plan.split_exchange and rows.kind in COSINE_KINDS else 1
        )
        if penalty == 1 and plan.tile.conflicts <= (
            1 if brief.length.bit_count() == 1 else TOLERATED_CONFLICTS
        ):
            return plan
        tried.append((cost * plan.tile.conflicts * penalty, plan))
    return min(tried, key=lambda pair: pair[0])[1]

"""Shapes the GPU's block FFT of block_fft.cuh: its radices, threads and shared memory."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ...maths.factors import MAX_RADIX, ceil_div, is_smooth, next_power_of_two, radix_sets
from ...maths.precision import SINGLE, Precision
from ...maths.transform_kinds import COSINE_KINDS, Kind, complex_points
from .hardware import SECTOR_BYTES, WARP, Hardware
from .shared_padding import Teams, Tile, lay_out_tile

# An ordinary block's points take at most a quarter of an SM's registers, which leaves room for any kernel's
# arithmetic. A large block's take up to half, and it is used only where the compiler then spills nothing.
BLOCK_BYTES, _LARGE_BLOCK_BYTES = 1 << 16, 1 << 17
_MAX_THREADS = 512  # More threads would leave each under 128 registers.
_MAX_LARGE_THREADS, _MAX_LARGE_RADIX = 1024, 32
_ROOMY_RADIX = 20
_MOST_JOINED_THREADS = 256
_MAX_SLOTS, _ROOMY_LARGE_SLOTS = 32, 24
_LONGEST_MIXED_RADIX = 4096  # Idle slots make a mixed-radix block larger than its points.
_WORKING_REGISTERS = 28  # A transform needs about so many beside its points.
_LARGE_SHAPES_TRIED = 2
# A persistent thread also holds the next frame, the window and the twiddles. These fit its registers when so
# many warps share an SM.
_PERSISTENT_SLOTS = {16: 8, 8: 16}
_PERSISTENT_STAGES = 3
_TOLERATED_CONFLICTS, _GENEROUS_PADDING = 1.25, 1 / 4
_SHAPES_TRIED = 12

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
# It is divided by a team's threads, since short runs of a row waste parts of memory sectors.
_SHORT_RUN_COST = 150


class BlockFft(NamedTuple):
    n: int
    points: int
    radices: tuple[int, ...]
    slots: int  # Each thread holds so many points.
    teams: Teams
    tile: Tile
    split_exchange: bool  # Real and imaginary parts take turns in a tile of half the size.
    is_persistent: bool  # A block does many rows, with its tables in registers.
    min_blocks: int  # So many blocks must fit an SM, which bounds the registers.
    precision: Precision
    extra_pitch: int = 0  # Each team has so many Reals of shared memory beyond its tile.

    @property
    def block_threads(self) -> int:
        return self.teams.threads * self.teams.rows

    @property
    def extra_start(self) -> int:
        return ceil_div(self.teams.rows * self.tile.row_pitch * (1 if self.split_exchange else 2), 4) * 4

    @property
    def shared_bytes(self) -> int:
        return (self.extra_start + self.teams.rows * self.extra_pitch) * self.precision.real.itemsize


class Rows(NamedTuple):
    """The rows that a kernel transforms, and the shared memory that it needs besides."""

    kind: Kind
    n: int
    precision: Precision
    hardware: Hardware
    strided_by: int = 0  # For rows that are not contiguous, this is the size of an element in bytes.
    may_persist: bool = False
    extra_reals: int = 0  # Each row gets so many more Reals of shared memory.
    extra_points: int = 0  # Or it gets so many complex values.
    extra_grain: int = 1  # Each row's extra memory starts at a multiple of so many Reals.
    most_neighbours: int = WARP  # A block takes at most so many strided rows.
    is_light: bool = False  # The kernel needs few registers beside the transform's.
    # Teams of whole warps share a block, up to so many, if that leaves as many on an SM.
    teams_together: int = 1

    @property
    def length(self) -> int:
        return fft_length(complex_points(self.kind, self.n))

    @property
    def to_fill_a_sector(self) -> int:
        """How many neighbouring rows a block must take to use all the bytes that it reads."""
        return SECTOR_BYTES // self.strided_by if self.strided_by else 1

    def extra_pitch(self, teams: Teams) -> int:
        """Padded so that a team's banks carry on where those of the team before it end."""
        count, width = (self.extra_points, 2) if self.extra_points else (self.extra_reals, 1)
        padded = count + (teams.threads - count) % (WARP // width) * (teams.rows > 1)
        return ceil_div(width * padded, self.extra_grain) * self.extra_grain if count else 0


def fft_length(points: int) -> int:
    """Return the length that the stages run on: `points`, or that of Bluestein's convolution."""
    return points if is_smooth(points) else next_power_of_two(2 * points - 1)


def fits_ordinary_block(rows: Rows, count: int = 1) -> bool:
    """Return whether so many of the rows fit a block that every kernel can have, on every GPU."""
    if rows.length.bit_count() > 1 and rows.length > _LONGEST_MIXED_RADIX:
        return False
    return count * rows.length * rows.precision.complex.itemsize <= BLOCK_BYTES


def fits_large_block(rows: Rows) -> bool:
    """Return whether this GPU has room for a block of rows that fills its sectors. It may yet spill."""
    points = rows.to_fill_a_sector * rows.length
    # The smallest tile holds one part of each point, with a little padding.
    has_a_tile = points * rows.precision.real.itemsize * 33 // 32 <= rows.hardware.shared_per_block
    is_held = points * rows.precision.complex.itemsize <= _LARGE_BLOCK_BYTES
    return has_a_tile and is_held and rows.length == complex_points(rows.kind, rows.n)


def _slots(radices: tuple[int, ...], threads: int) -> list[int]:
    return [radix * ceil_div(math.prod(radices) // radix, threads) for radix in radices]


class BlockShape(NamedTuple):
    cost: float
    radices: tuple[int, ...]
    teams: Teams


def _instructions(radices: tuple[int, ...], teams: Teams) -> float:
    """Estimate the instructions per point. A warp costs the same however few of its lanes work."""
    length, lanes = math.prod(radices), ceil_div(teams.threads * teams.rows, WARP) * WARP / teams.rows
    cost = 0.0
    for radix in radices:
        rounds, rest = divmod(length // radix, teams.threads)
        in_last_round = ceil_div(rest, WARP) * WARP if teams.rows == 1 else lanes * bool(rest)
        cost += (rounds * lanes + in_last_round) * radix * (_BUTTERFLY_COST[radix] + _STAGE_COST)
    return cost / length


def _radix_sets(length: int, largest: int) -> list[tuple[int, ...]]:
    return list(radix_sets(length, largest)) or [(1,)]


def _radices_and_threads(
    length: int, largest: int, max_threads: int
) -> Iterator[tuple[tuple[int, ...], int]]:
    """Yield the radices of nearly the fewest stages, with each number of threads that suits one of them."""
    sets = _radix_sets(length, largest)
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


def _in_every_order(cost: float, radices: tuple[int, ...], teams: Teams) -> Iterator[BlockShape]:
    return (
        BlockShape(cost, order, teams) for order in sorted(set(itertools.permutations(radices)), reverse=True)
    )


class _Brief(NamedTuple):
    """The length and the limits for which a block's shape is chosen."""

    length: int
    precision: Precision
    strided_by: int
    persistent_slots: int  # A thread of a persistent kernel may hold at most so many points.
    max_threads: int
    roomy_slots: int  # More points in a thread press on its registers.
    most_neighbours: int
    largest_radix: int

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
        slots = max(_slots(radices, teams.threads))
        of_persisting = 0.7 if self.largest_radix == MAX_RADIX else 0.85
        cost = _instructions(radices, teams)
        cost += _SHORT_RUN_COST / min(teams.rows if self.strided_by else teams.threads, WARP)
        return (
            cost
            * max(1, slots / self.roomy_slots) ** 2
            * (of_persisting if self.is_persistent(radices, slots) else 1)
        )

    def shapes(self) -> Iterator[BlockShape]:
        for radices, threads in _radices_and_threads(self.length, self.largest_radix, self.max_threads):
            teams = Teams(threads, self.rows(threads), bool(self.strided_by))
            yield from _in_every_order(self.cost(radices, teams), radices, teams)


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
        MAX_RADIX,
    )
    if is_roomy:
        yield _best(rows, brief._replace(roomy_slots=_ROOMY_RADIX, largest_radix=_ROOMY_RADIX), warps)
    best = _best(rows, brief, warps)
    yield best
    brief = brief._replace(persistent_slots=0)
    if best.is_persistent:
        yield _best(rows, brief, warps)
    if warps > 8:
        yield _best(rows, brief._replace(roomy_slots=brief.roomy_slots // 2), warps)
    yield _best(rows, brief._replace(max_threads=_MAX_THREADS // 2), 1)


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
            plans = [shaped(rows, shape.radices, shape.teams, warps) for shape in alike[:_SHAPES_TRIED]]
            plan = min(plans, key=lambda plan: (plan.split_exchange, plan.tile.conflicts))
            if rows.hardware.resident_blocks(plan.block_threads, 1, plan.shared_bytes) >= blocks:
                yield plan


def _large_shapes(rows: Rows, count: int, blocks: int) -> Iterator[BlockShape]:
    """Yield the shapes whose points leave room for the arithmetic when so many `blocks` share an SM."""
    words = rows.precision.complex.itemsize // 4
    for radices, threads in _radices_and_threads(rows.length, _MAX_LARGE_RADIX, _MAX_LARGE_THREADS // count):
        needed = max(_slots(radices, threads)) * words + _WORKING_REGISTERS
        if rows.hardware.resident_blocks(threads * count, needed, 0) >= blocks:
            teams = Teams(threads, count, bool(rows.strided_by))
            yield from _in_every_order(_instructions(radices, teams), radices, teams)


def radices_for_threads(length: int, threads: int) -> BlockShape | None:
    """Return the cheapest radices for one row in a block of so many threads, some of which may idle."""
    teams = Teams(threads, 1, False)
    sets = (
        each
        for each in _radix_sets(length, _MAX_LARGE_RADIX)
        if max(_slots(each, threads)) <= _ROOMY_LARGE_SLOTS
    )
    return min((BlockShape(_instructions(radices, teams), radices, teams) for radices in sets), default=None)


def shaped_for_threads(rows: Rows, radices: tuple[int, ...], threads: int, warps: int) -> BlockFft:
    """Plan those radices in the order that has the fewest conflicts."""
    orders = itertools.islice(_in_every_order(0, radices, Teams(threads, 1, False)), _SHAPES_TRIED)
    plans = (shaped(rows, shape.radices, shape.teams, warps) for shape in orders)
    return min(plans, key=lambda plan: plan.tile.conflicts)


def _best(rows: Rows, brief: _Brief, warps: int) -> BlockFft:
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
    for cost, radices, teams in sorted(brief.shapes(), key=lambda shape: shape.cost)[:_SHAPES_TRIED]:
        is_persistent = brief.is_persistent(radices, max(_slots(radices, teams.threads)))
        plan = shaped(rows, radices, teams, warps)._replace(is_persistent=is_persistent)
        blocks = rows.hardware.resident_blocks(plan.block_threads, 1, plan.shared_bytes)
        # A DCT sorts its row in the tile, which needs the whole of it.
        penalty = max(1, plan.min_blocks / max(blocks, 0.1)) * (
            1.5 if plan.split_exchange and rows.kind in COSINE_KINDS else 1
        )
        if penalty == 1 and plan.tile.conflicts <= (
            1 if brief.length.bit_count() == 1 else _TOLERATED_CONFLICTS
        ):
            return plan
        tried.append((cost * plan.tile.conflicts * penalty, plan))
    return min(tried, key=lambda pair: pair[0])[1]


def shaped(rows: Rows, radices: tuple[int, ...], teams: Teams, warps: int) -> BlockFft:
    """Plan a given shape, with a split exchange only if `warps` would not otherwise fit on an SM."""
    precision, threads = rows.precision, teams.threads * teams.rows
    min_blocks = ceil_div(warps, ceil_div(threads, WARP))
    shape = (rows.n, complex_points(rows.kind, rows.n), radices, max(_slots(radices, teams.threads)), teams)
    for split in (False, True):
        element_bytes = (precision.real if split else precision.complex).itemsize
        tile = lay_out_tile(radices, teams, element_bytes)
        if tile.conflicts > _TOLERATED_CONFLICTS and max(radices) > MAX_RADIX:
            tile = lay_out_tile(radices, teams, element_bytes, _GENEROUS_PADDING)
        plan = BlockFft(*shape, tile, split, False, min_blocks, precision, rows.extra_pitch(teams))
        if rows.hardware.resident_blocks(threads, 1, plan.shared_bytes) >= min_blocks:
            break
    return plan

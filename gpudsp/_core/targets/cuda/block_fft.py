"""Shapes the GPU's block FFT of block_fft.cuh: its radices, threads, shared memory and tables."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...maths import twiddles
from ...maths.factors import ceil_div, is_smooth, next_power_of_two, radix_sets
from ...maths.precision import SINGLE, Precision
from ...maths.transform_kinds import COSINE_KINDS, Kind, complex_points
from .hardware import WARP, Hardware
from .shared_padding import Teams, Tile, lay_out_tile

# A block's points take at most a quarter of the SM's registers, which leaves room for the arithmetic.
BLOCK_BYTES = 1 << 16
_MAX_THREADS = 512  # More threads would leave each under 128 registers.
_MAX_SLOTS = 32
_LONGEST_MIXED_RADIX = 4096  # Idle slots make a mixed-radix block larger than its points.
# A persistent thread also holds the next frame, the window and the twiddles. These fit its registers when so
# many warps share an SM.
_PERSISTENT_SLOTS = {16: 8, 8: 16}
_PERSISTENT_STAGES = 3
_TOLERATED_CONFLICTS = 1.25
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

    def extra_pitch(self, teams: Teams) -> int:
        """Padded so that a team's banks carry on where those of the team before it end."""
        count, width = (self.extra_points, 2) if self.extra_points else (self.extra_reals, 1)
        padded = count + (teams.threads - count) % (WARP // width) * (teams.rows > 1)
        return ceil_div(width * padded, self.extra_grain) * self.extra_grain if count else 0


def fft_length(points: int) -> int:
    """Return the length that the stages run on: `points`, or that of Bluestein's convolution."""
    return points if is_smooth(points) else next_power_of_two(2 * points - 1)


def fits_block(kind: Kind, n: int, precision: Precision) -> bool:
    length = fft_length(complex_points(kind, n))
    if length.bit_count() > 1 and length > _LONGEST_MIXED_RADIX:
        return False
    return length * precision.complex.itemsize <= BLOCK_BYTES


def _slots(radices: tuple[int, ...], threads: int) -> list[int]:
    return [radix * ceil_div(math.prod(radices) // radix, threads) for radix in radices]


class _Brief(NamedTuple):
    """The length and the limits for which a block's shape is chosen."""

    length: int
    precision: Precision
    strided_by: int
    persistent_slots: int  # A thread of a persistent kernel may hold at most so many points.
    max_threads: int
    roomy_slots: int  # More points in a thread press on its registers.

    def rows(self, threads: int) -> int:
        if self.strided_by:  # Take enough neighbours to fill 128 bytes, or as many as the block has room for.
            rows = max(128 // self.strided_by, next_power_of_two(ceil_div(2 * WARP, threads)))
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
        slots = _slots(radices, teams.threads)
        issued = ceil_div(teams.threads * teams.rows, WARP) * WARP / teams.rows / self.length
        cost = issued * sum(
            count * (_BUTTERFLY_COST[radix] + _STAGE_COST)
            for count, radix in zip(slots, radices, strict=True)
        )
        cost += _SHORT_RUN_COST / min(teams.rows if self.strided_by else teams.threads, WARP)
        return (
            cost
            * max(1, max(slots) / self.roomy_slots) ** 2
            * (0.7 if self.is_persistent(radices, max(slots)) else 1)
        )

    def shapes(self) -> Iterator[tuple[float, tuple[int, ...], Teams]]:
        sets = list(radix_sets(self.length)) or [(1,)]
        fewest = min(map(len, sets))
        for radices in (radices for radices in sets if len(radices) <= fewest + 1):
            counts = {
                ceil_div(self.length // radix, rounds)
                for radix in radices
                for rounds in range(1, _MAX_SLOTS // radix + 1)
            }
            for threads in sorted(
                count for count in counts if count <= self.max_threads and (count > 1 or len(radices) == 1)
            ):
                teams = Teams(threads, self.rows(threads), bool(self.strided_by))
                cost = self.cost(radices, teams)
                yield from (
                    (cost, order, teams)
                    for order in sorted(set(itertools.permutations(radices)), reverse=True)
                )


def block_ffts(rows: Rows) -> Iterator[BlockFft]:
    """Yield the best plan, then others that leave the compiler more registers, should that one spill."""
    points = complex_points(rows.kind, rows.n)
    length, is_single = fft_length(points), rows.precision == SINGLE
    may_persist = rows.may_persist and is_single and length == points
    # A persistent kernel hides the loads' latency, so it needs fewer warps.
    warps = 16 if is_single and (rows.n if may_persist else min(length, rows.n)) <= 1024 else 8
    brief = _Brief(
        length,
        rows.precision,
        rows.strided_by,
        _PERSISTENT_SLOTS[warps] if may_persist else 0,
        _MAX_THREADS,
        16 if is_single else 10,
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
    """Return the cheapest shape whose exchanges can be laid out well, and of which `warps` fit on an SM."""
    tried = []
    for cost, radices, teams in sorted(brief.shapes(), key=lambda shape: shape[0])[:_SHAPES_TRIED]:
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
        tile = lay_out_tile(radices, teams, (precision.real if split else precision.complex).itemsize)
        plan = BlockFft(*shape, tile, split, False, min_blocks, precision, rows.extra_pitch(teams))
        if rows.hardware.resident_blocks(threads, 1, plan.shared_bytes) >= min_blocks:
            break
    return plan


def _stage_twiddles(radices: tuple[int, ...]) -> twiddles.Table:
    """Return the stages' twiddles, in the order in which `Stage::twiddle` reads them."""
    table = np.ones(2, complex)
    for stage in range(1, len(radices)):
        done = math.prod(radices[:stage])
        legs = twiddles.stage_twiddles(radices[stage], done)
        in_twos = [legs[:, leg : leg + 2].ravel() for leg in range(0, legs.shape[1], 2)]
        table = np.concatenate([table, np.ones(2 * done - len(table)), *in_twos])
    return table


def _cosine_twiddles(kind: Kind, n: int) -> twiddles.Table:
    if kind == Kind.DCT4:
        return (twiddles.half_bin_shifts if n % 2 else twiddles.packed_half_bin_shifts)(n).ravel()
    return twiddles.cosine_twiddles(n) if kind in (Kind.DCT2, Kind.DCT3) else np.zeros(0, complex)


def _table_parts(plan: BlockFft, kind: Kind) -> dict[str, twiddles.Table]:
    radices, length = plan.radices, math.prod(plan.radices)
    nothing = np.zeros(0, complex)
    chirp = twiddles.chirp(plan.points) if length != plan.points else nothing
    parts = {
        "STAGE_TWIDDLES": _stage_twiddles(radices),
        "UNPACK_TWIDDLES": twiddles.unpack_twiddles(plan.n) if plan.points != plan.n else nothing,
        "COSINE_TWIDDLES": _cosine_twiddles(kind, plan.n),
        "CHIRP": np.pad(chirp, (0, length - len(chirp))) if len(chirp) else nothing,
        "CHIRP_RESPONSE": twiddles.chirp_response(chirp, plan.points, plan.points, length)
        if len(chirp)
        else nothing,
    }
    # Each part starts on a sector.
    return {name: np.pad(part, (0, -len(part) % 4)) for name, part in parts.items()}


def block_tables(plan: BlockFft, kind: Kind) -> twiddles.Table:
    return np.concatenate(list(_table_parts(plan, kind).values()))


def block_constants(plan: BlockFft, kind: Kind) -> dict[str, object]:
    """Return the block FFT's compile-time constants, which say where each part of `block_tables` starts."""
    parts = _table_parts(plan, kind)
    return {
        "REAL": plan.precision.c_name,
        "N": plan.n,
        "POINTS": plan.points,
        "FFT_LENGTH": math.prod(plan.radices),
        "RADICES": plan.radices,
        "SLOTS": plan.slots,
        "THREADS": plan.teams.threads,
        "ROWS": plan.teams.rows,
        "INTERLEAVED": plan.teams.interleaved,
        "GROUP_PITCHES": plan.tile.group_pitches,
        "LEG_PITCHES": plan.tile.leg_pitches,
        "ROW_PITCH": plan.tile.row_pitch,
        "EXTRA_START": plan.extra_start,
        "EXTRA_PITCH": plan.extra_pitch,
        "SPLIT_EXCHANGE": plan.split_exchange,
        "PERSISTENT": plan.is_persistent,
        "MIN_BLOCKS": plan.min_blocks,
        **dict(zip(parts, itertools.accumulate(map(len, parts.values()), initial=0), strict=False)),
    }

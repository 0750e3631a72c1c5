"""Describes the GPU's block FFT of block_fft.cuh: its rows, radices, threads and shared memory."""

from typing import NamedTuple

from ...maths.factors import MAX_RADIX, ceil_div, is_smooth, next_power_of_two
from ...maths.precision import Precision
from ...maths.transform_kinds import Kind, complex_points
from .block_shapes import slots_by_stage
from .hardware import SECTOR_BYTES, WARP, Hardware
from .shared_padding import Teams, Tile, lay_out_tile

# An ordinary block's points take at most a quarter of an SM's registers, which leaves room for any kernel's
# arithmetic. A large block's take up to half, and it is used only where the compiler then spills nothing.
BLOCK_BYTES, _LARGE_BLOCK_BYTES = 1 << 16, 1 << 17
_LONGEST_MIXED_RADIX = 4096  # Idle slots make a mixed-radix block larger than its points.
# With more conflicts than these, a tile for a large radix may be padded by so much of its length.
TOLERATED_CONFLICTS, _GENEROUS_PADDING = 1.25, 1 / 4
SHAPES_TRIED = 12  # Laying out a tile is slow, so only so many of the cheapest shapes get one.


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


def shaped(rows: Rows, radices: tuple[int, ...], teams: Teams, warps: int) -> BlockFft:
    """Plan a given shape, with a split exchange only if `warps` would not otherwise fit on an SM."""
    precision, threads = rows.precision, teams.threads * teams.rows
    min_blocks = ceil_div(warps, ceil_div(threads, WARP))
    shape = (
        rows.n,
        complex_points(rows.kind, rows.n),
        radices,
        max(slots_by_stage(radices, teams.threads)),
        teams,
    )
    for split in (False, True):
        element_bytes = (precision.real if split else precision.complex).itemsize
        tile = lay_out_tile(radices, teams, element_bytes)
        if tile.conflicts > TOLERATED_CONFLICTS and max(radices) > MAX_RADIX:
            tile = lay_out_tile(radices, teams, element_bytes, _GENEROUS_PADDING)
        plan = BlockFft(*shape, tile, split, False, min_blocks, precision, rows.extra_pitch(teams))
        if rows.hardware.resident_blocks(threads, 1, plan.shared_bytes) >= min_blocks:
            break
    return plan

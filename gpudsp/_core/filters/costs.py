"""Chooses a convolution's method and block size. Only the ratios of one backend's costs matter."""

import functools
import math
from typing import NamedTuple

from ..maths.factors import ceil_div, next_power_of_two, next_product

_SMALLEST_BLOCK = 64
_LARGEST_BLOCK = 1 << 17  # Longer filters are cut into partitions of half this.
# A filter that is too long to be fused may take all its outputs from one block, a multiple of the round size.
_LONG_FILTER, _LARGEST_ONLY_BLOCK, _ROUND_BLOCK = 1 << 14, 1 << 19, 1 << 10
# That block holds at most so many filters. With more, several that stay in the cache are faster.
_MOST_FILTER_LENGTHS = 6
_FIXED_STAGES = 5  # Loading, multiplying and storing a block cost about this many radix-2 stages.
_UNCACHED = 1.3  # A fused block beyond the comfortable size is so much slower.
_UNFUSED = 2.5  # A block that goes through memory between its steps is so much slower.
_PARTITION_STAGES = 6  # Multiplying by one more partition's spectrum costs about this many stages.
_TILE_POINTS = 1 << 14  # A typical 2D tile has so many.
_TILE_TURNING, _TYPICAL_OVERLAP = 1.1, 1.36


class Costs(NamedTuple):
    """The costs of convolution on one backend."""

    tap: float  # This is the cost of one product of a direct sum.
    stage: float  # This is the cost of one sample through one radix-2 stage, forward and back.
    comfortable_block: int
    blocks_at_once: int = 1
    # Images have this tile, unless its size is chosen to suit the filter.
    tile: tuple[int, int] | None = None

    def direct(self, outputs: int, taps: int) -> float:
        return outputs * (self.tap * taps + self.stage * _FIXED_STAGES / 2)

    def transforms(self, samples: int, n: int, fused: bool = True) -> float:
        penalty = _UNFUSED if not fused else _UNCACHED if n > self.comfortable_block else 1
        return samples * self.stage * (math.log2(n) + _FIXED_STAGES) * penalty

    def tiles(self, taps: tuple[int, ...], fused: bool) -> float:
        """Return the cost of one pixel of a 2D convolution by transforms."""
        per_pixel = self.transforms(1, _TILE_POINTS, fused)
        if self.tile is None:
            return _TILE_TURNING * _TYPICAL_OVERLAP * per_pixel
        kept = math.prod(
            max(1 - (count - 1) / side, 1 / 2) for count, side in zip(taps, self.tile, strict=True)
        )
        return _TILE_TURNING * per_pixel / kept


class Blocking(NamedTuple):
    cost: float
    n: int
    partition: int  # Each partition has so many taps.


def blocking(costs: Costs, signals: int, outputs: int, taps: int, n: int, longest_fused: int) -> Blocking:
    """The filter is used whole if it leaves a useful part of each block."""
    partition = taps if taps <= n - n // 8 else n // 2
    parts = ceil_div(taps, partition)
    blocks = signals * (ceil_div(outputs, n - partition + (parts == 1)) + parts - 1)
    samples = (
        ceil_div(blocks, costs.blocks_at_once) * costs.blocks_at_once * n
        if n <= longest_fused
        else blocks * n
    )
    cost = costs.transforms(samples, n, parts == 1 and n <= longest_fused)
    return Blocking(cost + samples * (parts - 1) * costs.stage * _PARTITION_STAGES, n, partition)


def size_class(size: int) -> int:
    """`size` rounded up by less than an eighth, so that neighbouring sizes share one choice."""
    dropped_bits = size.bit_length() - 4
    return size if dropped_bits <= 0 else -(-size >> dropped_bits) << dropped_bits


class Workload(NamedTuple):
    """A convolution along one axis."""

    signals: int
    outputs: int
    taps: int
    is_complex: bool


@functools.lru_cache(maxsize=1024)
def choose_blocking(
    costs: Costs, longest_fused: int, work: Workload, method: str, block_size: int | None
) -> Blocking | None:
    """Return the cheapest blocks, or None for the direct sum."""
    signals, outputs, taps, is_complex = work
    if method == "direct":
        return None
    if block_size:
        return blocking(costs, signals, outputs, taps, block_size, longest_fused)
    largest = min(max(next_power_of_two(outputs + 2 * taps), _SMALLEST_BLOCK), _LARGEST_BLOCK)
    sizes = [1 << bits for bits in range(_SMALLEST_BLOCK.bit_length() - 1, largest.bit_length())]
    if taps > _LONG_FILTER and outputs + taps < min(_LARGEST_ONLY_BLOCK, _MOST_FILTER_LENGTHS * taps):
        sizes.append(_ROUND_BLOCK * next_product((outputs + taps) // _ROUND_BLOCK + 2))
    best = min(blocking(costs, signals, outputs, taps, n, longest_fused) for n in sizes)
    products = 4 * taps if is_complex else taps
    return None if method == "auto" and costs.direct(signals * outputs, products) <= best.cost else best

"""The limits of a GPU that kernels are planned for."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from ...maths.factors import ceil_div

WARP = 32
SECTOR_BYTES = 32  # Memory is read and written in sectors of this size.
_SCHEDULERS = 4  # Each of an SM's schedulers has a quarter of its registers.
_REGISTER_UNIT = 256  # A warp's registers are granted in multiples of this.
_SHARED_UNIT = 256  # A block's shared memory is granted in multiples of at most this.


class Hardware(NamedTuple):
    multiprocessors: int
    threads_per_sm: int
    blocks_per_sm: int
    registers_per_sm: int
    shared_per_sm: int
    shared_per_block: int  # A kernel must opt in to get so much.
    shared_reserved_per_block: int
    compute_capability: str  # A plan that spills on one architecture may not on another.

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, int], compute_capability: str = "") -> Self:
        """Read CuPy's ``Device.attributes``, whose capitals are as irregular as they look."""
        return cls(
            attributes["MultiProcessorCount"],
            attributes["MaxThreadsPerMultiProcessor"],
            attributes["MaxBlocksPerMultiprocessor"],
            attributes["MaxRegistersPerMultiprocessor"],
            attributes["MaxSharedMemoryPerMultiprocessor"],
            attributes["MaxSharedMemoryPerBlockOptin"],
            attributes.get("ReservedSharedMemoryPerBlock", 0),
            compute_capability,
        )

    def resident_blocks(self, threads: int, registers: int, shared_bytes: int) -> int:
        """Return how many such blocks fit on one SM at a time."""
        if shared_bytes > self.shared_per_block:
            return 0
        warps = ceil_div(threads, WARP)
        warp_registers = ceil_div(registers * WARP, _REGISTER_UNIT) * _REGISTER_UNIT
        shared = ceil_div(shared_bytes + self.shared_reserved_per_block, _SHARED_UNIT) * _SHARED_UNIT
        return min(
            self.blocks_per_sm,
            self.threads_per_sm // WARP // warps,
            self.registers_per_sm // _SCHEDULERS // warp_registers * _SCHEDULERS // warps,
            self.shared_per_sm // max(shared, 1),
        )

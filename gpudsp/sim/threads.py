"""The state of some blocks of a launch, run side by side: every register is an array over their threads."""

import math
from typing import NoReturn

import numpy as np

from .arithmetic import DType, Values
from .errors import KernelFault

WARP = 32
Dimensions = tuple[int, int, int]


class Threads:
    """Each block is padded to whole warps with lanes that never run. A register that is the same in every
    thread is kept as one element."""

    def __init__(
        self, kernel: str, grid: Dimensions, block: Dimensions, blocks: Values, blocks_before: int
    ) -> None:
        self.kernel = kernel
        self.per_block = math.prod(block) + -math.prod(block) % WARP
        self.count = len(blocks) * self.per_block
        self.local_block, lane = np.divmod(np.arange(self.count), self.per_block)
        self.exists = lane < math.prod(block)
        # Unique in the launch, aligned to blocks and warps, and never zero.
        self.identity = (np.arange(self.count) + (blocks_before + 1) * self.per_block).astype(np.int32)

        self.registers: dict[str, Values] = {"%laneid": (lane % WARP).astype(np.uint32)}
        for name, sizes, index in (("tid", block, lane), ("ctaid", grid, blocks[self.local_block])):
            for axis, size in zip("xyz", sizes, strict=True):
                index, coordinate = np.divmod(index, size)
                self.registers[f"%{name}.{axis}"] = coordinate.astype(np.uint32)
                self.registers[f"%n{name}.{axis}"] = np.array([size], np.uint32)

        self.clock = 1  # It advances at each barrier.
        # For each size of a group of neighbouring threads, this is when each thread's group last met.
        self.synced: dict[int, Values] = {}
        self.alive = self.exists.copy()
        self.activate(self.alive)

    def activate(self, mask: Values) -> None:
        self.active = mask
        self.indices = np.flatnonzero(mask)
        self._is_everyone = len(self.indices) == np.count_nonzero(self.alive)

    def read(self, register: str, dtype: DType) -> Values:
        values = self.registers.get(register)
        # The compiler may copy a value that no path will use. This makes it loud if one does.
        if values is None:
            return (
                np.full(dtype.itemsize, 0xFF, np.uint8).view(dtype) if dtype.kind != "b" else np.ones(1, bool)
            )
        if values.itemsize != dtype.itemsize:  # A narrow load or store uses a wider register.
            values = values.astype(f"u{dtype.itemsize}")
        return values.view(dtype)

    def write(self, register: str, values: Values) -> None:
        if not self._is_everyone:
            values = np.where(self.active, values, self.read(register, values.dtype))
        self.registers[register] = values

    def of_active(self, values: Values) -> Values:
        return np.broadcast_to(values, self.count)[self.indices]

    def spread(self, values: Values, fill: int = 0) -> Values:
        """Undo `of_active`."""
        if len(values) == self.count:
            return values
        everyone = np.full(self.count, fill, values.dtype)
        everyone[self.indices] = values
        return everyone

    def synchronise(self, mask: Values, size: int) -> None:
        """Note that these threads have met in groups of `size`."""
        self.clock += 1
        self.synced.setdefault(size, np.zeros(self.count, np.int32))[mask] = self.clock

    def fault(self, index: int, problem: str) -> NoReturn:
        block, thread = (
            tuple(int(self.registers[f"%{name}.{axis}"][index]) for axis in "xyz")
            for name in ("ctaid", "tid")
        )
        raise KernelFault(f"kernel {self.kernel}, block {block}, thread {thread}: {problem}")

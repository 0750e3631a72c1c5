"""Global and shared memory, with every access checked."""

import itertools
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .arithmetic import DType, Values
from .counters import SECTOR_BYTES, Counters
from .devices import FIRST_ADDRESS
from .races import AccessLog
from .threads import WARP, Threads

_POISON = 0xFF  # It reads as NaN in a float, and as -1 in an integer.
# An array of more bytes is left untouched, so that it needs no host memory. It counts as holding zeros.
_POISONED_UP_TO = 1 << 28
_INITIALISED = 0x0101010101010101
# Each allocation has this much address space to itself, so an overrun never lands in another.
_REGION_BITS = 38
_next_region = itertools.count(FIRST_ADDRESS >> _REGION_BITS)


class Memory:
    """Bytes, and which of them have been written."""

    def __init__(self, nbytes: int) -> None:
        self.nbytes = nbytes
        padded = nbytes + 16 - nbytes % 16
        self.is_poisoned = nbytes <= _POISONED_UP_TO
        self.bytes = np.full(padded, _POISON, np.uint8) if self.is_poisoned else np.zeros(padded, np.uint8)
        self.initialised = np.zeros(padded, np.uint8)


class Allocation(Memory):
    """A piece of global memory."""

    def __init__(self, nbytes: int, device: int) -> None:
        super().__init__(nbytes)
        self.device, self.is_freed, self.address = device, False, 0
        if nbytes:
            region = next(_next_region)
            self.address, _by_region_number[region] = region << _REGION_BITS, self

    def offset_of(self, view: Values) -> int:
        return int(view.ctypes.data - self.bytes.ctypes.data)

    def mark_initialised(self, view: Values, key: Any = ...) -> None:
        if view.size:
            marks = np.ndarray(
                view.shape, f"V{view.itemsize}", self.initialised, self.offset_of(view), view.strides
            )
            marks[key] = np.void(b"\1" * view.itemsize)


_by_region_number: weakref.WeakValueDictionary[int, Allocation] = weakref.WeakValueDictionary()


def allocation_at(address: int) -> Allocation | None:
    return _by_region_number.get(address >> _REGION_BITS)


class Access:
    """One load or store instruction, as the active threads issue it. `values` is None for a load."""

    def __init__(
        self,
        threads: Threads,
        space: str,
        addresses: Values,
        dtype: DType,
        count: int,
        values: Sequence[Values] | None,
        unused_parts: Sequence[int],
    ) -> None:
        self.unused_parts = unused_parts
        self.threads, self.space, self.addresses = threads, space, addresses
        self.dtype, self.count, self.size = dtype, count, dtype.itemsize * count
        self.is_store = values is not None
        self.values = np.empty((count, len(addresses)), dtype) if values is None else np.stack(values)
        self.forbid(addresses % self.size != 0, "is misaligned")

    def forbid(self, faulty: Values, problem: str, among: Values | slice = slice(None)) -> None:
        if faulty.any():
            first = np.arange(len(self.addresses))[among][faulty.argmax()]
            kind = "store" if self.is_store else "load"
            self.threads.fault(
                self.threads.indices[first],
                f"a {self.size}-byte {self.space} {kind} at address {int(self.addresses[first]):#x} "
                f"{problem}",
            )


class _Watched:
    """A memory during one launch. Races are tracked in cells as wide as the kernel's narrowest store."""

    def __init__(self, memory: Memory, cell_bytes: int) -> None:
        self.memory, self.cell_bytes = memory, cell_bytes
        self.log = AccessLog(len(memory.bytes) // cell_bytes)

    def perform(self, access: Access, among: Values | slice, offsets: Values) -> None:
        threads, itemsize = access.threads, access.dtype.itemsize
        indices = threads.indices[among]
        for cell in range(max(1, access.size // self.cell_bytes)):
            if self.cell_bytes <= itemsize and cell * self.cell_bytes // itemsize in access.unused_parts:
                continue
            racing, others = (self.log.write if access.is_store else self.log.read)(
                threads, indices, offsets // self.cell_bytes + cell
            )
            if racing.any():
                me, other = threads.identity[indices[racing.argmax()]], others[racing.argmax()]
                where = (
                    "warp"
                    if me // WARP == other // WARP
                    else "block"
                    if me // threads.per_block == other // threads.per_block
                    else ""
                )
                rival = f"thread {other % threads.per_block} of " + (
                    f"the same {where}" if where else "another block"
                )
                access.forbid(racing, f"races with {rival}", among)
        data, marks = self.memory.bytes.view(access.dtype), self.memory.initialised.view(f"u{itemsize}")
        initialised = _INITIALISED >> 64 - 8 * itemsize
        for part in range(access.count):
            elements = offsets // itemsize + part
            if access.is_store:
                data[elements], marks[elements] = access.values[part, among], initialised
            elif part not in access.unused_parts:
                is_unwritten = self.memory.is_poisoned & (marks[elements] != initialised)
                access.forbid(is_unwritten, "reads uninitialised memory", among)
                access.values[part, among] = data[elements]


class SharedMemory:
    """The shared memory of each of the blocks that run side by side."""

    def __init__(self, blocks: int, nbytes: int, cell_bytes: int, counters: Counters) -> None:
        self.nbytes, self.pitch, self.counters = nbytes, nbytes + -nbytes % 16, counters
        self.watched = _Watched(Memory(blocks * self.pitch), cell_bytes)

    def perform(self, access: Access) -> None:
        addresses, threads = access.addresses, access.threads
        access.forbid(
            (addresses < 0) | (addresses + access.size > self.nbytes),
            f"is out of bounds: the block has {self.nbytes} bytes",
        )
        self.counters.count_shared(threads, addresses, access.size)
        self.watched.perform(
            access, slice(None), addresses + threads.local_block[threads.indices] * self.pitch
        )


class GlobalMemory:
    """The allocations that a launch was given. It may touch no others."""

    def __init__(self, allocations: Sequence[Allocation], cell_bytes: int, counters: Counters) -> None:
        self.counters = counters
        self.watched = {a.address >> _REGION_BITS: _Watched(a, cell_bytes) for a in allocations if a.nbytes}
        self.sectors = {
            (region, is_store): np.zeros(watched.memory.nbytes // SECTOR_BYTES + 1, bool)
            for region, watched in self.watched.items()
            for is_store in (False, True)
        }

    def perform(self, access: Access) -> None:
        for region, among in _by_region(access.addresses >> _REGION_BITS):
            offsets = access.addresses[among] - (region << _REGION_BITS)
            nbytes = self.watched[region].memory.nbytes if region in self.watched else 0
            access.forbid(
                offsets + access.size > nbytes,
                "is out of bounds of every array that the kernel was given",
                among,
            )
            self.watched[region].perform(access, among, offsets)
            self.sectors[region, access.is_store][offsets // SECTOR_BYTES] = True
        self.counters.count_global(access.threads, access.addresses, access.size)

    def dram_bytes(self) -> int:
        return SECTOR_BYTES * sum(int(np.count_nonzero(touched)) for touched in self.sectors.values())


def _by_region(regions: Values) -> Iterator[tuple[int, Values | slice]]:
    if regions.min() == regions.max():
        yield int(regions[0]), slice(None)
    else:
        yield from ((int(region), np.flatnonzero(regions == region)) for region in np.unique(regions))

"""Stands in for ``cupy.cuda.memory``: a device has only so many bytes, and a pool keeps those that are freed.

The pool only does the accounting. Every allocation gets new bytes, so that stale data cannot pass for right.
"""

import gc
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...memory import Allocation, allocation_at
from .device import free_bytes, taken_bytes
from .runtime import OUT_OF_MEMORY, CUDARuntimeError, current
from .stream import Stream, current_stream, enqueue, refuse_in_strict_capture, synchronize_all

__all__ = ["Memory", "MemoryPointer", "MemoryPool", "OutOfMemoryError", "UnownedMemory", "alloc"]


class OutOfMemoryError(MemoryError):
    def __init__(self, size: int, total: int, limit: int = 0) -> None:
        super().__init__(f"the simulated device is out of memory: {size:,} bytes asked for, {total:,} in use")


class BaseMemory:
    """A claim on device memory. Arrays hold it; queued work and graphs do not."""

    def __init__(self, allocation: Allocation, ptr: int, size: int) -> None:
        self._allocation, self.ptr, self.size, self.device_id = allocation, ptr, size, allocation.device


def _take_from_driver(size: int) -> None:
    refuse_in_strict_capture()
    if size > free_bytes():
        raise CUDARuntimeError(OUT_OF_MEMORY)
    taken_bytes[current.device] += size


class Memory(BaseMemory):
    """Straight from the driver, and straight back."""

    size = device_id = 0

    def __init__(self, size: int) -> None:
        _take_from_driver(size)
        allocation = Allocation(size, current.device)
        super().__init__(allocation, allocation.address, size)
        self._taken_bytes = taken_bytes  # At exit, the module's names may be gone before this memory is.

    def __del__(self) -> None:
        if self.size:
            self._allocation.is_freed = True
            self._taken_bytes[self.device_id] -= self.size


class UnownedMemory(BaseMemory):
    def __init__(self, ptr: int, size: int, owner: object, device_id: int = -1) -> None:
        super().__init__(allocation_at(ptr) or Allocation(0, max(device_id, 0)), ptr, size)
        if ptr + size > self._allocation.address + self._allocation.nbytes:
            raise ValueError(f"{size} bytes at {ptr:#x} are not all device memory")
        self._owner = owner


class _PooledMemory(BaseMemory):
    def __init__(self, pool: "MemoryPool", arena: tuple[int, int], size: int) -> None:
        allocation = Allocation(size, current.device)
        super().__init__(allocation, allocation.address, size)
        self._pool, self._arena = pool, arena
        pool._used[self.device_id] += size

    def __del__(self) -> None:
        self._allocation.is_freed = True
        self._pool._used[self.device_id] -= self.size
        self._pool._free[self._arena] += self.size


class MemoryPointer:
    def __init__(self, mem: BaseMemory, offset: int) -> None:
        self.mem, self.ptr, self.device_id = mem, mem.ptr + offset, mem.device_id

    def copy_from_device_async(self, src: "MemoryPointer", size: int) -> None:
        source, target = src.mem._allocation, self.mem._allocation
        read = source.bytes[src.ptr - source.address :][:size]
        written = target.bytes[self.ptr - target.address :][:size]

        def copy() -> None:
            written[...] = read
            target.mark_initialised(written)

        enqueue(copy, [source, target])


class MemoryPool:
    """Freed bytes serve only the stream that allocated them."""

    def __init__(self) -> None:
        self._used: Counter[int] = Counter()  # The key is the device.
        self._free: Counter[tuple[int, int]] = Counter()  # The key is the device and the stream.

    def malloc(self, size: int) -> MemoryPointer:
        arena = current.device, current_stream().ptr
        if self._free[arena] >= size:
            self._free[arena] -= size
        else:
            self._grow(size)
        return MemoryPointer(_PooledMemory(self, arena, size), 0)

    def _grow(self, size: int) -> None:
        if size > free_bytes():
            synchronize_all()  # This lets the host's memory go too.
            gc.collect()
            self.free_all_blocks()
        if size > free_bytes():
            raise OutOfMemoryError(size, taken_bytes[current.device])
        _take_from_driver(size)

    def free_all_blocks(self, stream: Stream | None = None) -> None:
        for device, handle in list(self._free):
            if device == current.device and (stream is None or stream.ptr == handle):
                taken_bytes[device] -= self._free.pop((device, handle))

    def used_bytes(self) -> int:
        return self._used[current.device]

    def free_bytes(self) -> int:
        return sum(size for (device, _), size in list(self._free.items()) if device == current.device)

    def total_bytes(self) -> int:
        return self.used_bytes() + self.free_bytes()

    def get_limit(self) -> int:
        return 0


default_pool = MemoryPool()
Allocator = Callable[[int], MemoryPointer]


class _Thread(threading.local):
    allocator: Allocator = default_pool.malloc


_thread = _Thread()


def get_allocator() -> Allocator:
    return _thread.allocator


def alloc(size: int) -> MemoryPointer:
    return _thread.allocator(size)


@contextmanager
def using_allocator(allocator: Allocator) -> Iterator[None]:
    before, _thread.allocator = _thread.allocator, allocator
    try:
        yield
    finally:
        _thread.allocator = before

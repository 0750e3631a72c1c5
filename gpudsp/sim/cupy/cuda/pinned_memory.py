"""Stands in for ``cupy.cuda.pinned_memory``: host memory that a stream reads only when it gets there."""

import weakref

import numpy as np

from ...arithmetic import Values
from .stream import refuse_in_strict_capture

__all__ = ["PinnedMemory", "PinnedMemoryPointer", "PinnedMemoryPool", "alloc_pinned_memory"]

_SMALLEST_BLOCK = 512


class PinnedMemory:
    def __init__(self, size: int, flags: int = 0) -> None:
        refuse_in_strict_capture()
        self.size = size


class PinnedMemoryPointer(bytearray):
    """It holds the bytes itself, so two pointers into one memory do not share them."""

    def __init__(self, mem: PinnedMemory, offset: int) -> None:
        super().__init__(mem.size - offset)
        self.mem, self.ptr = mem, np.frombuffer(self, np.uint8).ctypes.data
        _pointers[self.ptr] = self


_pointers: weakref.WeakValueDictionary[int, PinnedMemoryPointer] = weakref.WeakValueDictionary()


def is_pinned(host: Values) -> bool:
    pointers = (reference() for reference in _pointers.valuerefs())
    return any(pointer and 0 <= host.ctypes.data - pointer.ptr < len(pointer) for pointer in pointers)


class PinnedMemoryPool:
    """Rounds sizes up to a power of two, and keeps what is freed pinned."""

    def __init__(self) -> None:
        self._free: dict[int, list[PinnedMemory]] = {}

    def malloc(self, size: int) -> PinnedMemoryPointer:
        size = max(_SMALLEST_BLOCK, 1 << (size - 1).bit_length())
        free = self._free.setdefault(size, [])
        try:
            memory = free.pop()
        except IndexError:
            memory = PinnedMemory(size)
        pointer = PinnedMemoryPointer(memory, 0)
        weakref.finalize(pointer, free.append, memory)
        return pointer

    def n_free_blocks(self) -> int:
        return sum(map(len, self._free.values()))

    def free_all_blocks(self) -> None:
        for free in self._free.values():
            free.clear()


default_pool = PinnedMemoryPool()


def alloc_pinned_memory(size: int) -> PinnedMemoryPointer:
    return default_pool.malloc(size)

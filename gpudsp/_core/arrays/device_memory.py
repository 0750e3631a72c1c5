"""Where device memory comes from: the driver, PyTorch's allocator, or blocks that are used again."""

import functools
import sys
import weakref
from collections.abc import Callable
from typing import Any, ClassVar

_OUT_OF_MEMORY = 2  # Both of CUDA's interfaces use this status.


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY


def free_idle_memory(cupy: Any) -> None:
    """CuPy and PyTorch each keep the memory of dropped arrays, which the other cannot have."""
    cupy.get_default_memory_pool().free_all_blocks()
    if torch := sys.modules.get("torch"):
        torch.cuda.empty_cache()


def driver_memory(cupy: Any, nbytes: int) -> Any:
    """Memory for any stream. The pool would hand it out again while others use it; the driver waits."""
    for _ in range(2):
        try:
            return cupy.cuda.Memory(nbytes)
        except cupy.cuda.runtime.CUDARuntimeError as error:
            if not is_out_of_memory(error):
                raise
            free_idle_memory(cupy)
    raise MemoryError(f"the device has no room for a table of {nbytes:,} bytes")


@functools.cache
def _tensor_memory_error(torch: Any) -> type[MemoryError]:
    """Return an error that is both the MemoryError that we promise, and PyTorch's own."""
    return type("OutOfMemoryError", (torch.OutOfMemoryError, MemoryError), {})


class TensorAllocator:
    """An allocator for CuPy that takes PyTorch's memory. PyTorch's graphs keep what they took of it."""

    # The tensors of bytes that CuPy's arrays are living in, by address.
    blocks: ClassVar[weakref.WeakValueDictionary[int, Any]] = weakref.WeakValueDictionary()

    def __init__(self, cupy: Any, place: Any) -> None:
        self._cuda, self._torch, self._place = cupy.cuda, sys.modules["torch"], place

    def __call__(self, nbytes: int) -> Any:
        torch, cuda = self._torch, self._cuda
        try:
            block = torch.empty((nbytes,), dtype=torch.uint8, device=self._place)
        except torch.OutOfMemoryError as error:
            raise _tensor_memory_error(torch)(*error.args) from None
        memory = cuda.UnownedMemory(block.data_ptr(), nbytes, block, self._place.index)
        self.blocks[memory.ptr] = block
        return cuda.MemoryPointer(memory, 0)


class _Lease:
    """Puts a block back among the free ones when the last array in it is dropped."""

    def __init__(self, block: Any, free: list[Any]) -> None:
        self._block, self._free = block, free

    def __del__(self) -> None:
        self._free.append(self._block)


class Recycler:
    """An allocator for CuPy on the current device. It reuses its blocks, and keeps them while it lives."""

    def __init__(self, cupy: Any, new_block: Callable[[int], Any]) -> None:
        self._cuda, self._new_block, self._device = cupy.cuda, new_block, cupy.cuda.runtime.getDevice()
        self._free: dict[int, list[Any]] = {}  # These are blocks of memory, by their size.

    def __call__(self, nbytes: int) -> Any:
        cuda, free = self._cuda, self._free.setdefault(nbytes, [])
        block = free.pop() if free else self._new_block(nbytes)
        return cuda.MemoryPointer(cuda.UnownedMemory(block.ptr, nbytes, _Lease(block, free), self._device), 0)

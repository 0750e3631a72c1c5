"""Stands in for ``cupy.cuda.memory``: the device has only so many bytes."""

import gc
import weakref

from ...devices import current_model
from ...memory import Allocation
from .stream import synchronize_all

__all__ = ["OutOfMemoryError"]

_live: dict[int, int] = {}  # bytes by address


class OutOfMemoryError(MemoryError):
    def __init__(self, size: int, total: int, limit: int = 0) -> None:
        super().__init__(f"the simulated device is out of memory: {size:,} bytes asked for, {total:,} in use")


def free_bytes() -> int:
    return current_model().memory_bytes - sum(_live.copy().values())


def allocate(nbytes: int) -> Allocation:
    if nbytes > free_bytes():
        synchronize_all()  # queued work keeps arrays alive that CuPy's pool would already hand out again
        gc.collect()
        if nbytes > free_bytes():
            raise OutOfMemoryError(nbytes, current_model().memory_bytes - free_bytes())
    allocation = Allocation(nbytes)
    _live[allocation.address] = nbytes
    weakref.finalize(allocation, _live.pop, allocation.address, None)
    return allocation

"""Copies between the host and a device."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..cache import cached
from .kinds import Array, DType

_OUT_OF_MEMORY = 2  # the status in both of CUDA's interfaces

# Host arrays up to this size, beside a signal on a device, stay there and are found again by their contents.
RESIDENT_BYTES = 1 << 20


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY


def upload(cupy: Any, host: Array) -> Array:
    """`host` must not change until the current stream has read it. Unlike `asarray`, this pins nothing."""
    host = np.asarray(host, host.dtype.newbyteorder("="), order="C")
    array = cupy.empty(host.shape, host.dtype)
    if host.size:
        array.set(host)
    return array


def download(x: Array) -> Array:
    """A NumPy array with the values of the device array `x`, and its order in memory."""
    order = np.argsort([-abs(stride) for stride in x.strides], kind="stable")
    return x.transpose(*order.tolist()).get().transpose(*np.argsort(order))


@cached
def resident(cupy: Any, device: int, build: Callable[..., Array], dtype: DType, *arguments: object) -> Array:
    """``build(*arguments)`` on the current `device`, where any stream may read it at once.

    The upload has a stream of its own, so the host waits for none of the caller's work.
    """
    host = np.asarray(build(*arguments), dtype, order="C")
    table = cupy.ndarray(host.shape, dtype, cupy.cuda.MemoryPointer(driver_memory(cupy, host.nbytes), 0))
    if host.size:
        stream = cupy.cuda.Stream(non_blocking=True)
        table.set(host, stream)
        stream.record().synchronize()
    return table


def driver_memory(cupy: Any, nbytes: int) -> Any:
    """Memory for any stream. The pool would hand it out again while others use it; the driver waits."""
    for _ in range(2):
        try:
            return cupy.cuda.Memory(nbytes)
        except cupy.cuda.runtime.CUDARuntimeError as error:
            if not is_out_of_memory(error):
                raise
            cupy.get_default_memory_pool().free_all_blocks()
    raise MemoryError(f"the device has no room for a table of {nbytes:,} bytes")

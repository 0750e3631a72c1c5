"""Arrays from other libraries, as CuPy takes them: each gets a memory object of its own."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from .array import from_host, ndarray
from .cuda.memory import MemoryPointer, UnownedMemory
from .cuda.stream import Stream, current_stream


def _wrapped(interface: dict[str, Any], owner: object) -> ndarray:
    memory = UnownedMemory(interface["data"][0], 0, owner)
    return ndarray(interface["shape"], interface["typestr"], MemoryPointer(memory, 0), interface["strides"])


def asarray(a: Any, dtype: Any = None) -> ndarray:
    if not isinstance(a, ndarray) and hasattr(a, "__cuda_array_interface__"):
        interface = a.__cuda_array_interface__
        if handle := interface.get("stream"):  # The host waits.
            Stream.from_external(SimpleNamespace(__cuda_stream__=lambda: (0, handle))).synchronize()
        a = _wrapped(interface, a)
    if not isinstance(a, ndarray):
        return from_host(np.asarray(a, dtype, order="C"))
    array = a._on_current_device()
    return array if dtype in (None, array.dtype) else array.astype(dtype)


def from_dlpack(array: Any) -> ndarray:
    """Import a simulated array, which exports its array interface in place of a capsule."""
    return _wrapped(array.__dlpack__(stream=current_stream().ptr or 1), array)


def may_share_memory(a: ndarray, b: ndarray) -> bool:
    """Like CuPy's, it is blind to an overlap of two memory objects that begin at different addresses."""
    return a.data.mem.ptr == b.data.mem.ptr and bool(np.may_share_memory(a._view, b._view))

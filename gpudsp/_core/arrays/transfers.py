"""Copies between the host and a device."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..cache import cached
from ..kernel_source import kernel_source, loaded_kernel
from .device_memory import driver_memory
from .kinds import Array, DType

_WORDS, _WORD_BYTES = 256, 8  # One launch takes so many words as its argument.


def upload(cupy: Any, host: Array) -> Array:
    """`host` must not change until the current stream has read it. Unlike `asarray`, this pins nothing."""
    host = np.asarray(host, host.dtype.newbyteorder("="), order="C")
    array = cupy.empty(host.shape, host.dtype)
    if host.size:
        array.set(host)
    return array


def upload_operand(cupy: Any, device: int, host: Array, is_capturing: bool) -> Array:
    """Copy to the current `device` values that may differ at every call, and may change at once."""
    write = _word_writer(cupy, device)  # A warm call has thus compiled it before any capture.
    if not is_capturing:
        return upload(cupy, host.copy())
    dtype = host.dtype.newbyteorder("=")
    raw, step = np.asarray(host, dtype).tobytes(), _WORDS * _WORD_BYTES
    words = cupy.empty(-(-len(raw) // _WORD_BYTES), np.uint64)
    for start in range(0, len(raw), step):
        rest, values = words[start // _WORD_BYTES :], np.void(raw[start : start + step].ljust(step))
        write((1,), (_WORDS,), (rest, values, rest.size))
    return cupy.ndarray(host.shape, dtype, words.data)


@functools.cache
def _word_writer(cupy: Any, device: int) -> Any:
    return loaded_kernel(cupy, device, kernel_source("base/write_words", {"WORDS": _WORDS}), "write_words")


def download(x: Array) -> Array:
    """Return a NumPy array with the values of the device array `x`, and its order in memory."""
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

"""The streams and pinned memory that host arrays are staged through. They are kept from call to call."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..cache import on_clear
from ..maths.factors import ceil_div

STAGING_STREAMS = 2  # While one computes, the other copies.
PINNED_BYTES = 1 << 25  # A staging stream pins at most so much.
_ALIGNMENT = 256


class StagingStream:
    """It has pinned memory of its own: CuPy's pool would round each size up, and never give any back."""

    def __init__(self, cupy: Any) -> None:
        self._cupy, self.stream = cupy, cupy.cuda.Stream(non_blocking=True)
        self._pinned = np.empty(0, np.uint8)

    def buffers(self, *forms: tuple[Shape, DType]) -> list[Array]:
        """Host arrays for one piece: pinned if they can be, and otherwise pageable, which is only slower."""
        sizes = [
            ceil_div(math.prod(shape) * dtype.itemsize, _ALIGNMENT) * _ALIGNMENT for shape, dtype in forms
        ]
        if self._pinned.size < sum(sizes) <= PINNED_BYTES:
            self._pin(sum(sizes))
        if self._pinned.size < sum(sizes):
            return [np.empty(*spec) for spec in forms]
        return [np.ndarray(*spec, self._pinned, sum(sizes[:index])) for index, spec in enumerate(forms)]

    def _pin(self, nbytes: int) -> None:
        cuda, self._pinned = self._cupy.cuda, np.empty(0, np.uint8)
        try:
            self._pinned = np.frombuffer(
                cuda.PinnedMemoryPointer(cuda.PinnedMemory(nbytes), 0), np.uint8, nbytes
            )
        except cuda.runtime.CUDARuntimeError:
            return

    def release(self) -> None:
        with self._cupy.cuda.Device(self.stream.device_id):
            self._cupy.get_default_memory_pool().free_all_blocks(self.stream)


_idle: dict[tuple[Any, int], list[StagingStream]] = {}  # There is one set for each CuPy and device.


@contextmanager
def borrowed_streams(cupy: Any) -> Iterator[list[StagingStream]]:
    """Lend the current device's streams. A call that finds them in use by another thread makes its own."""
    key = cupy, cupy.cuda.runtime.getDevice()
    stagings = _idle.pop(key, None) or [StagingStream(cupy) for _ in range(STAGING_STREAMS)]
    try:
        yield stagings
    finally:
        if _idle.setdefault(key, stagings) is not stagings:
            _release(stagings)


def _release(stagings: list[StagingStream]) -> None:
    for staging in stagings:
        staging.release()


def _release_idle() -> None:
    for key in list(_idle):
        _release(_idle.pop(key, []))


on_clear.append(_release_idle)

# A forked child keeps its parent's here, since it may neither use nor free them.
_inherited: list[object] = []


def _after_fork() -> None:
    _inherited.append(_idle.copy())
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

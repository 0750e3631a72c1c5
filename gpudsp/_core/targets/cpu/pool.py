"""Large arrays take the memory of dropped ones, by kernels/memory/pool.cpp.

Fresh pages would cost a third of a spectrogram's time, so up to 256 MB are kept for the next results. The
pool is an allocator for NumPy, and such a result owns its memory as any array does.
"""

import importlib
from collections.abc import Callable
from functools import cache, partial
from types import ModuleType

import numpy as np

from ...arrays.kinds import Array, DType, Shape
from ...cache import on_clear, on_forget
from ...resources import within_memory_limit

POOLED_FROM = 128 << 10  # glibc keeps smaller blocks itself.
_IDLE_BYTES = 256 << 20


@cache
def _module() -> ModuleType:
    module = importlib.import_module("_gpudsp_native.pool")

    def follow_the_limit() -> None:
        module.set_limit(within_memory_limit(_IDLE_BYTES))

    def empty() -> None:
        module.set_limit(0)
        follow_the_limit()

    follow_the_limit()
    on_forget.append(follow_the_limit)
    on_clear.append(empty)
    return module


def pooled(shape: Shape, dtype: DType) -> Callable[[], Array]:
    return partial(_module().call, partial(np.empty, shape, dtype))


def idle_bytes() -> int:
    return int(_module().idle_bytes())

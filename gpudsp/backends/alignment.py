"""Host arrays that begin on a cache line or on a huge page. NumPy promises only 16 bytes."""

import math

import numpy as np

from ..arrays import Array
from ..plans.precision import DType

_WIDEST_POINT, _HUGE_PAGE = 128, 2 << 20  # the first is two cache lines, or two AVX-512 vectors

# From this size on, glibc maps new memory for every array, and any part of a huge page at either end is
# faulted in 4 kB at a time.
_ALWAYS_MAPPED = 32 << 20


def aligned_empty(shape: tuple[int, ...], dtype: DType) -> Array:
    nbytes = math.prod(shape) * dtype.itemsize
    alignment, slack = (
        (_HUGE_PAGE, 2 * _HUGE_PAGE) if nbytes >= _ALWAYS_MAPPED else (_WIDEST_POINT, _WIDEST_POINT)
    )
    block = np.empty(nbytes + slack, np.uint8)
    return np.ndarray(shape, dtype, block, -block.ctypes.data % alignment)


def aligned_copy(values: Array, dtype: DType) -> Array:
    copy = aligned_empty(values.shape, dtype)
    copy[...] = values
    return copy

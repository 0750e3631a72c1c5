"""Host arrays that begin on a chosen boundary. NumPy promises only 16 bytes."""

import math

import numpy as np

from ..arrays.kinds import Array, DType

HUGE_PAGE = 2 << 20
_WIDEST_POINT = 128  # This is the size of two AVX-512 vectors.


def aligned_empty(shape: tuple[int, ...], dtype: DType, alignment: int) -> Array:
    """Return an array whose memory begins on the boundary, and ends on it or beyond it."""
    block = np.empty(math.prod(shape) * dtype.itemsize + 2 * alignment, np.uint8)
    return np.ndarray(shape, dtype, block, -block.ctypes.data % alignment)


def aligned_copy(values: Array, dtype: DType) -> Array:
    copy = aligned_empty(values.shape, dtype, _WIDEST_POINT)
    copy[...] = values
    return copy

"""A run of samples and its border, as kernels/common/line.h reads them."""

import functools

import numpy as np

from ..arrays.kinds import DType
from .precision import Precision
from .structs import INT64, UINT32, Struct

PAD_MODES = ("constant", "reflect", "symmetric", "edge", "wrap", "linear_ramp")  # numpy.pad's names

# Kernels convert these as they load them; the order is that of SampleType in kernels/cpu/spans.h.
INTEGER_SAMPLES = {
    np.dtype(np.int16): "short",
    np.dtype(np.int32): "int",
    np.dtype(np.int8): "signed char",
    np.dtype(np.uint8): "unsigned char",
}


def sample_dtype(dtype: DType, precision: Precision) -> DType:
    """What kernels read arrays of `dtype` as."""
    native = dtype.newbyteorder("=")
    return native if native in INTEGER_SAMPLES else precision.like(native)


BORDER = Struct("Border", period=UINT32, lag=UINT32, turn=UINT32, opposite=UINT32, reach=UINT32, fades=UINT32)
LINE = Struct("Line", length=INT64, stride=INT64, border=BORDER)


def packed_line(length: int, stride: int, mode: str, pad: int) -> bytes:
    """A line that continues for `pad` samples past each end, and is zero beyond."""
    # The padding reads no further than this, which keeps the border's fields within 32 bits.
    reached = length if length <= pad else pad + 1
    return LINE.pack(length=length, stride=stride, border=_packed_border(mode, pad, reached))


@functools.lru_cache(maxsize=256)
def _packed_border(mode: str, pad: int, reached: int) -> bytes:
    period, lag, turn = {
        "reflect": (max(2 * reached - 2, 1), 0, 2 * reached - 2),
        "symmetric": (2 * reached, 1, 2 * reached - 1),
        "wrap": (reached, 1, 2 * reached),
    }.get(mode, (1, 0, 0))
    reach = {"constant": 0, "linear_ramp": pad}.get(mode, pad + 1)
    return BORDER.pack(
        period=period, lag=lag, turn=turn, opposite=mode == "wrap", reach=reach, fades=mode == "linear_ramp"
    )

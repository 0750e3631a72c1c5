"""A run of samples and its border, as kernels/common/line.h reads them."""

import struct

import numpy as np

from .precision import DType, Precision
from .structs import pack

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


def packed_line(length: int, stride: int, mode: str, pad: int) -> bytes:
    """A line that continues for `pad` samples past each end, and is zero beyond."""
    reached = min(length, pad + 1)  # the padding reads no further, and the fields stay within 32 bits
    period, lag, turn = {
        "reflect": (max(2 * reached - 2, 1), 0, 2 * reached - 2),
        "symmetric": (2 * reached, 1, 2 * reached - 1),
        "wrap": (reached, 1, 2 * reached),
    }.get(mode, (1, 0, 0))
    reach = {"constant": 0, "linear_ramp": pad}.get(mode, pad + 1)
    return pack(
        length, stride, struct.pack("=6I", period, lag, turn, mode == "wrap", reach, mode == "linear_ramp")
    )

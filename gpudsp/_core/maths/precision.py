"""The two precisions that transforms run in."""

from typing import NamedTuple

import numpy as np

from ..arrays.kinds import DType


class Precision(NamedTuple):
    real: DType
    complex: DType
    c_name: str

    def like(self, dtype: DType) -> DType:
        """Return the complex type if `dtype` is complex, else the real one."""
        return self.complex if dtype.kind == "c" else self.real


SINGLE = Precision(np.dtype(np.float32), np.dtype(np.complex64), "float")
DOUBLE = Precision(np.dtype(np.float64), np.dtype(np.complex128), "double")

_BY_TYPE_CODE = {"e": SINGLE, "f": SINGLE, "F": SINGLE, "d": DOUBLE, "D": DOUBLE}
_BY_TYPE_CODE |= {code: DOUBLE for code in np.typecodes["AllInteger"] if np.dtype(code).itemsize > 2}


def precision_of(dtype: DType, integers: Precision = DOUBLE) -> Precision:
    """Return the precision that arrays of `dtype` are computed in.

    `integers` is for those of up to 16 bits, and for booleans. Single precision would round wider ones.
    """
    return _BY_TYPE_CODE.get(dtype.char, integers)


# Kernels convert these as they load them; the order is that of SampleType in kernels/cpu/axes/spans.h.
INTEGER_SAMPLES = {
    np.dtype(np.int16): "short",
    np.dtype(np.int32): "int",
    np.dtype(np.int8): "signed char",
    np.dtype(np.uint8): "unsigned char",
}


def sample_dtype(dtype: DType, precision: Precision) -> DType:
    """Return the dtype as which kernels read arrays of `dtype`."""
    native = dtype.newbyteorder("=")
    return native if native in INTEGER_SAMPLES else precision.like(native)

"""``out=``: a program writes to it directly where it can, and otherwise its result is copied there."""

import numpy as np

from ..arrays.foreign import byte_range
from ..arrays.kinds import Array, DType, Shape
from .operation import Runnable
from .program import Arrays


def run_into(out: Array, program: Runnable, sources: Arrays) -> None:
    spec = program.spec
    if spec is not None:
        _check(out, spec.shape, spec.dtype)
        if _is_direct_target(out, spec.order, sources):
            program.run(sources, out)
            return
    copy_into(out, program.run(sources))


def copy_into(out: Array, result: Array) -> None:
    _check(out, result.shape, result.dtype)
    out[...] = result


def _check(out: Array, shape: Shape, dtype: DType) -> None:
    if out.shape != shape:
        raise ValueError(f"out must have shape {shape}, got {out.shape}")
    if out.dtype != dtype and out.dtype.newbyteorder("=") != dtype:
        raise TypeError(f"out must have dtype {dtype}, got {out.dtype}")
    if type(out) is np.ndarray and not out.flags.writeable:
        raise ValueError("out must be writable, got a read-only array")


def _is_direct_target(out: Array, order: Shape | None, sources: Arrays) -> bool:
    """Return whether `out` is laid out like a new result, and lies apart from the sources."""
    if not (out.transpose(order) if order else out).flags.c_contiguous:
        return False
    if type(out) is np.ndarray:
        overlaps = any(map(np.may_share_memory, sources, [out] * len(sources)))
        return out.flags.aligned and out.dtype.isnative and not overlaps
    # This goes by their addresses, since CuPy's own test misses arrays that came from another library.
    start = out.data.ptr
    for source in sources:
        covered, address = byte_range(source.shape, source.strides, source.itemsize), source.data.ptr
        if address + covered.start < start + out.nbytes and start < address + covered.stop:
            return False
    return True

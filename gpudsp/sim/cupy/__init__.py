"""Stands in for the part of CuPy that gpudsp uses. Where it differs from CuPy, it is stricter."""

import functools
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import cuda
from .array import apply, empty, ndarray
from .cuda.stream import current_stream
from .foreign import asarray, from_dlpack, may_share_memory
from .kernel import RawKernel

# These mean the same in NumPy and CuPy.
_LIKE_NUMPY = (
    "abs",
    "add",
    "angle",
    "arange",
    "argmax",
    "conj",
    "cos",
    "cumprod",
    "cumsum",
    "isnan",
    "median",
    "minimum",
    "sin",
    "sort",
    "take",
    "take_along_axis",
    "ascontiguousarray",
    "broadcast_to",
    "concatenate",
    "exp",
    "log",
    "log10",
    "log1p",
    "tanh",
    "arctan2",
    "sign",
    "maximum",
    "moveaxis",
    "multiply",
    "subtract",
    "power",
    "rint",
    "roll",
    "sqrt",
    "stack",
    "where",
    "zeros",
)

__all__ = [
    "RawKernel",
    "asarray",
    "asnumpy",
    "copyto",
    "cuda",
    "empty",
    "from_dlpack",
    "get_default_memory_pool",
    "get_default_pinned_memory_pool",
    "lib",
    "may_share_memory",
    "ndarray",
    "pad",
]
__all__ += _LIKE_NUMPY

globals().update({name: functools.partial(apply, getattr(np, name)) for name in _LIKE_NUMPY})
lib = SimpleNamespace(
    stride_tricks=SimpleNamespace(as_strided=functools.partial(apply, np.lib.stride_tricks.as_strided))
)


def asnumpy(a: Any) -> Any:
    return a.get() if isinstance(a, ndarray) else np.asarray(a)


def copyto(dst: ndarray, src: ndarray, casting: Any = "same_kind") -> None:
    if not np.can_cast(src.dtype, dst.dtype, casting):
        raise TypeError(f"{src.dtype} cannot be cast to {dst.dtype} by the rule {casting!r}")
    dst[...] = src


def pad(array: ndarray, pad_width: Any, mode: str = "constant", **kwargs: Any) -> ndarray:
    if mode == "linear_ramp":  # CuPy's linspace asks the host whether any step is zero.
        current_stream().synchronize()
    return apply(np.pad, array, pad_width, mode, **kwargs)


def get_default_memory_pool() -> cuda.memory.MemoryPool:
    return cuda.memory.default_pool


def get_default_pinned_memory_pool() -> cuda.pinned_memory.PinnedMemoryPool:
    return cuda.pinned_memory.default_pool

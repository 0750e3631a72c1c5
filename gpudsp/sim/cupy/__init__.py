"""Stands in for the part of CuPy that gpudsp uses. Where it differs from CuPy, it is stricter."""

import functools
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import cuda
from .array import apply, asarray, empty, ndarray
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
    "cumsum",
    "isnan",
    "median",
    "minimum",
    "sin",
    "sort",
    "take_along_axis",
    "ascontiguousarray",
    "broadcast_to",
    "concatenate",
    "exp",
    "log10",
    "maximum",
    "moveaxis",
    "multiply",
    "pad",
    "rint",
    "roll",
    "sqrt",
    "stack",
    "where",
    "zeros",
)

__all__ = ["RawKernel", "asarray", "asnumpy", "cuda", "empty", "lib", "may_share_memory", "ndarray"]
__all__ += _LIKE_NUMPY

globals().update({name: functools.partial(apply, getattr(np, name)) for name in _LIKE_NUMPY})
lib = SimpleNamespace(
    stride_tricks=SimpleNamespace(as_strided=functools.partial(apply, np.lib.stride_tricks.as_strided))
)


def asnumpy(a: Any) -> Any:
    return a.get() if isinstance(a, ndarray) else np.asarray(a)


def may_share_memory(a: ndarray, b: ndarray) -> bool:
    return bool(np.may_share_memory(a._view, b._view))

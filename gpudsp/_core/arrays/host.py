"""Reads any kind of array on the host."""

import sys
from typing import Any

import numpy as np

from .foreign import borrow
from .kinds import (
    Array,
    ArrayLike,
    check_numbers,
    from_array_like,
    is_on_device,
    is_tensor,
    plain_tensor,
    without_wrappers,
)
from .transfers import download


def to_host(x: ArrayLike, name: str = "x") -> Array:
    """Return a NumPy array. Only an array on a device is copied, and the host waits for that."""
    if type(x) is np.ndarray:
        return x
    if is_tensor(x):
        return _values_of_tensor(x, name)
    if not is_on_device(x):
        return from_array_like(x, name)
    array, lender = borrow(x, name)
    with array.device:
        if lender:
            lender.stream.synchronize()
        return download(array)


def _values_of_tensor(tensor: Any, name: str) -> Array:
    torch = sys.modules["torch"]
    if not torch._C._are_functorch_transforms_active() and torch.autograd.forward_ad._current_level < 0:
        return plain_tensor(tensor, name).cpu().numpy()
    tensor = without_wrappers(tensor, name)
    with torch._C._DisableFuncTorch():  # It would wrap every intermediate tensor again.
        return plain_tensor(tensor, name).cpu().numpy()


def host_array(x: ArrayLike, name: str = "x") -> Array:
    """Return `x` on the host, and refuse it unless it holds numbers."""
    values = to_host(x, name)
    check_numbers(values.dtype, name)
    return values


def host_numbers(x: ArrayLike, name: str, real: bool = False) -> Array:
    """Return a copy of a small parameter array, in double precision on the host, where plans are made."""
    values = host_array(x, name)
    if real and values.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, got NaN or infinity")
    return np.array(values, np.complex128 if values.dtype.kind == "c" else np.float64)


def is_supported(x: ArrayLike) -> bool:
    """Return whether `x` is numbers that can be computed with at once. A device array is not read."""
    try:
        check_numbers((borrow(x, "x").array if is_on_device(x) else to_host(x)).dtype, "x")
    except TypeError:
        return False
    return True

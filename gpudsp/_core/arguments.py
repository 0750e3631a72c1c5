"""Checks on scalar arguments. Each error names the argument, the value and what is accepted."""

import math
import numbers
import operator
import os
import sys
from collections.abc import Collection
from typing import Any, TypeVar, cast

import numpy as np

Option = Any  # This is an argument as the user gave it, not yet checked.
_Choice = TypeVar("_Choice")

PHYSICAL_MEMORY = (
    os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 2**44
)
_LEAST_ITEMSIZE = 4


def integer(name: str, value: Option, minimum: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r}") from None
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {number}")
    if type(value) is not int and _is_traced_size(value):
        raise TypeError(f"{name} follows from a size that jit.trace would fix at {number}; give it as an int")
    return number


def _is_traced_size(value: Option) -> bool:
    """Under `jit.trace`, sizes are tensors."""
    is_tensor = type(value).__name__ == "Tensor"
    return (
        is_tensor
        and value.ndim == 0
        and not value.is_floating_point()
        and sys.modules["torch"]._C._is_tracing()
    )


def _is_symbol(value: Option) -> bool:
    """Return whether it is a size that a graph will compute."""
    return type(value).__name__ == "SymInt" or _is_traced_size(value)


def larger_size(size: Any, least: int) -> int:
    """Return the larger of the two. Comparing a symbol would fix the graph to the example's side."""
    if not _is_symbol(size):
        return max(int(size), least)
    return cast(
        int, size.clamp(min=least) if hasattr(size, "clamp") else sys.modules["torch"].sym_max(size, least)
    )


def count(name: str, value: Option, minimum: int | None = None) -> int:
    """Check an integer that will be an array's size, and refuse at once one that no memory could hold."""
    number = integer(name, value, minimum)
    if (nbytes := number * _LEAST_ITEMSIZE) > PHYSICAL_MEMORY:
        has = f"this machine has {PHYSICAL_MEMORY / 2**30:,.1f} GiB"
        raise MemoryError(f"{name}={number} needs at least {nbytes >> 30:,} GiB; {has}")
    return number


def size(name: str, value: Option, minimum: int | None = None) -> int:
    """A `count` that may follow from a shape. A symbol of PyTorch's compiler stays one."""
    if _is_symbol(value) and (minimum is None or value >= minimum):
        return cast(int, value)
    return count(name, value, minimum)


def power_of_two(name: str, value: Option) -> int:
    number = count(name, value)
    if number < 1 or number.bit_count() != 1:
        raise ValueError(f"{name} must be a power of two, got {number}")
    return number


def real(name: str, value: Option, must_be_finite: bool = True) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not (isinstance(value, numbers.Real) or _is_symbol(value)):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if must_be_finite and not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value!r}")
    return float(value)


def positive(name: str, value: Option) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be greater than 0, got {value!r}")
    return number


def not_negative(name: str, value: Option) -> float:
    number = real(name, value)
    if number < 0:
        raise ValueError(f"{name} must be at least 0, got {value!r}")
    return number


def flag(name: str, value: Option) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: Option, accepted: Collection[_Choice]) -> _Choice:
    is_scalar = isinstance(value, str) or np.ndim(value) == 0  # PyTorch's compiler cannot give text to NumPy.
    for option in accepted:
        if is_scalar and value == option:
            return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, accepted))}, got {value!r}")


def axis_index(value: Option, ndim: int, name: str = "axis") -> int:
    axis = integer(name, value)
    if not -ndim <= axis < ndim:
        raise np.exceptions.AxisError(axis, ndim, None if name == "axis" else name)
    return axis % ndim

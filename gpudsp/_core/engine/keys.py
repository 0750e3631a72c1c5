"""Keys for a call's options. They are exact: 64 is not 64.0, and an array counts by what it holds."""

import types
from collections.abc import Hashable
from typing import TypeVar

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.host import to_host
from ..arrays.kinds import is_on_device, is_tensor

_Class = TypeVar("_Class", bound=type)

# Two values of one of these types are interchangeable if they are equal.
PLAIN_TYPES: set[type] = {types.NoneType, bool, int, float, complex, str, FrozenArray}


def checked_value(kind: _Class) -> _Class:
    """Marks an immutable type of our own, whose fields were checked when it was made."""
    PLAIN_TYPES.add(kind)
    return kind


def exact_key(options: tuple[object, ...]) -> tuple[Hashable, ...] | None:
    """Return the options' key, or None if one of them, such as a function, could differ next time."""
    key: list[object] = []
    pending = list(options)
    while pending:
        value = pending.pop()
        kind = type(value)
        if kind in PLAIN_TYPES:
            key += kind, value
        elif type(value) is tuple or type(value) is list:
            key += kind, len(value)
            pending += value
        elif (type(value) is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            key += kind, value.dtype, value.shape, value.tobytes()
        elif (is_tensor(value) or is_on_device(value)) and (values := _values_of(value)) is not None:
            key.append(kind)
            pending.append(values)
        else:
            return None
    return tuple(key)


def _values_of(array: object) -> object:
    try:
        return to_host(array)
    except TypeError:  # The option's own check will name it.
        return None

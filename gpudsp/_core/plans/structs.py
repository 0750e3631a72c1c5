"""Packs the C structs that kernels take."""

import struct
from typing import Any


def pack(*fields: int | float | bytes) -> bytes:
    """Integers as int64, floats as double and nested structs as they are, so that nothing needs padding."""
    return b"".join(
        field if isinstance(field, bytes) else struct.pack("=d" if isinstance(field, float) else "=q", field)
        for field in fields
    )


def element_strides(array: Any) -> list[int]:
    return [stride // array.itemsize for stride in array.strides]

"""Describes the C structs that kernels take. A test holds each field's offset against the compiler's."""

import functools
import struct
from array import array
from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

INT64, DOUBLE, FLOAT, UINT32, POINTER = "q", "d", "f", "I", "Q"


class Repeated(NamedTuple):
    """A C array. It is given as packed bytes, and zeros fill what those leave."""

    element: "str | Struct"
    length: int


class Struct:
    """Fields in order, with no padding. One that is a struct itself is given as packed bytes."""

    def __init__(self, c_name: str, /, **fields: "str | Struct | Repeated") -> None:
        self.c_name, self.fields = c_name, fields
        self._packer = struct.Struct("=" + "".join(map(_format, fields.values())))
        self._values = itemgetter(*fields)
        self.size, self.in_order = self._packer.size, self._packer.pack

    def pack(self, **values: int | float | bytes) -> bytes:
        return self._packer.pack(*self._values(values))

    def offsets(self) -> dict[str, int]:
        offsets, end = {}, 0
        for name, field in self.fields.items():
            offsets[name] = end
            end += _size(field)
        return offsets

    def setter(self, *paths: str) -> Callable[..., bytes]:
        """``set(packed, *values)`` changes some 64-bit integers, such as "line.length" or "count.0".

        `packed` may go on beyond this struct.
        """
        indices = [_offset_of(self, path.split(".")) // 8 for path in paths]

        def set_fields(packed: bytes, *values: int) -> bytes:
            words = array(INT64, packed)
            for index, value in zip(indices, values):  # noqa: B905, since a keyword would double its cost
                words[index] = value
            return words.tobytes()

        return set_fields


def _offset_of(field: str | Struct | Repeated, path: list[str]) -> int:
    if isinstance(field, Struct):
        return field.offsets()[path[0]] + _offset_of(field.fields[path[0]], path[1:])
    if isinstance(field, Repeated):
        return int(path[0]) * _size(field.element) + _offset_of(field.element, path[1:])
    return 0


def _size(field: str | Struct | Repeated) -> int:
    if isinstance(field, Repeated):
        return field.length * _size(field.element)
    return field.size if isinstance(field, Struct) else struct.calcsize("=" + field)


def _format(field: str | Struct | Repeated) -> str:
    return field if isinstance(field, str) else f"{_size(field)}s"


def pack_array(element: str, values: tuple[int, ...] | list[int]) -> bytes:
    return struct.pack(f"={len(values)}{element}", *values)


NUMBER = Struct("Number", wide=DOUBLE, narrow=FLOAT, unused=FLOAT)


@functools.lru_cache(maxsize=256)
def packed_number(value: float) -> bytes:
    (narrow,) = array(FLOAT, [value])  # Unlike `struct`, this rounds a huge value to infinity.
    return NUMBER.pack(wide=value, narrow=narrow, unused=0)

"""Packs the structs that point to tables, and adds calls of the extension to a program."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...engine.layout import Sizes
from ...engine.program import Action, Builder
from ...maths.twiddles import Table
from ...resources import worker_setting
from ..structs import Struct


class Field(NamedTuple):
    """A packed struct or an address, and the memory that must live for as long as it is in use."""

    value: bytes | int
    kept: object = None
    nbytes: int = 0  # This is the size of what is kept.


Value = int | float | bytes | Table | Field | None  # An array stands for its address, and None for null.


def address_of(table: Table) -> Field:
    return Field(table.__array_interface__["data"][0], table, table.nbytes)


def joined(structs: list[Field]) -> Field:
    """Return the structs as a C array."""
    return Field(
        b"".join(bytes(each.value) for each in structs), structs, sum(each.nbytes for each in structs)
    )


def in_memory(struct: Field) -> Field:
    """Return a pointer to `struct`."""
    words = np.frombuffer(bytes(struct.value), np.int64).copy()
    return Field(address_of(words).value, (words, struct.kept), words.nbytes + struct.nbytes)


class Template(NamedTuple):
    """A struct whose tables are filled in. `pack` takes the fields that depend on the arrays."""

    pack: Callable[..., bytes]
    kept: object = None
    nbytes: int = 0


def template(struct: Struct, **values: Value) -> Template:
    plain: dict[str, int | float | bytes] = {}
    nbytes = 0
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            value = address_of(value)
        if isinstance(value, Field):
            nbytes += value.nbytes
            value = value.value
        plain[name] = 0 if value is None else value
    return Template(functools.partial(struct.pack, **plain), values, nbytes)


def packed(struct: Struct, **values: Value) -> Field:
    pack, kept, nbytes = template(struct, **values)
    return Field(pack(), kept, nbytes)


class Job(NamedTuple):
    """A function of the extension, and the struct that it takes."""

    function: Callable[..., None]
    struct: Template

    @property
    def nbytes(self) -> int:
        return self.struct.nbytes

    def launch(
        self,
        builder: Builder,
        buffers: tuple[int, ...],
        resize: Callable[[bytes, Sizes], bytes] | None = None,
        **fields: int | bytes,
    ) -> None:
        """`resize` changes the sizes in the packed struct."""
        function, struct, workers = self.function, self.struct.pack(**fields), worker_setting()

        def action(sizes: Sizes | None = None) -> Action:
            job = resize(struct, sizes) if resize and sizes else struct
            return functools.partial(function, job, workers), (), None

        builder.kept.append(self.struct)
        builder.launch(buffers, action(), action if resize else None)

"""Packs the LaneFft struct of kernels/cpu/lane_fft.h, together with the tables that it points to."""

from typing import Any, NamedTuple

import numpy as np

from ...cache import cached
from ...plans import twiddles
from ...plans.lanes import LaneFft, lane_fft, real_places
from ...plans.structs import pack
from ...plans.transform import COSINE_KINDS, Kind
from ..alignment import aligned_copy
from .extension import Extension


class Struct(NamedTuple):
    """A C struct, and the memory that must live for as long as it does."""

    packed: bytes
    referents: tuple[Any, ...]

    def in_memory(self) -> "Pointer":
        return Pointer(np.frombuffer(self.packed, np.int64).copy(), self.referents)


class Pointer(NamedTuple):
    target: twiddles.Table
    referents: tuple[Any, ...] = ()


def struct(*fields: int | float | bytes | twiddles.Table | Pointer | Struct | None) -> Struct:
    """Like `pack`; an array or a Pointer is stored as its address, and None as a null pointer."""

    def value(field: Any) -> Any:
        if isinstance(field, Pointer):
            field = field.target
        if isinstance(field, np.ndarray):
            return field.ctypes.data
        return field.packed if isinstance(field, Struct) else 0 if field is None else field

    return Struct(
        pack(*map(value, fields)), tuple(field for field in fields if isinstance(field, np.ndarray | tuple))
    )


def as_points(extension: Extension, values: twiddles.Table, swapped: bool = False) -> twiddles.Table:
    """Consecutive complex numbers as the kernels' Points."""
    vectors = values.reshape(-1, extension.lanes)
    if swapped:
        vectors = vectors[:, extension.module.SWAPPED_LANES]
    return np.asarray(aligned_copy(np.stack([vectors.real, vectors.imag], axis=1), extension.precision.real))


class LaneTables(NamedTuple):
    fft: Pointer
    plan: LaneFft
    workspace_bytes: int


@cached
def lane_tables(
    extension: Extension, kind: Kind, n: int, sine: bool = False, real_parts_only: bool = False
) -> LaneTables:
    """With `real_parts_only`, a target row takes one Real from each bin: its magnitude or level."""
    itemsize = extension.precision.real.itemsize
    fft = lane_fft(kind, n, extension.lanes, itemsize)
    sources, targets = real_places(fft, kind, sine)
    cosines = twiddles.cosine_twiddles(n) if kind in COSINE_KINDS else None
    description = _described(
        extension, fft, (sources, targets[::2].copy() if real_parts_only else targets), cosines
    )
    return LaneTables(description, fft, fft.size * itemsize)


def _described(
    extension: Extension,
    fft: LaneFft,
    places: tuple[twiddles.Table | None, ...] = (None, None),
    cosines: twiddles.Table | None = None,
) -> Pointer:
    def factors(table: twiddles.Table | None) -> twiddles.Table | None:
        return None if table is None else np.ascontiguousarray(table, extension.precision.complex)

    stages = [
        struct(*stage, factors(twiddles.stage_twiddles(stage.radix, stage.span))) for stage in fft.stages
    ]
    return struct(
        fft.n,
        fft.points,
        fft.size,
        fft.input,
        fft.output,
        *places,
        factors(twiddles.unpack_twiddles(fft.n) if fft.points != fft.n else None),
        factors(cosines),
        _described(extension, fft.inner) if fft.inner else None,
        factors(fft.chirp),
        factors(fft.response),
        fft.partners,
        *stages,
        *[struct(0, 0, 0, None)] * (extension.module.MAX_STAGES - len(stages)),
    ).in_memory()

"""Packs the LaneFft struct of kernels/cpu/lane_fft.h, together with the tables that it points to."""

from typing import Any, NamedTuple

import numpy as np

from ...plans import twiddles
from ...plans.cache import cached
from ...plans.lanes import LaneFft, lane_fft, real_places
from ...plans.structs import pack
from ...plans.transform import COSINE_KINDS, Kind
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


class LaneTables(NamedTuple):
    fft: Pointer
    plan: LaneFft
    workspace_bytes: int


@cached
def lane_tables(
    extension: Extension, kind: Kind, n: int, sine: bool = False, real_parts_only: bool = False
) -> LaneTables:
    """With `real_parts_only`, a target row takes one Real from each bin: its magnitude or level."""
    precision = extension.precision
    fft = lane_fft(kind, n, extension.lanes, precision.real.itemsize)
    source_places, target_places = real_places(fft, kind, sine)

    def factors(table: twiddles.Table) -> twiddles.Table:
        return np.ascontiguousarray(table, precision.complex)

    stages = [
        struct(*stage, factors(twiddles.stage_twiddles(stage.radix, stage.span))) for stage in fft.stages
    ]
    description = struct(
        n,
        fft.points,
        fft.size,
        fft.input,
        fft.output,
        source_places,
        target_places[::2].copy() if real_parts_only else target_places,
        factors(twiddles.unpack_twiddles(n)) if fft.points != n else None,
        factors(twiddles.cosine_twiddles(n)) if kind in COSINE_KINDS else None,
        fft.convolved,
        *(None if table is None else factors(table) for table in (fft.chirp, fft.response)),
        fft.stage_input,
        fft.stage_output,
        *stages,
        *[struct(0, 0, 0, None)] * (extension.module.MAX_STAGES - len(stages)),
    )
    return LaneTables(description.in_memory(), fft, fft.size * precision.real.itemsize)

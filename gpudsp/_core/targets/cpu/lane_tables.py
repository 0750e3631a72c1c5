"""Packs the LaneFft struct of kernels/cpu/base/lane_fft.h, together with the tables that it points to."""

from typing import NamedTuple

import numpy as np

from ...cache import cached
from ...engine.alignment import aligned_copy
from ...maths import twiddles
from ...maths.factors import ceil_div
from ...maths.transform_kinds import COSINE_KINDS, Kind
from ...maths.twiddles import Table
from ..structs import INT64, POINTER, Repeated, Struct
from .extension import Extension
from .jobs import Field, in_memory, joined, packed
from .lane_fft import LaneFft, lane_fft, prime_roots, real_places

MAX_STAGES = 12  # lane_fft.h has the same number.
STAGE = Struct(
    "Stage",
    radix=INT64,
    span=INT64,
    pitch=INT64,
    followed=INT64,
    places=POINTER,
    twiddles=POINTER,
    roots=POINTER,
)
LANE_FFT = Struct(
    "LaneFft",
    n=INT64,
    points=INT64,
    size=INT64,
    input=POINTER,
    output=POINTER,
    source_places=POINTER,
    target_places=POINTER,
    unpack_twiddles=POINTER,
    cosine_twiddles=POINTER,
    inner=POINTER,
    chirp=POINTER,
    response=POINTER,
    partners=POINTER,
    stages=Repeated(STAGE, MAX_STAGES),
)


def as_points(extension: Extension, values: Table, swapped: bool = False) -> Table:
    """Consecutive complex numbers as the kernels' Points. Zeros fill the last."""
    lanes = extension.lanes
    vectors = np.zeros((ceil_div(values.size, lanes), lanes), extension.precision.complex)
    vectors.ravel()[: values.size] = values.ravel()
    if swapped:
        vectors = vectors.take(extension.module.SWAPPED_LANES, axis=1)
    parts = vectors.view(extension.precision.real).reshape(-1, lanes, 2).swapaxes(1, 2)
    return np.asarray(aligned_copy(parts, parts.dtype))


class LaneTables(NamedTuple):
    fft: Field  # This is a pointer to the struct.
    plan: LaneFft
    workspace_bytes: int


@cached
def lane_tables(extension: Extension, kind: Kind, n: int, sine: bool = False) -> LaneTables:
    itemsize = extension.precision.real.itemsize
    fft = lane_fft(kind, n, extension.lanes, itemsize)
    sources, targets = real_places(fft, kind, sine)
    cosines = twiddles.cosine_twiddles(n) if kind in COSINE_KINDS else None
    return LaneTables(_described(extension, fft, sources, targets, cosines), fft, fft.size * itemsize)


@cached
def subsequence_fft(extension: Extension, kind: Kind, n: int) -> Field:
    """Return the LaneFft of the subsequences of a row of `n` elements."""
    itemsize = extension.precision.real.itemsize
    return _described(
        extension, lane_fft(kind, n // extension.lanes, extension.lanes, itemsize, is_subsequence=True)
    )


def _described(
    extension: Extension,
    fft: LaneFft,
    source_places: Table | None = None,
    target_places: Table | None = None,
    cosines: Table | None = None,
) -> Field:
    def factors(table: Table | None) -> Table | None:
        return None if table is None else np.ascontiguousarray(table, extension.precision.complex)

    stages = [
        packed(
            STAGE,
            radix=stage.radix,
            span=len(stage.places),
            pitch=stage.pitch,
            followed=stage.followed,
            places=stage.places,
            twiddles=factors(stage.twiddles()),
            roots=factors(prime_roots(stage.radix)),
        )
        for stage in fft.stages
    ]
    struct = packed(
        LANE_FFT,
        n=fft.n,
        points=fft.points,
        size=fft.size,
        input=fft.input,
        output=fft.output,
        source_places=source_places,
        target_places=target_places,
        unpack_twiddles=factors(twiddles.unpack_twiddles(fft.n) if fft.points != fft.n else None),
        cosine_twiddles=factors(cosines),
        inner=_described(extension, fft.inner) if fft.inner else None,
        chirp=factors(fft.chirp),
        response=factors(fft.response),
        partners=fft.partners,
        stages=joined(stages),
    )
    return in_memory(struct)

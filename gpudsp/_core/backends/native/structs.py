"""The structs of kernels/cpu, and a way to pack those that point to tables."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...plans.backward import DISTANCE, STRIDES
from ...plans.filtering import BLOCKS, FILTERING
from ...plans.framing import FRAMING
from ...plans.layout import Grid
from ...plans.levels import LOGARITHM
from ...plans.passes import BATCH_AXES, PASS
from ...plans.polyphase import POLYPHASE
from ...plans.recursion import RECURSION
from ...plans.structs import DOUBLE, INT64, NUMBER, POINTER, Repeated, Struct
from ...plans.synthesis import OVERLAP_ADD
from ...plans.twiddles import Table
from ...resources import worker_setting
from ..program import Action, Builder

MAX_STAGES = 12  # as in lane_fft.h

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
ROW_FFT = Struct("RowFft", strands=POINTER, twiddles=POINTER)
LANE_PASS = Struct(
    "LanePass",
    kind=INT64,
    sweep=PASS,
    fft=POINTER,
    column_twiddles=POINTER,
    source_buffer=INT64,
    target_buffer=INT64,
    groups=INT64,
)
SCHEDULE = Struct(
    "Schedule",
    items=INT64,
    source_stride=INT64,
    target_stride=INT64,
    scratch_size=INT64,
    pass_count=INT64,
    passes=Repeated(LANE_PASS, BATCH_AXES + 1),
)
MAKHOUL = Struct("Makhoul", n=INT64, sine=INT64, rotations=POINTER)
MAKHOUL_PASS = Struct(
    "MakhoulPass", makhoul=MAKHOUL, step=INT64, rows=INT64, source_pitch=INT64, target_pitch=INT64
)
ROW_TRANSFORM = Struct(
    "RowTransform",
    kind=INT64,
    n=INT64,
    sweep=PASS,
    fft=ROW_FFT,
    inverse=POINTER,
    before=POINTER,
    response=POINTER,
    after=POINTER,
    makhoul=MAKHOUL,
)
PICKS = Struct(
    "Picks", rows=INT64, count=INT64, source_pitch=INT64, is_complex=INT64, indices=POINTER, weights=POINTER
)
SHORT_ROWS = Struct("ShortRows", n=INT64, sweep=PASS, unpack_twiddles=POINTER)
FLOOR = Struct("Floor", applies=INT64, depth=DOUBLE)
COSINES = Struct(
    "Cosines",
    sweep=PASS,
    n=INT64,
    fft=POINTER,
    is_real=INT64,
    has_gaps=INT64,
    copies=INT64,
    source_places=POINTER,
    source_weights=POINTER,
    target_places=POINTER,
    target_weights=POINTER,
    before=POINTER,
    after=POINTER,
)
ANALYSIS = Struct("Analysis", sample_type=INT64, width=INT64, trend=INT64, fft=POINTER, window=POINTER)
BANDS = Struct("Bands", count=INT64, first_bins=POINTER, widths=POINTER, weights=POINTER, places=POINTER)
STFT = Struct(
    "Stft",
    framing=FRAMING,
    analysis=ANALYSIS,
    output=INT64,
    exponent=NUMBER,
    log=LOGARITHM,
    factors=POINTER,
    bands=BANDS,
    is_band_major=INT64,
    floor=FLOOR,
)
ROW_STFT = Struct(
    "RowStft",
    framing=FRAMING,
    sample_type=INT64,
    fft=ROW_FFT,
    window=POINTER,
    output=INT64,
    exponent=NUMBER,
    log=LOGARITHM,
    factors=POINTER,
)
CHANNELIZER = Struct(
    "Channelizer",
    framing=FRAMING,
    sample_type=INT64,
    fft=POINTER,
    places=POINTER,
    taps=INT64,
    period=INT64,
    weights=POINTER,
)
WELCH = Struct(
    "Welch", framing=FRAMING, other_framing=FRAMING, analysis=ANALYSIS, cross=INT64, inner_weight=DOUBLE
)
DISTANCES = Struct("Distances", framing=FRAMING, analysis=ANALYSIS, bands=BANDS, distance=DISTANCE)
BACKWARD = Struct(
    "Backward",
    framing=FRAMING,
    analysis=ANALYSIS,
    output=INT64,
    log=LOGARITHM,
    bands=BANDS,
    compares=INT64,
    distance=DISTANCE,
    strides=STRIDES,
    rows=ROW_FFT,
    inverse=POINTER,
    window=POINTER,
)
ISTFT = Struct(
    "Istft",
    overlap_add=OVERLAP_ADD,
    complex=INT64,
    across_signals=INT64,
    rows=ROW_FFT,
    fft=POINTER,
    window=POINTER,
    gains=POINTER,
)
BLOCK_FILTER = Struct(
    "BlockFilter",
    filtering=FILTERING,
    blocks=BLOCKS,
    sample_type=INT64,
    column_groups=INT64,
    forward=POINTER,
    inverse=POINTER,
)
DIRECT_FILTER = Struct(
    "DirectFilter", filtering=FILTERING, sample_type=INT64, colours=INT64, is_separable=INT64
)
RESAMPLING_BLOCKS = Struct(
    "ResamplingBlocks",
    outputs=INT64,
    bins=INT64,
    aliases=INT64,
    forward=POINTER,
    inverse=POINTER,
    response=POINTER,
    polynomials=POINTER,
)
RESAMPLING = Struct(
    "Resampling", polyphase=POLYPHASE, sample_type=INT64, table=POINTER, blocks=RESAMPLING_BLOCKS
)
RECURSIVE_FILTER = Struct(
    "RecursiveFilter", recursion=RECURSION, is_complex=INT64, coefficients=POINTER, transition=POINTER
)
TILE_FILTER = Struct(
    "TileFilter",
    filtering=FILTERING,
    sample_type=INT64,
    rows=POINTER,
    row_inverse=POINTER,
    columns=POINTER,
    bin_sources=POINTER,
    bin_targets=POINTER,
    response=POINTER,
    taps=POINTER,
)


class Field(NamedTuple):
    """A packed struct or an address, and the memory that must live for as long as it is in use."""

    value: bytes | int
    kept: tuple[object, ...]


Value = int | float | bytes | Table | Field | None  # an array stands for its address, and None for null


def address_of(table: Table) -> Field:
    return Field(table.__array_interface__["data"][0], (table,))


def joined(structs: list[Field]) -> Field:
    """A C array."""
    return Field(b"".join(bytes(each.value) for each in structs), tuple(structs))


def in_memory(struct: Field) -> Field:
    """A pointer to `struct`."""
    words = np.frombuffer(bytes(struct.value), np.int64).copy()
    return Field(address_of(words).value, (words, struct.kept))


class Template(NamedTuple):
    """A struct whose tables are filled in. `pack` takes the fields that depend on the arrays."""

    pack: Callable[..., bytes]
    kept: tuple[object, ...]


def template(struct: Struct, **values: Value) -> Template:
    plain: dict[str, int | float | bytes] = {}
    kept = []
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            value = address_of(value)
        if isinstance(value, Field):
            kept.append(value.kept)
            value = value.value
        plain[name] = 0 if value is None else value
    return Template(functools.partial(struct.pack, **plain), tuple(kept))


def packed(struct: Struct, **values: Value) -> Field:
    pack, kept = template(struct, **values)
    return Field(pack(), kept)


class Job(NamedTuple):
    """A function of the extension, and the struct that it takes."""

    function: Callable[..., None]
    struct: Template

    def launch(
        self,
        builder: Builder,
        slots: tuple[int, ...],
        regrid: Callable[[bytes, Grid], bytes] | None = None,
        **fields: int | bytes,
    ) -> None:
        """`regrid` changes the sizes in the packed struct."""
        function, struct, workers = self.function, self.struct.pack(**fields), worker_setting()

        def action(grid: Grid | None = None) -> Action:
            job = regrid(struct, grid) if regrid and grid else struct
            return functools.partial(function, job, workers), (), None

        builder.kept.append(self.struct)
        builder.launch(slots, action(), action if regrid else None)

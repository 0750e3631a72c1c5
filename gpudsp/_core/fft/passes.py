"""Turns a transform into passes over memory: one if its rows fit a kernel, else four-step."""

import math
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import NamedTuple

from ..engine.layout import Sizes, View
from ..maths.factors import ceil_div, divisors
from ..maths.transform_kinds import COSINE_KINDS, REAL_SOURCE_KINDS, Kind
from ..maths.twiddles import ColumnTwiddles, fine_bits
from ..targets.structs import INT64, NUMBER, Repeated, Struct, pack_array, packed_number
from .plan import Transform

BATCH_AXES = 4  # kernels/common/fft/pass.h has the same number.
_USER_AXES = 2  # The others are for the columns of two levels of four-step.
_ROW_ALIGNMENT = 8  # So many elements keep the rows of scratch memory on whole sectors and cache lines.
_SHIFTED_KINDS = (Kind.JOIN_COSINES, Kind.PART_COSINES)

# A side's buffer is one of the call's arrays, or an offset in complex elements into scratch memory.
SOURCE_ARRAY, TARGET_ARRAY = -2, -1

SIDE = Struct(
    "Side", stride=Repeated(INT64, BATCH_AXES), step=INT64, column_stride=INT64, weight=Repeated(NUMBER, 2)
)
PASS = Struct(
    "Pass",
    rows=INT64,
    count=Repeated(INT64, BATCH_AXES),
    source=SIDE,
    target=SIDE,
    present=INT64,
    kept=INT64,
    column_axis=INT64,
    width=INT64,
    fine_bits=INT64,
    column_bits=INT64,
    twiddle_pitch=INT64,
    sine=INT64,
    first_weight=NUMBER,
)

_SIZE_FIELDS = ("rows", "count.0", "source.stride.0", "present", "target.stride.0")


def pass_resizer(struct: Struct, path: str = "") -> Callable[[Transform, bytes, Sizes], bytes]:
    """Return a function that changes the sizes in a `struct` which has a single pass at `path`."""
    set_fields = struct.setter(*(path + field for field in _SIZE_FIELDS))

    def resize(plan: Transform, packed: bytes, sizes: Sizes) -> bytes:
        present = min(sizes.length, plan.source_length)
        return set_fields(packed, sizes.items, sizes.items, sizes.stride, present, sizes.outputs)

    return resize


class Axis(NamedTuple):
    """A batch axis, with strides in elements."""

    size: int
    source: int
    target: int
    is_column: bool = False


_SIZE = attrgetter("size")
_ONE_ROW, _NO_COLUMNS = Axis(1, 0, 0), Axis(0, 0, 0)


class Side(NamedTuple):
    buffer: int
    step: int
    weights: tuple[float, float] = (1.0, 1.0)

    def packed(self, strides: tuple[int, ...], column_stride: int) -> bytes:
        return SIDE.pack(
            stride=pack_array(INT64, strides),
            step=self.step,
            column_stride=column_stride,
            weight=b"".join(map(packed_number, self.weights)),
        )


class Pass(NamedTuple):
    """One sweep of transforms. The fields are explained in kernels/common/fft/pass.h."""

    kind: Kind
    n: int
    batch: tuple[Axis, ...]
    source: Side
    target: Side
    present: int
    width: int = 0
    sine: bool = False
    first_weight: float = 1.0
    kept: int = 0

    @property
    def rows(self) -> int:
        return math.prod(map(_SIZE, self.batch))

    @property
    def column_axis(self) -> Axis:
        return next(axis for axis in self.batch if axis.is_column) if self.width else _NO_COLUMNS

    @property
    def twiddles(self) -> ColumnTwiddles:
        return ColumnTwiddles(self.n, self.width, self.column_axis.size, self.kind in _SHIFTED_KINDS)

    @property
    def fastest_first(self) -> list[Axis]:
        """Neighbouring rows should be neighbours in memory, on the side whose rows are strided."""
        if len(self.batch) < 2:
            return list(self.batch)
        by_source = abs(self.source.step) >= abs(self.target.step) or self.source.step != 1
        return sorted(self.batch, key=lambda axis: abs(axis.source if by_source else axis.target))

    @property
    def is_strided(self) -> bool:
        """Whether, on either side, the next row is nearer than the next element of a row."""
        return any(
            0 < abs(axis.source) < abs(self.source.step) or abs(axis.target) < abs(self.target.step)
            for axis in self.batch
        )

    def packed(self) -> bytes:
        axes = self.fastest_first + [_ONE_ROW] * (BATCH_AXES - len(self.batch))
        sizes, source_strides, target_strides, are_columns = zip(*axes, strict=True)
        column, twiddles = (self.column_axis, self.twiddles) if self.width else (_NO_COLUMNS, None)
        return PASS.pack(
            rows=math.prod(sizes),
            count=pack_array(INT64, sizes),
            source=self.source.packed(source_strides, column.source),
            target=self.target.packed(target_strides, column.target),
            present=self.present,
            kept=self.kept or (self.n // 2 + 1 if self.kind == Kind.REAL_TO_HALF else self.n),
            column_axis=are_columns.index(True) if self.width else -1,
            width=self.width,
            fine_bits=fine_bits(self.n),
            column_bits=twiddles.column_bits if twiddles else 0,
            twiddle_pitch=twiddles.pitch if twiddles else 0,
            sine=self.sine,
            first_weight=packed_number(self.first_weight),
        )


class Schedule(NamedTuple):
    passes: tuple[Pass, ...]
    scratch: int = 0  # It counts complex elements.


def merged(axes: Iterable[Axis]) -> tuple[Axis, ...]:
    """Return the fewest axes that cover the same rows, given the slowest first."""
    kept: list[Axis] = []
    for axis in axes:
        if axis.size == 1:
            continue
        if kept and (kept[-1].source, kept[-1].target) == (axis.size * axis.source, axis.size * axis.target):
            axis = axis._replace(size=axis.size * kept.pop().size)
        kept.append(axis)
    return tuple(kept)


def whole_pass(plan: Transform, x: View, out: View) -> Pass | None:
    """Return the transform as one pass, or None if the batch is too scattered."""
    axes = list(map(Axis, x.shape, x.strides, out.strides))
    along = axes.pop(plan.axis)
    batch = merged(axes)
    if len(batch) > _USER_AXES:
        return None
    # An inverse conjugates whichever sides are complex; a DST negates the odd samples.
    if plan.kind in COSINE_KINDS:
        flips = (plan.sine and plan.kind in (Kind.DCT2, Kind.DCT4), plan.sine and plan.kind == Kind.DCT3)
    else:
        flips = (
            plan.inverse and plan.kind not in REAL_SOURCE_KINDS,
            plan.inverse and plan.kind != Kind.HALF_TO_REAL,
        )
    source = Side(SOURCE_ARRAY, along.source, (1.0, -1.0 if flips[0] else 1.0))
    target = Side(TARGET_ARRAY, along.target, (plan.scale, -plan.scale if flips[1] else plan.scale))
    present = min(along.size, plan.source_length)
    return Pass(
        plan.kind, plan.period, batch, source, target, present, 0, plan.sine, plan.first_weight, plan.kept
    )


def schedule(
    job: Pass, fits: Callable[[Pass], bool], longest_column: int, scratch: int = 0
) -> Schedule | None:
    """Passes that `fits` accepts and that together do `job`, if its length factors well enough.

    Several passes read the source after they begin to write the target, so the two must be apart.
    """
    if fits(job):
        return Schedule((job,), scratch)
    is_padded = job.present < (job.n // 2 + 1 if job.kind == Kind.HALF_TO_REAL else job.n)
    if is_padded or job.kept or job.kind in (*COSINE_KINDS, Kind.ANALYTIC) or len(job.batch) == BATCH_AXES:
        return None
    levels = 2 if job.n <= longest_column**2 or len(job.batch) == BATCH_AXES - 1 else 3
    is_real = job.kind in (Kind.REAL_TO_HALF, Kind.HALF_TO_REAL)

    def imbalance(height: int) -> float:
        # Real rows pack two samples in a point, so they do best even, and twice as long as the columns.
        ideal = (job.n / (1 + is_real)) ** (1 / levels)
        return abs(math.log2(height / ideal) + 0.01) + (is_real and job.n // height % 2)

    for height in sorted(divisors(job.n), key=imbalance):
        rows, columns, needed = (
            _split_real(job, height, scratch) if is_real else (*_split_complex(job, height), scratch)
        )
        if fits(columns) and (rest := schedule(rows, fits, longest_column, needed)):
            passes = (columns, *rest.passes) if job.kind == Kind.HALF_TO_REAL else (*rest.passes, columns)
            return Schedule(passes, rest.scratch)
    return None


def _split_complex(job: Pass, height: int) -> tuple[Pass, Pass]:
    """Transform every `height`-th point into the rows of the target, then its columns in place."""
    width, source, target = job.n // height, job.source, job.target
    rows = job._replace(
        n=width,
        present=width,
        batch=(*job.batch, Axis(height, source.step, width * target.step)),
        source=source._replace(step=height * source.step),
        target=Side(target.buffer, target.step),
    )
    batch = (
        *(Axis(axis.size, axis.target, axis.target) for axis in job.batch),
        Axis(width, target.step, target.step, True),
    )
    step = width * target.step
    return rows, Pass(
        Kind.JOIN, height, batch, Side(target.buffer, step), target._replace(step=step), height, width
    )


def _split_real(job: Pass, height: int, offset: int) -> tuple[Pass, Pass, int]:
    """Split real rows by way of scratch memory, since their half spectra together outgrow the whole one."""
    if job.kind == Kind.HALF_TO_REAL:
        rows, columns, end = _split_real(_transposed(job, Kind.REAL_TO_HALF), height, offset)
        return (
            _transposed(rows, job.kind)._replace(present=rows.n // 2 + 1),
            _transposed(columns, Kind.PART_HALF),
            end,
        )
    width, source, target = job.n // height, job.source, job.target
    bins = width // 2 + 1
    # Scratch keeps the target's order: the batch axes inside the transformed one stay inside.
    inner = [axis for axis in job.batch if abs(axis.target) < abs(target.step)]
    step = math.prod(axis.size for axis in inner)
    pitch = ceil_div(bins * step, _ROW_ALIGNMENT) * _ROW_ALIGNMENT
    strides, extent = {}, {True: 1, False: height * pitch}
    for index, axis in sorted(enumerate(job.batch), key=lambda item: abs(item[1].target)):
        strides[index] = extent[axis in inner]
        extent[axis in inner] *= axis.size
    rows = job._replace(
        n=width,
        present=width,
        batch=(
            *(axis._replace(target=strides[i]) for i, axis in enumerate(job.batch)),
            Axis(height, source.step, pitch),
        ),
        source=source._replace(step=height * source.step),
        target=Side(offset, step),
    )
    batch = (
        *(axis._replace(source=strides[i]) for i, axis in enumerate(job.batch)),
        Axis(bins, step, target.step, True),
    )
    columns = Pass(
        Kind.JOIN_HALF,
        height,
        batch,
        Side(offset, pitch),
        target._replace(step=width * target.step),
        height,
        width,
    )
    return rows, columns, offset + extent[False]


def _transposed(job: Pass, kind: Kind) -> Pass:
    batch = tuple(axis._replace(source=axis.target, target=axis.source) for axis in job.batch)
    return job._replace(kind=kind, batch=batch, source=job.target, target=job.source)

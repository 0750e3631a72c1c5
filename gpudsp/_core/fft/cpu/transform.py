"""Schedules transforms along an axis for kernels/cpu/fft/transform.cpp."""

import functools
from collections.abc import Sequence

from ...engine.backend import host_table
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import is_smooth
from ...maths.transform_kinds import COSINE_KINDS, Kind, complex_points
from ...maths.twiddles import ColumnTwiddles
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Field, Job, joined, packed, template
from ...targets.cpu.lane_tables import LaneTables, lane_tables
from ...targets.cpu.radices import has_butterflies, stage_length
from ...targets.structs import INT64, POINTER, Repeated, Struct
from ..passes import BATCH_AXES, PASS, Axis, Pass, Schedule, pass_resizer, schedule, whole_pass
from ..plan import RowKernel, Transform
from .rows import ROW_TRANSFORM, row_transform, short_rows, suits_subsequences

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

_WORKSPACE_BYTES = 1 << 19  # Rows in lanes should stay in the L2 cache. Longer ones go by four-step.
# This is for rows whose only other route is composed from several sweeps.
_UNSPLITTABLE_WORKSPACE_BYTES = 1 << 22
_LONGEST_COLUMN = 2048

# With too few rows to fill the lanes, a row longer than this is spread across them instead.
_LONGEST_LONE_ROW = 192
_LONGEST_LONE_UNSPLITTABLE_ROW = 2048
_MOST_LONE_COSINE_POINTS = 1024
# These rows are too short to be spread over sixteen lanes, and side by side they take a fifth longer.
_FASTER_IN_EIGHT_LANES = {Kind.COMPLEX: (64, 128), Kind.REAL_TO_HALF: (256,)}

_STRIDED_BYTES = 512  # A strided pass takes so much from each place that it visits, if the workspaces fit.
_STRIDED_WORKSPACE_BYTES = 1 << 20
_SHORT_ROWS_BYTES = 1 << 12  # With more at once, memory would idle for long between the prefetches.
_MAX_GROUPS = 8  # kernels/cpu/base/rows.h has the same number.

_resize_rows = pass_resizer(ROW_TRANSFORM, "sweep.")
_resize_lanes = pass_resizer(SCHEDULE, "passes.0.sweep.")


def _fits_alone(job: Pass) -> bool:
    """Return whether the rows are best transformed in a few lanes, with the others idle."""
    if not has_butterflies(job.n):
        return job.n <= _LONGEST_LONE_UNSPLITTABLE_ROW
    if job.kind in COSINE_KINDS:
        return complex_points(job.kind, job.n) <= _MOST_LONE_COSINE_POINTS
    return job.n <= _LONGEST_LONE_ROW


def fits_lanes(extension: Extension, job: Pass) -> bool:
    if 2 * job.rows <= extension.lanes:
        return _fits_alone(job)
    splits_well = is_smooth(job.n) and job.kind not in COSINE_KINDS
    nbytes = (
        stage_length(complex_points(job.kind, job.n)) * extension.lanes * extension.precision.complex.itemsize
    )
    return nbytes <= (_WORKSPACE_BYTES if splits_well else _UNSPLITTABLE_WORKSPACE_BYTES)


def strided_groups(extension: Extension, tables: LaneTables) -> int:
    wanted = _STRIDED_BYTES // (extension.lanes * extension.precision.complex.itemsize)
    return max(1, min(wanted, _STRIDED_WORKSPACE_BYTES // tables.workspace_bytes, _MAX_GROUPS))


def _short_groups(tables: LaneTables) -> int:
    """Very short rows share the cost of setting out."""
    return max(1, min(_SHORT_ROWS_BYTES // tables.workspace_bytes, _MAX_GROUPS))


def _in_reals(buffer: int) -> int:
    """Scratch memory is planned in complex elements."""
    return buffer if buffer < 0 else 2 * buffer


def _lane_pass(extension: Extension, job: Pass) -> Field:
    tables = lane_tables(extension, job.kind, job.n, job.sine)
    dtype = extension.precision.complex
    return packed(
        LANE_PASS,
        kind=job.kind,
        sweep=job.packed(),
        fft=tables.fft,
        column_twiddles=host_table(ColumnTwiddles.table, dtype, job.twiddles) if job.width else None,
        source_buffer=_in_reals(job.source.buffer),
        target_buffer=_in_reals(job.target.buffer),
        groups=strided_groups(extension, tables) if job.is_strided else _short_groups(tables),
    )


def widest_filled(extensions: Sequence[Extension], rows: int) -> Extension:
    """Return the widest extension whose lanes the rows fill by more than half."""
    return next((each for each in extensions if 2 * rows > each.lanes), extensions[-1])


def _best_width(extensions: Sequence[Extension], job: Pass) -> Extension:
    """A few short rows would leave wide lanes mostly idle, so they take the widest that they can fill."""
    rows, widest = job.rows, extensions[0]
    if job.kind == Kind.ANALYTIC:
        return next((each for each in extensions if suits_subsequences(each, job)), widest)
    is_short = widest.lanes == 16 and job.n in _FASTER_IN_EIGHT_LANES.get(job.kind, ())
    if is_short and suits_subsequences(extensions[1], job):
        return extensions[1]
    if job.n > _LONGEST_LONE_UNSPLITTABLE_ROW or 2 * rows > widest.lanes:
        return widest
    for extension in extensions:
        if suits_subsequences(extension, job):
            return extension
    # Bluestein's convolution or four-step fills the lanes.
    if row_transform(widest, job) or not fits_lanes(widest, job):
        return widest
    return widest_filled(extensions, rows)


def transform_kernel(extensions: Extensions, plan: Transform) -> RowKernel:
    def bind(builder: Builder, x: View, out: View) -> bool:
        job = whole_pass(plan, x, out)
        return job is not None and bind_pass(
            extensions.widest_first(plan.precision), builder, x, out, job, plan
        )

    return bind


def bind_pass(
    extensions: Sequence[Extension], builder: Builder, x: View, out: View, job: Pass, plan: Transform
) -> bool:
    """Add the launch that does `job`, or return False. The `extensions` go from widest to narrowest."""
    buffers = x.buffer, out.buffer
    extension = _best_width(extensions, job)
    if in_registers := short_rows(extension, job):
        in_registers.launch(builder, buffers, sweep=job.packed())
        return True
    if by_rows := row_transform(extension, job):
        by_rows.launch(builder, buffers, functools.partial(_resize_rows, plan), sweep=job.packed())
        return True
    if plan.kind == Kind.ANALYTIC:
        return False
    items = Axis(1, 0, 0)
    steps: Schedule | None = Schedule((job,))
    if not fits_lanes(extension, job):
        # One item's passes then run together, while it is in the cache.
        if job.batch and abs(job.batch[0].target) > abs(job.target.step):
            items, job = job.batch[0], job._replace(batch=job.batch[1:])
        is_in_place = x.buffer == out.buffer
        steps = (
            None if is_in_place else schedule(job, functools.partial(fits_lanes, extension), _LONGEST_COLUMN)
        )
    if steps is None:
        return False
    passes = joined([_lane_pass(extension, step) for step in steps.passes])
    real_size = plan.precision.real.itemsize
    Job(extension.module.transform, template(SCHEDULE, passes=passes)).launch(
        builder,
        buffers,
        functools.partial(_resize_lanes, plan) if len(steps.passes) == items.size == 1 else None,
        items=items.size,
        source_stride=items.source * x.dtype.itemsize // real_size,
        target_stride=items.target * out.dtype.itemsize // real_size,
        scratch_size=2 * steps.scratch,
        pass_count=len(steps.passes),
    )
    return True

"""Schedules transforms along an axis for kernels/cpu/transform.cpp."""

import functools
from typing import Any

from ...arrays.kinds import Array
from ...plans.factors import is_smooth
from ...plans.lanes import stage_length
from ...plans.passes import Axis, Pass, Schedule, schedule, whole_pass
from ...plans.transform import COSINE_KINDS, Layout, Transform, complex_points
from ...plans.twiddles import ColumnTwiddles
from ...resources import workers
from ..base import Kernel, host_table
from .extension import Extension
from .rows import row_transform
from .tables import LaneTables, Struct, lane_tables, struct

_WORKSPACE_BYTES = 1 << 19  # rows in lanes should stay in the L2 cache; longer ones go four-step
_UNSPLITTABLE_WORKSPACE_BYTES = 1 << 22  # for rows whose only other route is composed from several sweeps
_LONGEST_COLUMN = 2048

# With too few rows to fill the lanes, a row longer than this is spread across them instead.
_LONGEST_LONE_ROW = 256
_LONGEST_LONE_UNSPLITTABLE_ROW = 2048

_STRIDED_BYTES = 512  # what a strided pass takes from each place it visits, if the workspaces fit
_STRIDED_WORKSPACE_BYTES = 1 << 20
_MAX_GROUPS = 8  # as in kernels/cpu/rows.h


def _fits(extension: Extension, job: Pass) -> bool:
    splits_well = is_smooth(job.n) and job.kind not in COSINE_KINDS
    if 2 * job.rows < extension.lanes + 1:
        return job.n <= (_LONGEST_LONE_ROW if splits_well else _LONGEST_LONE_UNSPLITTABLE_ROW)
    nbytes = (
        stage_length(complex_points(job.kind, job.n)) * extension.lanes * extension.precision.complex.itemsize
    )
    return nbytes <= (_WORKSPACE_BYTES if splits_well else _UNSPLITTABLE_WORKSPACE_BYTES)


def strided_groups(extension: Extension, tables: LaneTables) -> int:
    wanted = _STRIDED_BYTES // (extension.lanes * extension.precision.complex.itemsize)
    return max(1, min(wanted, _STRIDED_WORKSPACE_BYTES // tables.workspace_bytes, _MAX_GROUPS))


def _lane_pass(extension: Extension, job: Pass) -> Struct:
    tables = lane_tables(extension, job.kind, job.n, job.sine)
    dtype = extension.precision.complex
    twiddles = host_table(ColumnTwiddles.table, dtype, job.twiddles) if job.width else None
    groups = strided_groups(extension, tables) if job.is_strided else 1
    buffers = (side.buffer if side.buffer < 0 else 2 * side.buffer for side in (job.source, job.target))
    return struct(job.kind, job.packed(), tables.fft, twiddles, *buffers, groups)


def _run(function: Any, description: Struct, source: Array, target: Array) -> None:
    function(description.packed, workers(), source, target)


def transform_kernel(extension: Extension, plan: Transform, layout: Layout) -> Kernel | None:
    job = whole_pass(plan, layout)
    if job is None:
        return None
    if by_rows := row_transform(extension, job):
        return functools.partial(_run, extension.module.row_transform, by_rows)
    fits = functools.partial(_fits, extension)
    items = Axis(1, 0, 0)
    steps: Schedule | None = Schedule((job,))
    if not fits(job):
        if job.batch and abs(job.batch[0].target) > abs(job.target.step):
            items, job = job.batch[0], job._replace(batch=job.batch[1:])
        steps = None if layout.in_place else schedule(job, fits, _LONGEST_COLUMN)
    if steps is None:
        return None
    real_size = plan.precision.real.itemsize
    description = struct(
        items.size,
        items.source * plan.source_dtype.itemsize // real_size,
        items.target * plan.target_dtype.itemsize // real_size,
        2 * steps.scratch,
        len(steps.passes),
        struct(*(_lane_pass(extension, step) for step in steps.passes)).in_memory(),
    )
    return functools.partial(_run, extension.module.transform, description)

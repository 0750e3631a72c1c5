"""Chooses among the CPU's kernels for a cosine or sine transform."""

import functools
from collections.abc import Sequence

from ...engine.layout import View
from ...engine.program import Builder
from ...fft.cpu.transform import bind_pass, fits_lanes, widest_filled
from ...fft.passes import Pass, Side, whole_pass
from ...fft.plan import RowKernel, Transform
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extension, Extensions
from ..plan import CosineTransform
from .rows import chirped_cosines, cosines_by_subsequences
from .types_1_and_4 import cosines_job

_LONGEST_NARROW_COSINES = 4096


def cosine_kernel(extensions: Extensions, plan: CosineTransform) -> RowKernel:
    return functools.partial(_bind_cosines, extensions.widest_first(plan.transform.precision), plan.transform)


def _bind_cosines(
    extensions: Sequence[Extension], plan: Transform, builder: Builder, x: View, out: View
) -> bool:
    job, buffers = whole_pass(plan, x, out), (x.buffer, out.buffer)
    if job is None:
        return False
    widest = extensions[0]
    if singly := cosines_by_subsequences(widest, job, plan) or chirped_cosines(widest, job, plan):
        # Their tables hold all the weights.
        source, target = Side(job.source.buffer, job.source.step), Side(job.target.buffer, job.target.step)
        singly.launch(
            builder,
            buffers,
            sweep=job._replace(source=source, target=target, kept=plan.target_length).packed(),
        )
        return True
    if plan.kind in (Kind.DCT1, Kind.DCT4):
        return _bind_type_1_or_4(extensions, builder, buffers, job, plan)
    return bind_pass(extensions, builder, x, out, job, plan)


def _bind_type_1_or_4(
    extensions: Sequence[Extension], builder: Builder, buffers: tuple[int, int], job: Pass, plan: Transform
) -> bool:
    extension = extensions[0] if job.n > _LONGEST_NARROW_COSINES else widest_filled(extensions, job.rows)
    if not fits_lanes(extension, job):
        return False
    sweep = job._replace(kept=plan.target_length).packed()
    cosines_job(extension, plan._replace(axis=0)).launch(builder, buffers, sweep=sweep)
    return True

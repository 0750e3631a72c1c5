"""Describes makhoul.h and makhoul.cpp in kernels/cpu."""

import functools
import math

from ...cache import cached
from ...engine.alignment import aligned_copy
from ...engine.layout import View, batch_of
from ...engine.program import Builder
from ...fft.cpu.rows import MAKHOUL
from ...fft.plan import RowKernel, Transform
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Field, Job, packed, template
from ...targets.structs import INT64, Struct
from ..makhoul import Step, rotations
from ..plan import MakhoulStep

MAKHOUL_PASS = Struct(
    "MakhoulPass", makhoul=MAKHOUL, step=INT64, rows=INT64, source_pitch=INT64, target_pitch=INT64
)


@cached
def packed_makhoul(extension: Extension, plan: Transform) -> Field:
    factors = aligned_copy(rotations(plan), plan.precision.complex)
    return packed(MAKHOUL, n=plan.n, sine=plan.sine, rotations=factors)


def row_pitch(rows: View) -> int | None:
    """Return how many Reals apart the rows lie, if each is contiguous and they are evenly spaced."""
    batch = batch_of(rows, rows, rows, (1, 1, 1))
    if rows.strides[-1] != 1 or len(batch) > 1:
        return None
    return batch[0].source * (1 + (rows.dtype.kind == "c")) if batch else 0


def makhoul_step_kernel(extensions: Extensions, plan: MakhoulStep) -> RowKernel:
    return functools.partial(
        _bind_step, extensions.widest(plan.transform.precision), plan.transform, plan.step
    )


def _bind_step(
    extension: Extension, plan: Transform, step: Step, builder: Builder, x: View, out: View
) -> bool:
    source_pitch, target_pitch = row_pitch(x), row_pitch(out)
    if plan.n <= 2 * extension.lanes or source_pitch is None or target_pitch is None:
        return False
    struct = template(MAKHOUL_PASS, makhoul=packed_makhoul(extension, plan._replace(axis=0)), step=step)
    Job(extension.module.makhoul_pass, struct).launch(
        builder,
        (x.buffer, out.buffer),
        rows=math.prod(x.shape[:-1]),
        source_pitch=source_pitch,
        target_pitch=target_pitch,
    )
    return True

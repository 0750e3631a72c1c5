"""Schedules transforms along an axis for kernels/cuda/transform.cu."""

import functools
from typing import NamedTuple

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.blocks import Rows, fits_block
from ...plans.hardware import Hardware
from ...plans.passes import SOURCE_ARRAY, TARGET_ARRAY, Pass, schedule, whole_pass
from ...plans.precision import Precision
from ...plans.transform import REAL_SOURCE_KINDS, REAL_TARGET_KINDS, Layout, Transform
from ...plans.twiddles import ColumnTwiddles, fine_bits
from ..base import Kernel
from .blocks import BlockKernel, block_kernel
from .runtime import Runtime

_LONGEST_COLUMN = 2048  # four such columns fill a block, and four neighbours fill a memory sector


class _Step(NamedTuple):
    job: Pass
    packed: bytes
    kernel: BlockKernel


def _step(runtime: Runtime, job: Pass, precision: Precision, hardware: Hardware) -> _Step:
    has_real_side = job.kind in REAL_SOURCE_KINDS | REAL_TARGET_KINDS
    strided_by = (precision.real if has_real_side else precision.complex).itemsize if job.is_strided else 0
    constants = {
        "KIND": job.kind,
        "SOURCE": "Real" if job.kind in REAL_SOURCE_KINDS else "Point",
        "TARGET": "Real" if job.kind in REAL_TARGET_KINDS else "Point",
        "CONTIGUOUS": job.source.step == job.target.step == 1,
        "FINE_BITS": fine_bits(job.n),
        "COLUMN_BITS": job.twiddles.column_bits,
    }
    kernel = block_kernel(
        runtime, "transform", Rows(job.kind, job.n, precision, hardware, strided_by), constants
    )
    assert kernel is not None, "the schedule holds only passes that fit a block"
    return _Step(job, job.packed(), kernel)


def _run(runtime: Runtime, steps: tuple[_Step, ...], scratch_size: int, source: Array, target: Array) -> None:
    dtype = steps[0].kernel.fft.precision.complex
    scratch = runtime.cupy.empty((scratch_size,), dtype) if scratch_size else target

    def buffer(index: int) -> Array:
        return source if index == SOURCE_ARRAY else target if index == TARGET_ARRAY else scratch[index:]

    for job, packed, kernel in steps:
        twiddles = runtime.table(ColumnTwiddles.table, dtype, job.twiddles) if job.width else None
        kernel.launch(
            kernel.blocks(job.rows),
            buffer(job.source.buffer),
            buffer(job.target.buffer),
            kernel.tables(),
            twiddles,
            packed,
        )


@cached
def transform_kernel(runtime: Runtime, hardware: Hardware, plan: Transform, layout: Layout) -> Kernel | None:
    job = whole_pass(plan, layout)
    passes = job and schedule(
        job, lambda step: fits_block(step.kind, step.n, plan.precision), _LONGEST_COLUMN
    )
    if not passes or (layout.in_place and len(passes.passes) > 1):
        return None
    steps = tuple(_step(runtime, step, plan.precision, hardware) for step in passes.passes)
    return functools.partial(_run, runtime, steps, passes.scratch)

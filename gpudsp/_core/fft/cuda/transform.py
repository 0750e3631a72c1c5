"""Schedules transforms along an axis for kernels/cuda/fft/transform.cu."""

import functools
from typing import NamedTuple

from ...cache import cached
from ...engine.layout import Sizes, View
from ...engine.program import Action, Builder
from ...maths.precision import Precision
from ...maths.transform_kinds import REAL_SOURCE_KINDS, REAL_TARGET_KINDS, Kind
from ...maths.twiddles import ColumnTwiddles, fine_bits
from ...targets.cuda.block_fft import Rows, fits_block
from ...targets.cuda.block_kernel import BlockKernel, block_kernel
from ...targets.cuda.runtime import NULL, Runtime, by_value
from ..passes import PASS, SOURCE_ARRAY, TARGET_ARRAY, Pass, pass_resizer, schedule, whole_pass
from ..plan import RowKernel, Transform

_LONGEST_COLUMN = 2048  # Four such columns fill a block, and four neighbours fill a memory sector.

_resize_pass = pass_resizer(PASS)


class _Variant(NamedTuple):
    """The properties of a pass that are compiled in."""

    kind: Kind
    n: int
    is_strided: bool
    is_contiguous: bool
    flips: bool
    weighs: bool
    crops: bool
    column_bits: int


def _variant(job: Pass) -> _Variant:
    return _Variant(
        job.kind,
        job.n,
        job.is_strided,
        is_contiguous=job.source.step == job.target.step == 1,
        flips=job.source.weights != (1, 1),
        weighs=job.target.weights != (1, 1),
        crops=job.kept > 0,
        column_bits=job.twiddles.column_bits,
    )


@cached
def _kernel(runtime: Runtime, variant: _Variant, precision: Precision) -> BlockKernel:
    kind = variant.kind
    element = precision.real if kind in REAL_SOURCE_KINDS | REAL_TARGET_KINDS else precision.complex
    rows = Rows(kind, variant.n, precision, runtime.hardware, element.itemsize if variant.is_strided else 0)
    constants = {
        "KIND": kind,
        "SOURCE": "Real" if kind in REAL_SOURCE_KINDS else "Point",
        "TARGET": "Real" if kind in REAL_TARGET_KINDS else "Point",
        "CONTIGUOUS": variant.is_contiguous,
        "FLIPS": variant.flips,
        "WEIGHS": variant.weighs,
        "CROPS": variant.crops,
        "FINE_BITS": fine_bits(variant.n),
        "COLUMN_BITS": variant.column_bits,
    }
    kernel = block_kernel(runtime, "fft/transform", rows, constants)
    assert kernel is not None, "the schedule holds only passes that fit a block"
    return kernel


def _scratch_buffers(
    builder: Builder, passes: tuple[Pass, ...], end: int, precision: Precision
) -> dict[int, int]:
    """Return an array for each span of scratch memory, by the offset where the schedule begins it."""
    starts = sorted({side.buffer for job in passes for side in (job.source, job.target) if side.buffer >= 0})
    spans = zip(starts, [*starts[1:], end], strict=True)
    return {start: builder.scratch((stop - start,), precision.complex).buffer for start, stop in spans}


def transform_kernel(runtime: Runtime, plan: Transform) -> RowKernel:
    return functools.partial(_bind_transform, runtime, plan)


def _bind_transform(runtime: Runtime, plan: Transform, builder: Builder, x: View, out: View) -> bool:
    precision, whole = plan.precision, whole_pass(plan, x, out)
    steps = whole and schedule(whole, lambda job: fits_block(job.kind, job.n, precision), _LONGEST_COLUMN)
    if not steps or (x.buffer == out.buffer and len(steps.passes) > 1):
        return False
    buffers = {SOURCE_ARRAY: x.buffer, TARGET_ARRAY: out.buffer}
    if steps.scratch:
        buffers |= _scratch_buffers(builder, steps.passes, steps.scratch, precision)
    for job in steps.passes:
        _bind_pass(runtime, builder, (buffers[job.source.buffer], buffers[job.target.buffer]), job, plan)
    return True


def _bind_pass(
    runtime: Runtime, builder: Builder, buffers: tuple[int, int], job: Pass, plan: Transform
) -> None:
    precision = plan.precision
    kernel = _kernel(runtime, _variant(job), precision)
    twiddles = runtime.table(ColumnTwiddles.table, precision.complex, job.twiddles) if job.width else NULL
    packed = job.packed()

    def action(packed: bytes, rows: int) -> Action:
        return kernel.compiled.action(kernel.blocks(rows), kernel.tables, twiddles, by_value(packed))

    def resize(sizes: Sizes) -> Action:
        return action(_resize_pass(plan, packed, sizes), sizes.items)

    builder.launch(buffers, action(packed, job.rows), resize if job.n == plan.period else None)

"""Schedules transforms along an axis for kernels/cuda/fft/transform.cu."""

import functools
from typing import NamedTuple

from ...cache import cached
from ...engine.layout import Sizes, View
from ...engine.program import Action, Builder
from ...maths.factors import is_smooth
from ...maths.precision import Precision
from ...maths.transform_kinds import REAL_SOURCE_KINDS, REAL_TARGET_KINDS, Kind
from ...maths.twiddles import ColumnTwiddles, fine_bits
from ...targets.cuda.block_fft import Rows, fits_large_block, fits_ordinary_block
from ...targets.cuda.block_kernel import BlockKernel, block_kernel
from ...targets.cuda.hardware import WARP
from ...targets.cuda.runtime import NULL, Runtime, by_value
from ..passes import PASS, SOURCE_ARRAY, TARGET_ARRAY, Pass, Schedule, pass_resizer, schedule, whole_pass
from ..plan import RowKernel, Transform

_LONGEST_COLUMN = 2048  # Four such columns fill a block, and four neighbours fill a memory sector.
# With so many rows in a block, a warp also moves whole sectors on the side where the rows are contiguous.
_MOST_TRANSPOSED = 8
# Four-step compiles kernels for each length, and a convolution's serve all lengths at about half the speed.
# A multiple of one of these was probably chosen, and will come again.
_ROUND_UNITS = (500, 256)

_resize_pass = pass_resizer(PASS)


class _Variant(NamedTuple):
    """The properties of a pass that are compiled in."""

    kind: Kind
    n: int
    is_strided: bool
    transposes: bool  # Its rows are strided on one side only.
    is_contiguous: bool
    flips: bool
    weighs: bool
    crops: bool
    column_bits: int
    is_shifted: bool


def _variant(job: Pass) -> _Variant:
    return _Variant(
        job.kind,
        job.n,
        job.is_strided,
        transposes=job.is_strided and 1 in (job.source.step, job.target.step),
        is_contiguous=job.source.step == job.target.step == 1,
        flips=job.source.weights != (1, 1),
        weighs=job.target.weights != (1, 1),
        crops=job.kept > 0,
        column_bits=job.twiddles.column_bits,
        is_shifted=job.twiddles.is_shifted,
    )


def _rows(runtime: Runtime, variant: _Variant, precision: Precision) -> Rows:
    kind = variant.kind
    element = precision.real if kind in REAL_SOURCE_KINDS | REAL_TARGET_KINDS else precision.complex
    return Rows(
        kind,
        variant.n,
        precision,
        runtime.hardware,
        strided_by=element.itemsize if variant.is_strided else 0,
        most_neighbours=_MOST_TRANSPOSED if variant.transposes else WARP,
        is_light=True,
    )


@cached
def _kernel(runtime: Runtime, variant: _Variant, precision: Precision) -> BlockKernel | None:
    kind = variant.kind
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
        "SHIFTED": variant.is_shifted,
    }
    return block_kernel(runtime, "fft/transform", _rows(runtime, variant, precision), constants)


def _fills_sectors(runtime: Runtime, precision: Precision, job: Pass) -> bool:
    """Return whether one launch can do the pass, and use every byte of the sectors that it touches."""
    variant = _variant(job)
    rows = _rows(runtime, variant, precision)
    neighbours = min(rows.to_fill_a_sector, job.fastest_first[0].size if job.batch else 1)
    if fits_ordinary_block(rows, neighbours):
        return True
    kernel = _kernel(runtime, variant, precision) if fits_large_block(rows) else None
    return kernel is not None and kernel.fft.teams.rows >= neighbours


def passes_for(runtime: Runtime, precision: Precision, whole: Pass) -> Schedule | None:
    """Return the passes that do `whole`, or None if a convolution should."""

    def is_ordinary(job: Pass) -> bool:
        return fits_ordinary_block(_rows(runtime, _variant(job), precision))

    def fits(job: Pass) -> bool:
        return (job is not whole and is_ordinary(job)) or _fills_sectors(runtime, precision, job)

    is_round = any(whole.n % unit == 0 for unit in _ROUND_UNITS)
    steps = schedule(whole, fits, _LONGEST_COLUMN) if is_smooth(whole.n) or is_round else None
    return steps or (Schedule((whole,)) if is_ordinary(whole) else None)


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
    whole = whole_pass(plan, x, out)
    steps = whole and passes_for(runtime, plan.precision, whole)
    if not steps or (x.buffer == out.buffer and len(steps.passes) > 1 and not out.is_contiguous):
        return False
    bind_passes(runtime, builder, steps, x, out, plan)
    return True


def bind_passes(
    runtime: Runtime, builder: Builder, steps: Schedule, x: View, out: View, plan: Transform
) -> None:
    *earlier, last = steps.passes
    # Passes of complex rows keep their work in the target, which must wait if it is the source too.
    work = builder.scratch(out.shape, out.dtype) if earlier and x.buffer == out.buffer else out
    buffers = {SOURCE_ARRAY: x.buffer, TARGET_ARRAY: work.buffer}
    if steps.scratch:
        buffers |= _scratch_buffers(builder, steps.passes, steps.scratch, plan.precision)
    for job in earlier:
        _bind_pass(runtime, builder, (buffers[job.source.buffer], buffers[job.target.buffer]), job, plan)
    _bind_pass(runtime, builder, (buffers[last.source.buffer], out.buffer), last, plan)


def _bind_pass(
    runtime: Runtime, builder: Builder, buffers: tuple[int, int], job: Pass, plan: Transform
) -> None:
    precision = plan.precision
    kernel = _kernel(runtime, _variant(job), precision)
    assert kernel is not None, "the schedule holds only passes that fit a block"
    twiddles = runtime.table(ColumnTwiddles.table, precision.complex, job.twiddles) if job.width else NULL
    packed = job.packed()

    def action(packed: bytes, rows: int) -> Action:
        return kernel.compiled.action(kernel.blocks(rows), kernel.tables, twiddles, by_value(packed))

    def resize(sizes: Sizes) -> Action:
        return action(_resize_pass(plan, packed, sizes), sizes.items)

    builder.launch(buffers, action(packed, job.rows), resize if job.n == plan.period else None)

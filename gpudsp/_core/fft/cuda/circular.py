"""Launches circular_rows.cu and circular_columns.cu in kernels/cuda/fft."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...axes.items import BATCH_AXIS, packed_items
from ...axes.line import LINE, packed_line
from ...engine.layout import Batch, BatchAxis, View, items_of
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...maths.transform_kinds import Kind
from ...maths.twiddles import ColumnTwiddles, Table, fine_bits
from ...resources import within_memory_limit
from ...targets.cuda.block_fft import Rows
from ...targets.cuda.block_kernel import BlockKernel, block_kernel, c_type
from ...targets.cuda.runtime import Runtime, by_value
from ...targets.structs import INT64, NUMBER, Struct, packed_number
from ..circular import Blocks, CircularFilter, CircularKernel, Matrix, Weights, folding_shifts

CIRCULAR = Struct(
    "Circular",
    outer=BATCH_AXIS,
    inner=BATCH_AXIS,
    line=LINE,
    origin=INT64,
    step=INT64,
    blocks=INT64,
    dropped=INT64,
    outputs=INT64,
    target_stride=INT64,
    period=INT64,
    height=INT64,
    width=INT64,
    first_task=INT64,
    tasks=INT64,
    scale=NUMBER,
)
_set_tasks = CIRCULAR.setter("first_task", "tasks")

# A height takes two kernels and a width one, and each size is at most half as large again as the one before.
_HEIGHTS, _WIDTHS = (8, 32, 128, 512, 1024, 2048), (1536, 2048, 3072, 4096)
_MATRICES = (
    *(Matrix(1, odd << bits) for bits in range(4, 14) for odd in (2, 3)),
    *itertools.starmap(Matrix, itertools.product(_HEIGHTS, _WIDTHS)),
    *(Matrix(_HEIGHTS[-1], width) for width in (6144, 8192)),
)
# These are in passes over a block's points. A lone launch is bound by its arithmetic, and three by memory.
_ONE_LAUNCH_COST, _THREE_LAUNCHES_COST = 1.5, 3
_TALL_COLUMNS = 1024  # A block holds few such columns, whose short runs of memory cost about a pass more.
# The work is this method's only scratch memory, so it may take as much as several arrays of an unfused step.
_CHUNKS_OF_WORK = 4
# The rows of a long convolution use no loader or storer, so every kind of source shares their kernel.
_NO_ENDS = {
    "SOURCE": "Point",
    "TARGET": "Point",
    "CONTIGUOUS": True,
    "HAS_BORDER": False,
    "FOLDED": False,
    "WEIGHS": False,
}


def _cost(plan: CircularFilter, matrix: Matrix) -> float:
    samples = plan.samples(matrix)
    if samples >= plan.whole:
        blocks = 1
    elif plan.overlap is not None and samples > plan.overlap:
        blocks = ceil_div(plan.outputs, samples - plan.overlap)
    else:
        return math.inf
    passes = _ONE_LAUNCH_COST if matrix.height == 1 else _THREE_LAUNCHES_COST + matrix.height / _TALL_COLUMNS
    return matrix.points * (plan.items * blocks * passes + 1)  # The response is read once.


def _unshifts(points: int) -> Table:
    return folding_shifts(points).conj()


def _ends(plan: CircularFilter, matrix: Matrix) -> dict[str, object]:
    """Return the constants of the loader and the storer."""
    return {
        "SOURCE": c_type(plan.source_dtype),
        "TARGET": c_type(plan.target_dtype),
        "CONTIGUOUS": plan.is_contiguous,
        "HAS_BORDER": plan.pad_mode != "constant",
        "FOLDED": plan.is_folded,
        "WEIGHS": plan.is_weighed or (plan.is_folded and matrix.height == 1),
    }


class _Buffers(NamedTuple):
    sources: int
    responses: int
    before: int
    after: int
    work: int
    targets: int


@dataclass(frozen=True)
class _CircularKernel:
    runtime: Runtime
    plan: CircularFilter
    matrix: Matrix

    def bind_filter(
        self,
        builder: Builder,
        batch: Batch,
        x: View,
        responses: View,
        out: View,
        blocks: Blocks,
        weights: Weights | None = None,
    ) -> None:
        matrix, dtype = self.matrix, self.plan.precision.complex
        tasks = items_of(batch) * ceil_div(out.shape[-1], blocks.step)
        at_once, work = tasks, None
        if matrix.height > 1:
            room = within_memory_limit(_CHUNKS_OF_WORK * builder.backend.chunk_bytes)
            at_once = min(tasks, max(1, room // (matrix.points * dtype.itemsize)))
            work = builder.scratch((at_once, matrix.points), dtype)
        before, after, period = weights or (*self._shifts(builder), 0)
        buffers = _Buffers(*map(builder.buffer_of, (x, responses, before, after, work, out)))
        job = self._packed(batch, x, out, blocks, period)
        ends = _ends(self.plan, matrix)
        for first in range(0, tasks, at_once):
            count = min(at_once, tasks - first)
            self._launch(builder, ends, buffers, _set_tasks(job, first, count), count, filters=True)

    def bind_responses(self, builder: Builder, taps: View) -> View:
        items, plan = taps.shape[0], self.plan.of_taps()
        responses = builder.scratch((items, self.matrix.points), plan.precision.complex)
        buffers = _Buffers(*map(builder.buffer_of, (taps, None, *self._shifts(builder), responses, None)))
        whole = Blocks(0, self.matrix.points, 0)
        job = self._packed([BatchAxis(items, taps.strides[0], 0, 0)], taps, responses, whole, 0)
        self._launch(
            builder, _ends(plan, self.matrix), buffers, _set_tasks(job, 0, items), items, filters=False
        )
        return responses

    def is_possible(self) -> bool:
        return self._rows(_ends(self.plan, self.matrix), filters=True) is not None

    def _shifts(self, builder: Builder) -> tuple[View | None, View | None]:
        """A folded block of one row has no twiddles to hold its shift, so it is weighed."""
        if not (self.plan.is_folded and self.matrix.height == 1):
            return None, None
        dtype, points = self.plan.precision.complex, self.matrix.points
        return builder.table(folding_shifts, dtype, points), builder.table(_unshifts, dtype, points)

    def _packed(self, batch: Batch, x: View, out: View, blocks: Blocks, period: int) -> bytes:
        outer, inner = packed_items(batch)
        return CIRCULAR.pack(
            outer=outer,
            inner=inner,
            line=packed_line(x.shape[-1], x.strides[-1], self.plan.pad_mode, blocks.pad),
            origin=blocks.origin,
            step=blocks.step,
            blocks=ceil_div(out.shape[-1], blocks.step),
            dropped=blocks.dropped,
            outputs=out.shape[-1],
            target_stride=out.strides[-1],
            period=period,
            height=self.matrix.height,
            width=self.matrix.width,
            first_task=0,
            tasks=0,
            scale=packed_number(1 / self.matrix.points),
        )

    def _launch(
        self,
        builder: Builder,
        ends: Mapping[str, object],
        buffers: _Buffers,
        job: bytes,
        tasks: int,
        filters: bool,
    ) -> None:
        height, width = self.matrix
        is_long, rows = height > 1, self._rows(ends, filters)
        assert rows is not None, "the matrix was chosen because its rows fit"

        def launch_columns(opens: bool) -> None:
            kernel, dtype = self._columns(ends, opens), self.plan.precision.complex
            weights = buffers.before if opens else buffers.after
            twiddles = ColumnTwiddles(height, width, width, is_shifted=self.plan.is_folded)
            kernel.compiled.launch(
                builder,
                kernel.blocks(tasks * width),
                (buffers.sources, weights, buffers.work, buffers.targets),
                kernel.tables,
                self.runtime.table(ColumnTwiddles.table, dtype, twiddles),
                by_value(job),
            )

        if is_long:
            launch_columns(opens=True)
        rows.compiled.launch(builder, rows.blocks(tasks * height), buffers, rows.tables, by_value(job))
        if is_long and filters:
            launch_columns(opens=False)

    def _rows(self, ends: Mapping[str, object], filters: bool) -> BlockKernel | None:
        is_one_row = self.matrix.height == 1
        rows = Rows(
            Kind.COMPLEX, self.matrix.width, self.plan.precision, self.runtime.hardware, is_light=True
        )
        constants = {**(ends if is_one_row else _NO_ENDS), "IS_ONE_ROW": is_one_row, "FILTERS": filters}
        return block_kernel(self.runtime, "fft/circular_rows", rows, constants)

    def _columns(self, ends: Mapping[str, object], opens: bool) -> BlockKernel:
        plan, height = self.plan, self.matrix.height
        element = plan.precision.like(plan.source_dtype if opens else plan.target_dtype)
        rows = Rows(
            Kind.COMPLEX, height, plan.precision, self.runtime.hardware, element.itemsize, is_light=True
        )
        constants = {
            "OPENS": opens,
            "SHIFTED": plan.is_folded,
            "FINE_BITS": fine_bits(height),
            "COLUMN_BITS": 0,
        }
        kernel = block_kernel(self.runtime, "fft/circular_columns", rows, {**ends, **constants})
        assert kernel is not None, "every height fits an ordinary block"
        return kernel


def circular_kernel(runtime: Runtime, plan: CircularFilter) -> CircularKernel | None:
    costs = {matrix: _cost(plan, matrix) for matrix in _MATRICES}
    for matrix in sorted(filter(lambda matrix: costs[matrix] < math.inf, costs), key=costs.__getitem__):
        kernel = _CircularKernel(runtime, plan, matrix)
        if kernel.is_possible():
            return kernel
    return None

"""Launches kernels/cuda/resample/polyphase.cu, unless blocks of the FFT do the work faster."""

import itertools

from ...cache import cached
from ...engine.layout import Batch, Sizes, View, items_of
from ...engine.program import Action, Builder
from ...filters.plan import resize_filtering
from ...maths.factors import ceil_div
from ...targets.cuda.block_kernel import sample_constants
from ...targets.cuda.runtime import Runtime, by_value
from ..blocks import fills_a_block
from ..plan import Polyphase, PolyphaseKernel
from .block_resample import block_resample_kernel

_THREADS, _SEGMENTS, _COLUMNS, _CHUNK = 128, 64, 32, 32


def _tile_bytes(itemsize: int) -> int:
    reals = _COLUMNS * (_CHUNK + 1) + _SEGMENTS * (_CHUNK + 1)
    return reals * itemsize + 16 * (2 * _SEGMENTS + _COLUMNS)


def _segment_outputs(up: int, columns: int) -> int:
    """Return the fewest whole periods that leave at most an eighth of the tiles' columns idle."""
    return next(outputs for outputs in itertools.count(up, up) if 7 * (-outputs % columns) <= outputs)


def polyphase_kernel(runtime: Runtime, plan: Polyphase) -> PolyphaseKernel:
    def bind(builder: Builder, batch: Batch, signals: View, results: View, first: int) -> None:
        is_contiguous, is_long = (
            signals.strides[-1] == results.strides[-1] == 1,
            fills_a_block(plan, signals.shape[-1]),
        )
        by_blocks = block_resample_kernel(runtime, plan, is_contiguous) if is_long else None
        (by_blocks or _direct_kernel(runtime, plan))(builder, batch, signals, results, first)

    return bind


@cached
def _direct_kernel(runtime: Runtime, plan: Polyphase) -> PolyphaseKernel:
    real, columns = plan.precision.real, 1 if plan.is_sparse else _COLUMNS
    constants = {
        "REAL": plan.precision.c_name,
        "INTERPOLATES": plan.cells > 0,
        **sample_constants(plan.sample_dtype),
    }
    compiled = runtime.compile("resample/polyphase", constants, _THREADS, _tile_bytes(real.itemsize))
    table, each = runtime.table(Polyphase.table, real, plan), _segment_outputs(plan.up, columns)

    def action(job: bytes, items: int, outputs: int) -> Action:
        across = ceil_div(min(each, outputs), columns)
        down = ceil_div(items * ceil_div(outputs, each), _SEGMENTS)
        return compiled.action(across * down, table, by_value(job), each, across)

    def bind(builder: Builder, batch: Batch, signals: View, results: View, first: int) -> None:
        job = plan.packed(batch, signals, results, first)

        def resize(sizes: Sizes) -> Action:
            return action(resize_filtering(job, sizes), sizes.items, sizes.outputs)

        builder.launch(
            (signals.buffer, results.buffer), action(job, items_of(batch), results.shape[-1]), resize
        )

    return bind

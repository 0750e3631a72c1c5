"""Plans and launches kernels/cuda/resample/block_resample.cu."""

import itertools
from typing import NamedTuple

import numpy as np

from ...cache import cached
from ...engine.layout import Batch, Sizes, View, items_of
from ...engine.program import Action, Builder
from ...fft.circular import folding_shifts
from ...filters.plan import resize_filtering
from ...maths.factors import ceil_div, is_smooth
from ...maths.precision import SINGLE
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table
from ...targets.cuda.block_fft import Rows
from ...targets.cuda.block_kernel import sample_constants
from ...targets.cuda.block_tables import block_constants, block_tables
from ...targets.cuda.large_blocks import radices_for_threads, shaped_for_threads
from ...targets.cuda.runtime import Runtime, by_value
from ..blocks import block_response, lowpass_for_blocks
from ..plan import Lowpass, Polyphase, PolyphaseKernel

_THREADS, _WARPS_ON_AN_SM = (128, 256), 16
_MOST_POINTS = 5120
_ENDS_COST = 30  # Loading or storing a point takes about so many instructions.
_BLOCKS_TRIED = 3


class _Block(NamedTuple):
    cost: float
    periods: int
    threads: int
    radices: tuple[int, ...]
    back_radices: tuple[int, ...]


def _overlap(plan: Polyphase) -> int:
    """Return how many of a block's periods are lost to the filter."""
    return ceil_div(plan.taps, plan.down)


def _blocks(plan: Polyphase) -> list[_Block]:
    """Return the blocks of whole periods that can be transformed both ways, the cheapest first."""
    overlap, blocks = _overlap(plan), []
    halves = range(overlap, _MOST_POINTS // max(plan.up, plan.down) + 1)
    for half, threads in itertools.product((half for half in halves if is_smooth(half, (2, 3, 5))), _THREADS):
        lengths = half * plan.down, half * plan.up
        forward, back = (radices_for_threads(length, threads) for length in lengths)
        if forward and back:
            cost = lengths[0] * (forward.cost + _ENDS_COST) + lengths[1] * (back.cost + _ENDS_COST)
            blocks.append(
                _Block(cost / (2 * half - overlap), 2 * half, threads, forward.radices, back.radices)
            )
    return sorted(blocks)


def _factors(plan: Polyphase, lowpass: Lowpass, periods: int) -> Table:
    points, back_points = periods * plan.down // 2, periods * plan.up // 2
    shared = min(points, back_points)
    bins = np.arange(-(shared // 2), (shared + 1) // 2)
    response = np.zeros(back_points, complex)
    # A folded block's bin k lies where a block twice as long has bin 4 k + 1.
    response[bins] = 2 * block_response(plan, lowpass, 4 * points, 4 * bins + 1)
    return np.concatenate([folding_shifts(points), response, folding_shifts(back_points)])


@cached
def block_resample_kernel(runtime: Runtime, plan: Polyphase, is_contiguous: bool) -> PolyphaseKernel | None:
    lowpass = lowpass_for_blocks(plan)
    if lowpass is None or plan.precision != SINGLE or not is_smooth(plan.up * plan.down):
        return None
    kernels = (
        _kernel(runtime, plan, lowpass, block, is_contiguous) for block in _blocks(plan)[:_BLOCKS_TRIED]
    )
    return next(filter(None, kernels), None)


def _kernel(
    runtime: Runtime, plan: Polyphase, lowpass: Lowpass, block: _Block, is_contiguous: bool
) -> PolyphaseKernel | None:
    """Return None if the block would spill."""
    ffts = [
        shaped_for_threads(
            Rows(Kind.COMPLEX, block.periods * rate // 2, SINGLE, runtime.hardware),
            radices,
            block.threads,
            _WARPS_ON_AN_SM,
        )
        for rate, radices in ((plan.down, block.radices), (plan.up, block.back_radices))
    ]
    kept_periods = block.periods - _overlap(plan)
    each = kept_periods * plan.up
    constants = {
        **block_constants(ffts[0], Kind.COMPLEX),
        "back": block_constants(ffts[1], Kind.COMPLEX),
        **sample_constants(plan.sample_dtype),
        "CONTIGUOUS": is_contiguous,
        "LOOKS_FOR_OUTLIERS": plan.sample_dtype.kind == "f",
        "STEP": kept_periods * plan.down,
        "OUTPUTS": each,
    }
    shared_bytes = max(fft.shared_bytes for fft in ffts)
    compiled = runtime.compile("resample/block_resample", constants, block.threads, shared_bytes)
    if compiled.spilled_bytes:
        return None
    tables = (
        runtime.table(Polyphase.table, SINGLE.real, plan),
        *(runtime.table(block_tables, SINGLE.complex, fft, Kind.COMPLEX) for fft in ffts),
        runtime.table(_factors, SINGLE.complex, plan, lowpass, block.periods),
    )

    def bind(builder: Builder, batch: Batch, signals: View, results: View, first: int) -> None:
        # A block begins at an output that lies on a sample, which may come before the first.
        skipped = first * pow(plan.down, -1, plan.up) % plan.up
        origin = (first - skipped * plan.down) // plan.up - (plan.taps - 1)
        job = plan.packed(batch, signals, results, first)

        def action(job: bytes, items: int, outputs: int) -> Action:
            blocks = ceil_div(outputs + skipped, each)
            return compiled.action(items * blocks, *tables, by_value(job), origin, skipped, blocks)

        def resize(sizes: Sizes) -> Action:
            return action(resize_filtering(job, sizes), sizes.items, sizes.outputs)

        builder.launch(
            (signals.buffer, results.buffer), action(job, items_of(batch), results.shape[-1]), resize
        )

    return bind

"""Launches kernels/cuda/block_filter.cu."""

import functools

from ...cache import cached
from ...plans.blocks import Rows
from ...plans.filtering import BlockFilter, packed_filtering, regrid_filtering
from ...plans.layout import Batch, Grid, View, items_of
from ..base import Kernel
from ..program import Action, Builder
from .blocks import BlockKernel, block_kernel, element_type, sample_constants
from .runtime import Runtime, by_value


def _bind_blocks(
    kernel: BlockKernel,
    plan: BlockFilter,
    builder: Builder,
    batch: Batch,
    signals: View,
    spectra: View,
    results: View,
) -> None:
    filtering = packed_filtering(batch, (plan.extent,), signals, results)

    def action(filtering: bytes, rows: int, outputs: int) -> Action:
        blocks = by_value(plan.packed_blocks(spectra, outputs))
        return kernel.compiled.action(
            kernel.blocks(rows * plan.blocks(outputs)), kernel.tables, by_value(filtering), blocks
        )

    def regrid(grid: Grid) -> Action:
        return action(regrid_filtering(filtering, grid), grid.items, grid.outputs)

    builder.launch(
        (signals.slot, spectra.slot, results.slot),
        action(filtering, items_of(batch), results.shape[-1]),
        regrid,
    )


@cached
def block_filter_kernel(runtime: Runtime, plan: BlockFilter) -> Kernel | None:
    element = plan.precision.like(plan.sample_dtype)
    strided_by = element.itemsize if plan.across_columns else 0
    rows = Rows(plan.kind, plan.n, plan.precision, runtime.hardware, strided_by)
    constants = sample_constants(plan.sample_dtype) | {
        "EMPHASISES": False,
        "MERGED": plan.is_merged,
        "WIDTH": plan.n,
        "TARGET": element_type(element),
    }
    kernel = block_kernel(runtime, "block_filter", rows, constants)
    return None if kernel is None else functools.partial(_bind_blocks, kernel, plan)

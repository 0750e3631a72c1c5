"""Launches kernels/cuda/filters/block_filter.cu."""

import functools

from ...cache import cached
from ...engine.layout import Batch, Sizes, View, items_of
from ...engine.program import Action, Builder
from ...targets.cuda.block_fft import Rows
from ...targets.cuda.block_kernel import BlockKernel, block_kernel, element_type, sample_constants
from ...targets.cuda.runtime import Runtime, by_value
from ..plan import BlockFilter, FilterKernel, packed_filtering, resize_filtering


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

    def resize(sizes: Sizes) -> Action:
        return action(resize_filtering(filtering, sizes), sizes.items, sizes.outputs)

    builder.launch(
        (signals.buffer, spectra.buffer, results.buffer),
        action(filtering, items_of(batch), results.shape[-1]),
        resize,
    )


@cached
def block_filter_kernel(runtime: Runtime, plan: BlockFilter) -> FilterKernel | None:
    element = plan.precision.like(plan.sample_dtype)
    strided_by = element.itemsize if plan.across_columns else 0
    rows = Rows(plan.kind, plan.n, plan.precision, runtime.hardware, strided_by)
    constants = sample_constants(plan.sample_dtype) | {
        "EMPHASISES": False,
        "MERGED": plan.is_merged,
        "WIDTH": plan.n,
        "TARGET": element_type(element),
    }
    kernel = block_kernel(runtime, "filters/block_filter", rows, constants)
    return None if kernel is None else functools.partial(_bind_blocks, kernel, plan)

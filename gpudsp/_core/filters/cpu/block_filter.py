"""Launches kernels/cpu/filters/block_filter.cpp."""

import functools

from ...cache import cached
from ...engine.layout import Batch, Sizes, View
from ...engine.program import Builder
from ...fft.cpu.transform import strided_groups
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.cpu.lane_tables import lane_tables
from ...targets.structs import INT64, POINTER, Struct
from ..plan import BLOCKS, FILTERING, BlockFilter, FilterKernel, packed_filtering, resize_filtering
from ..target_costs import LONGEST_CPU_BLOCK

BLOCK_FILTER = Struct(
    "BlockFilter",
    filtering=FILTERING,
    blocks=BLOCKS,
    sample_type=INT64,
    column_groups=INT64,
    forward=POINTER,
    inverse=POINTER,
)


_set_block_count = BLOCK_FILTER.setter("blocks.count")


def _bind_blocks(
    job: Job, plan: BlockFilter, builder: Builder, batch: Batch, signals: View, spectra: View, results: View
) -> None:
    def resize(struct: bytes, sizes: Sizes) -> bytes:
        return _set_block_count(resize_filtering(struct, sizes), plan.blocks(sizes.outputs))

    job.launch(
        builder,
        (signals.buffer, spectra.buffer, results.buffer),
        resize,
        filtering=packed_filtering(batch, (plan.extent,), signals, results),
        blocks=plan.packed_blocks(spectra, results.shape[-1]),
    )


@cached
def block_filter_kernel(extensions: Extensions, plan: BlockFilter) -> FilterKernel | None:
    extension = extensions.widest(plan.precision)
    if plan.n > LONGEST_CPU_BLOCK or plan.is_merged:
        return None
    forward = lane_tables(extension, plan.kind, plan.n)
    inverse = forward if plan.is_complex else lane_tables(extension, Kind.HALF_TO_REAL, plan.n)
    struct = template(
        BLOCK_FILTER,
        sample_type=extension.sample_type(plan.sample_dtype),
        column_groups=strided_groups(extension, forward) if plan.across_columns and plan.is_complex else 0,
        forward=forward.fft,
        inverse=inverse.fft,
    )
    return functools.partial(_bind_blocks, Job(extension.module.block_filter, struct), plan)

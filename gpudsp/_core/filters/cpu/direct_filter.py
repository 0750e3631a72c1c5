"""Launches kernels/cpu/filters/direct_filter.cpp."""

import functools

from ...cache import cached
from ...engine.layout import Batch, View
from ...engine.program import Builder
from ...targets.cpu.extension import Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.structs import INT64, Struct
from ..plan import FILTERING, FilterKernel, PlaneFilter, packed_filtering, resize_filtering

DIRECT_FILTER = Struct(
    "DirectFilter", filtering=FILTERING, sample_type=INT64, colours=INT64, is_separable=INT64
)


_MOST_COLOURS = 8


def _bind_direct(
    job: Job, plan: PlaneFilter, builder: Builder, batch: Batch, images: View, filters: View, results: View
) -> None:
    pixel = images.strides[-1]
    is_interleaved = batch[-1:] == [(pixel, 1, 0, 1)] and results.strides[-1] == pixel <= _MOST_COLOURS
    job.launch(
        builder,
        (images.buffer, filters.buffer, results.buffer),
        None if is_interleaved else resize_filtering,
        filtering=packed_filtering(batch[:-1] if is_interleaved else batch, plan.extents, images, results),
        colours=pixel if is_interleaved else 1,
    )


@cached
def direct_filter_kernel(extensions: Extensions, plan: PlaneFilter) -> FilterKernel | None:
    extension = extensions.widest(plan.precision)
    struct = template(
        DIRECT_FILTER, sample_type=extension.sample_type(plan.sample_dtype), is_separable=plan.is_separable
    )
    return functools.partial(_bind_direct, Job(extension.module.direct_filter, struct), plan)

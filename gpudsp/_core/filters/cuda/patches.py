"""Launches a kernel that gives each block a patch of the outputs. See kernels/cuda/filters/pixels.cuh."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...engine.layout import Batch, Sizes, View, items_of
from ...engine.program import Action, Arrays, Builder
from ...maths.factors import ceil_div
from ...targets.cuda.runtime import Compiled, by_value
from ..plan import Extents, packed_filtering, resize_filtering

_MOST_CHANNELS = 4


class PatchKernel(NamedTuple):
    compiled: Compiled
    height: int  # A block has so many rows of outputs.
    columns: int  # Each channel counts in these.
    channels: int = 1
    tables: Arrays = ()


def for_channels(batch: Batch, kernel_for: Callable[[int], PatchKernel | None]) -> tuple[PatchKernel, Batch]:
    """A block takes all of a pixel's interleaved colours, if it can. They are then no longer a batch axis.

    ``kernel_for(1)`` must give a kernel.
    """
    for axis in batch:
        is_interleaved = axis.source == axis.target == 1 and axis.size <= _MOST_CHANNELS
        if is_interleaved and axis.second == 0 and (kernel := kernel_for(axis.size)):
            return kernel, [other for other in batch if other is not axis]
    kernel = kernel_for(1)
    assert kernel is not None
    return kernel, batch


def bind_patches(
    builder: Builder,
    kernel: PatchKernel,
    extents: Extents,
    batch: Batch,
    images: View,
    others: Sequence[View | None],
    results: View,
) -> None:
    filtering = packed_filtering(batch, extents, images, results)

    def action(filtering: bytes, items: int, height: int, width: int) -> Action:
        blocks = items * ceil_div(height, kernel.height) * ceil_div(width * kernel.channels, kernel.columns)
        return kernel.compiled.action(blocks, *kernel.tables, by_value(filtering))

    def resize(sizes: Sizes) -> Action:
        return action(resize_filtering(filtering, sizes), sizes.items, sizes.output_height, sizes.outputs)

    height = results.shape[-2] if len(extents) == 2 else 1
    first = action(filtering, items_of(batch), height, results.shape[-1])
    buffers = images.buffer, *map(builder.buffer_of, others), results.buffer
    builder.launch(buffers, first, resize if kernel.channels == 1 else None)

"""A batch of items along two axes, as kernels/common/axes/items.h reads it."""

import functools

from ..engine.layout import ONE_ITEM, Batch, BatchAxis
from ..targets.structs import INT64, Struct

BATCH_AXIS = Struct("BatchAxis", count=INT64, source_stride=INT64, filter_stride=INT64, target_stride=INT64)
MOST_BATCH_AXES = 2  # A kernel takes so many, the outer and the inner.


@functools.lru_cache(maxsize=16)
def _packed_axis(axis: BatchAxis) -> bytes:
    return BATCH_AXIS.pack(
        count=axis.size, source_stride=axis.source, filter_stride=axis.second, target_stride=axis.target
    )


def packed_items(batch: Batch) -> tuple[bytes, bytes]:
    """Return the outer axis and the inner one."""
    outer, inner = (ONE_ITEM, ONE_ITEM, *batch)[-MOST_BATCH_AXES:]
    return _packed_axis(outer), _packed_axis(inner)

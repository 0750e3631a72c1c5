"""Convolution along the last axis, by whichever method costs least."""

import math
from collections.abc import Hashable

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import DType, Shape
from ..axes.padding import bind_fitted
from ..engine.layout import Sizes, View
from ..engine.program import Builder
from ..fft.transform import bind_new_transform, forward_plan
from ..maths.factors import ceil_div
from ..maths.precision import precision_of
from .block_filter import bind_overlap_add, bind_overlap_save
from .costs import Blocking, Workload, choose_blocking, size_class
from .direct_filter import bind_direct
from .long_filter import bind_long_filter
from .plan import BlockFilter, Extent, Taps, merged_spectra, partition_spectra
from .target_costs import costs_of, longest_fused_block

METHODS = ("auto", "overlap-save", "overlap-add", "direct")
_STEP_ALIGNMENT = 8  # With a multiple of so many samples, every block starts on a memory sector.


def method_choice(taps: Shape, dtype: DType, sizes: Sizes) -> Hashable:
    """Return the `Operation.kernel_choice` of `bind_convolve`, for real rows and one short filter.

    The filter is no longer than the rows.
    """
    if dtype.kind != "f" or not math.prod(taps) == taps[-1] <= sizes.length:
        return None
    return size_class(sizes.items), size_class(sizes.outputs)


def bind_convolve(
    builder: Builder,
    x: View,
    taps: Taps,
    out: View,
    first: int,
    method: str,
    block_size: int | None = None,
    pad_mode: str = "constant",
) -> bool:
    """Fill `out` with the full convolution from index `first` on. `x` and `taps` broadcast to its batch axes.

    Besides `METHODS`, "fft" is whichever block method costs least. It returns whether it has used blocks.
    """
    backend, precision = builder.backend, precision_of(out.dtype)
    count, is_complex = taps.shape[-1], out.dtype.kind == "c"
    work = Workload(size_class(math.prod(out.shape[:-1])), size_class(out.shape[-1]), count, is_complex)
    longest_fused = longest_fused_block(backend, precision, is_complex)
    blocking = choose_blocking(costs_of(backend), longest_fused, work, method, block_size)
    if blocking is None:
        bind_direct(builder, x, taps, out, (Extent(count, first, pad_mode),))
        return False
    is_long = block_size is None and (blocking.n > longest_fused or blocking.partition < count)
    if is_long and bind_long_filter(builder, x, taps, out, Extent(count, first, pad_mode)):
        return True
    if is_complex and x.dtype != out.dtype:
        x = builder.converted(x, out.dtype)
    dropped, step = _dropped_and_step(blocking, count, first)
    plan = BlockFilter(
        blocking.n,
        step,
        Extent(dropped + 1, first, pad_mode, least_pad=count if pad_mode != "constant" else 0),
        precision,
        x.dtype,
    )
    if isinstance(taps, FrozenArray) and blocking.partition == count and _can_merge(builder, plan):
        plan = plan._replace(is_merged=True)
        spectra = builder.table(merged_spectra, precision.complex, taps, plan.n)
    else:
        spectra = _bind_spectra(builder, taps, blocking, out.dtype)
    adds = method == "overlap-add" and pad_mode == "constant"  # Its blocks know no other border.
    (bind_overlap_add if adds else bind_overlap_save)(builder, x, spectra, out, plan)
    return True


def _can_merge(builder: Builder, plan: BlockFilter) -> bool:
    is_packed = not plan.is_complex and plan.n % 2 == 0
    return is_packed and builder.backend.kernel(plan._replace(is_merged=True)) is not None


def _dropped_and_step(blocking: Blocking, taps: int, first: int) -> tuple[int, int]:
    """Return how many of a block's results come first and have wrapped round, and how many are kept."""
    _, n, partition = blocking
    if partition < taps:
        return n - partition, partition
    dropped = taps - 1
    if taps < n:  # Dropping one more than need be lets every block begin on an even sample.
        dropped += (first - dropped) % 2
    return dropped, (n - dropped) // _STEP_ALIGNMENT * _STEP_ALIGNMENT or n - dropped


def _bind_spectra(builder: Builder, taps: Taps, blocking: Blocking, dtype: DType) -> View:
    """Return the filters' spectra (..., partitions, bins), for results of `dtype`."""
    _, n, partition = blocking
    if isinstance(taps, FrozenArray):
        return builder.table(
            partition_spectra, precision_of(dtype).complex, taps, n, partition, dtype.kind == "c"
        )
    if taps.dtype != dtype:
        taps = builder.converted(taps, dtype)
    whole_partitions = ceil_div(taps.shape[-1], partition) * partition
    pieces = bind_fitted(builder, taps, taps.ndim - 1, whole_partitions).framed(partition, partition)
    return bind_new_transform(builder, pieces, forward_plan(pieces, n))

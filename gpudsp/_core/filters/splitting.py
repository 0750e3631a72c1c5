"""Splits a signal or an image, so that each piece gives a range of a convolution's outputs."""

from ..engine.operation import Chunk, SplitAxis
from .plan import Extent


def convolution_splits(
    extent: Extent, length: int, outputs: int, source_axis: int, target_axis: int
) -> list[SplitAxis]:
    """Return the axis as one that can be split, if it can. Each piece is then convolved in full."""
    if extent.pad_mode == "wrap":  # Each end needs the other, so the signal cannot be split.
        return []

    def with_halo(start: int, stop: int) -> Chunk:
        """A piece is at least as long as the filter, so that it holds all that a border would reflect."""
        begin = max(0, min(extent.origin(start), length - extent.taps))
        end = min(length, max(extent.first + stop, extent.taps))
        shift = extent.first - begin
        return Chunk(slice(begin, end), slice(start + shift, stop + shift))

    return [SplitAxis(source_axis, target_axis, outputs, with_halo)]

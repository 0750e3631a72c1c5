"""Splits a signal or an image, so that each piece gives a range of a convolution's outputs."""

from ..engine.operation import Cut, Stretch
from .plan import Extent


def convolution_cuts(
    extent: Extent, length: int, outputs: int, source_axis: int, target_axis: int
) -> list[Cut]:
    """For pieces that are convolved in full."""
    if extent.pad_mode == "wrap":  # each end needs the other, so the signal cannot be cut
        return []

    def with_halo(start: int, stop: int) -> Stretch:
        """A piece is at least as long as the filter, so that it holds all that a border would reflect."""
        begin = max(0, min(extent.origin(start), length - extent.taps))
        end = min(length, max(extent.first + stop, extent.taps))
        shift = extent.first - begin
        return Stretch(slice(begin, end), slice(start + shift, stop + shift))

    return [Cut(source_axis, target_axis, outputs, with_halo)]

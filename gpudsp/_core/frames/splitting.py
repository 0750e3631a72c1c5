"""Splits a signal in time, so that each piece gives a range of its frames."""

from ..engine.operation import Chunk, SplitAxis
from ..maths.factors import ceil_div
from .plan import Framing


def frame_splits(framing: Framing, length: int, source_axis: int, target_axis: int | None) -> list[SplitAxis]:
    if framing.has_clips or framing.end_pad != framing.pad or framing.zeros or framing.pad < 0:
        return []
    if framing.pad and framing.pad_mode == "wrap":  # Each end needs the other, so the signal cannot be split.
        return []
    halo = ceil_div(framing.pad + 1, framing.hop) if framing.pad else 0

    def with_halo(start: int, stop: int) -> Chunk:
        """Return the samples for frames `start` to `stop`.

        A few extra frames are computed at each end and dropped, so that padding the piece changes nothing.
        """
        first = max(0, start - halo)
        end = min(length, (stop - 1) * framing.hop + framing.width)
        return Chunk(slice(first * framing.hop, end), slice(start - first, stop - first))

    return [SplitAxis(source_axis, target_axis, framing.frames(length), with_halo)]

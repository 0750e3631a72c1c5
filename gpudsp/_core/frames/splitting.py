"""Splits a signal in time, so that each piece gives a range of its frames."""

from collections.abc import Callable
from typing import Any

from ..engine.operation import Chunk, Operation, SplitAxis
from ..maths.factors import ceil_div
from .plan import Framing

Reframe = Callable[[Framing], Framing]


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


def lazy_frame_splits(
    framing: Framing,
    length: int,
    source_axis: int,
    target_axis: int,
    reframed: Callable[[Reframe], Operation],
) -> list[SplitAxis]:
    """Split for any padding, by giving each piece a framing of its own."""
    if framing.is_ragged or framing.fixed_length or (any(framing.borders) and framing.pad_mode == "wrap"):
        return []
    before, after = framing.borders

    def with_halo(start: int, stop: int) -> Chunk:
        """A piece that reaches a border has all of it, and all that it mirrors.

        Emphasis needs one more sample.
        """
        first = start if start * framing.hop >= framing.pad else 0
        span = framing.span_of(slice(first, stop))
        begin = max(0, min(span.start - 1, length - after - 2))
        end = min(length, max(span.stop, before + 1, begin + 1))
        ending: dict[str, Any] = {"after": framing.end_pad} if end == length else {"after": 0, "zeros": 0}
        operation = reframed(
            lambda its: its._replace(
                pad=begin - span.start, shortest=1, seed=its.seed + first * bool(its.dither), **ending
            )
        )
        return Chunk(slice(begin, end), slice(start - first, stop - first), operation=operation)

    return [SplitAxis(source_axis, target_axis, framing.frames(length), with_halo)]

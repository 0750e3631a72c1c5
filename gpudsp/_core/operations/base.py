"""An operation on one array, and how it can be done in pieces: by Dask, or on a small card."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.factors import ceil_div
from ..plans.filtering import Extent
from ..plans.framing import Framing
from ..plans.precision import DType

Shape = tuple[int, ...]


class Cut(NamedTuple):
    """Outputs `a` to `b` are a part of the operation's result on a stretch of the input."""

    source_axis: int
    target_axis: int | None  # None if the result is the mean of these outputs
    outputs: int
    stretch: Callable[[int, int], tuple[slice, slice]] | None = (
        None  # the input, and the part; None for a batch
    )

    def piece(self, a: int, b: int) -> tuple[slice, slice]:
        return self.stretch(a, b) if self.stretch else (slice(a, b), slice(None))


class Operation(NamedTuple):
    apply: Callable[[Backend, Array, Array], object]  # from the input to the result
    source_dtype: DType
    target_dtype: DType
    target_shape: Callable[[Shape], Shape]
    cuts: Callable[[Shape], list[Cut]]  # outermost first
    frame_major: bool = False

    # If pieces need another operation than the whole does: a convolution's are "full", whatever its mode.
    on_pieces: Callable[[], "Operation"] | None = None


def batch_cuts(shape: Shape, axes: Iterable[int], shift: int = 0) -> list[Cut]:
    return [Cut(axis, axis + shift, shape[axis]) for axis in axes]


def frame_cuts(framing: Framing, length: int, source_axis: int, target_axis: int | None) -> list[Cut]:
    """A stretch starts on a hop, and is long enough that only spare frames touch its own padding."""
    width, hop, pad, mode = framing
    spare = ceil_div(pad + 1, hop) if pad else 0

    def stretch(a: int, b: int) -> tuple[slice, slice]:
        first = max(0, a - spare)
        return slice(first * hop, min(length, (b - 1) * hop + width)), slice(a - first, b - first)

    return [] if pad and mode == "wrap" else [Cut(source_axis, target_axis, framing.frames(length), stretch)]


def convolution_cuts(
    extent: Extent, length: int, outputs: int, source_axis: int, target_axis: int
) -> list[Cut]:
    """For pieces that are convolved in full. Each is long enough to hold what a border would reflect."""

    def stretch(a: int, b: int) -> tuple[slice, slice]:
        start = max(0, min(extent.origin(a), length - extent.taps))
        return slice(start, min(length, max(extent.first + b, extent.taps))), slice(
            extent.first + a - start, extent.first + b - start
        )

    return [] if extent.pad_mode == "wrap" else [Cut(source_axis, target_axis, outputs, stretch)]

"""The operation of `fftshift` and `ifftshift`."""

import itertools
from dataclasses import dataclass

from ..arrays.kinds import Array, DType, Shape
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, other_axes
from ..engine.per_element import bind_per_element
from ..engine.program import Builder
from ..targets.structs import INT64, pack_array


@dataclass(frozen=True)
class HalfShift(Operation):
    """Rolls each of `axes` by half its length, rounded down."""

    axes: tuple[int, ...]
    direction: int  # It is 1 or -1.
    dtype: DType

    needs_kernels = False

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(shape, self.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, other_axes(len(shape), *self.axes))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        shifts = [
            self.direction * (length // 2) * self.axes.count(axis) % length
            for axis, length in enumerate(x.shape)
        ]
        if any(shifts) and bind_per_element(builder, "fftn/roll", (x, out), pack_array(INT64, shifts)):
            return
        moves_by_axis = map(_moves, x.shape, shifts)
        blocks = [
            ((*(source for source, _ in moves), ...), (*(target for _, target in moves), ...))
            for moves in itertools.product(*moves_by_axis)
        ]
        builder.add(_move_blocks, (x, out), blocks)

    def adjoint(self, shape: Shape) -> Operation:
        return HalfShift(self.axes, -self.direction, self.dtype)

    def with_batch_axis(self) -> Operation:
        return HalfShift(tuple(axis + 1 for axis in self.axes), self.direction, self.dtype)


def _moves(length: int, shift: int) -> list[tuple[slice, slice]]:
    """Return each part's slice in the source, and its slice in the target."""
    if shift == 0:
        return [(slice(None), slice(None))]
    return [(slice(length - shift), slice(shift, None)), (slice(length - shift, None), slice(shift))]


def _move_blocks(x: Array, out: Array, blocks: list[tuple[object, object]]) -> None:
    for source, target in blocks:
        out[target] = x[source]

"""What PyTorch's side and JAX's share: arrays that have no values, mapped operations, and pullbacks."""

import math
from typing import NamedTuple

from ..arrays.kinds import DType, Shape
from ..cache import footprint, keep_warm, warm_calls
from .operation import Operation
from .route import Prebuilt

FORWARD = -1  # This stands in place of the number of the source whose gradient is wanted.

_PULLBACK_BYTES = 4096


class Described(NamedTuple):
    """The properties of an array that the check of a function's options reads."""

    shape: Shape
    dtype: DType

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def with_axes(operation: Operation, count: int) -> Operation:
    for _ in range(count):
        batched = operation.with_batch_axis()
        assert batched is not None
        operation = batched
    return operation


def pullback_of(operation: Operation, index: int, shapes: tuple[Shape, ...]) -> Prebuilt:
    key = pullback_of, operation, index, shapes
    pullback: Prebuilt | None = warm_calls.get(key)
    if pullback is None:
        pullback = Prebuilt(operation.pullback(index, *map(tuple, shapes)))
        keep_warm(warm_calls, key, pullback, _PULLBACK_BYTES + footprint((operation, pullback)))
    return pullback

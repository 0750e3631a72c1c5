"""Checks and arithmetic on shapes."""

from types import EllipsisType

import numpy as np

from .kinds import Shape


def axis_length(shape: Shape, axis: int = -1, name: str = "x") -> int:
    if not shape or shape[axis] == 0:
        raise ValueError(f"{name} must have at least one sample along axis {axis}, got shape {shape}")
    return shape[axis]


def batch_shape(*shapes: Shape, axes: int = 1) -> Shape:
    """Return the shape to which all but the last `axes` axes broadcast."""
    try:
        return np.broadcast_shapes(*(shape[:-axes] for shape in shapes))
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise ValueError(f"the batch axes must broadcast together, got shapes {listed}") from None


def resized(shape: Shape, axis: int, length: int) -> Shape:
    """`axis` must not be negative."""
    return (*shape[:axis], length, *shape[axis + 1 :])


def along(axis: int, index: slice | int) -> tuple[slice | int | EllipsisType, ...]:
    """Return an index for one axis, which must not be negative."""
    return (*[slice(None)] * axis, index)

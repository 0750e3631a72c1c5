"""What the image functions share: which axes are the image's, and how it continues past its edges."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept, host_numbers
from .._core.backends.base import Backend
from .._core.operations.base import Operation, batch_cuts
from .._core.plans.line import sample_dtype
from .._core.plans.precision import SINGLE, precision_of
from .._core.plans.transform import resized
from .._core.plans.twiddles import Table

# From scipy.ndimage's names to numpy.pad's, in which "reflect" means something else.
_PAD_MODES = {
    "reflect": "symmetric",
    "mirror": "reflect",
    "nearest": "edge",
    "wrap": "wrap",
    "constant": "constant",
    "grid-mirror": "symmetric",
    "grid-wrap": "wrap",
    "grid-constant": "constant",
}

Shape = tuple[int, int]


def pad_mode(boundary: Any) -> str:
    return _PAD_MODES[arguments.choice("boundary", boundary, _PAD_MODES)]


def kernel_values(kernel: ArrayLike, name: str = "kernel") -> Table:
    values: Table = host_numbers(kernel, name)
    if values.ndim != 2 or values.size == 0:
        raise ValueError(f"{name} must have two axes and not be empty, got shape {values.shape}")
    return values


class Planes:
    """An image, seen with its rows and columns last."""

    def __init__(self, image: ArrayLike, channel_axis: Any, name: str = "image", lazy: bool = True) -> None:
        self.original, self.data = image, accept(image, name, lazy)
        ndim = self.data.ndim
        if ndim < 2 + (channel_axis is not None):
            raise ValueError(
                f"{name} must have rows and "
                f"columns{' besides its channels' * (channel_axis is not None)}, got shape "
                f"{self.data.shape}"
            )
        self.order = list(range(ndim))
        if channel_axis is not None:
            self.order.insert(
                ndim - 3, self.order.pop(arguments.axis_index(channel_axis, ndim, "channel_axis"))
            )
        self.view = self.data.transpose(self.order)
        self.shape: Shape = self.view.shape[-2:]
        if 0 in self.shape:
            raise ValueError(f"{name} must have at least one row and one column, got shape {self.data.shape}")

    def restored(self, planes: Array) -> Array:
        return planes.transpose(np.argsort(self.order).tolist())

    def operation(
        self,
        apply: Callable[[Backend, Array, Array], None],
        resize: Callable[[Shape], Shape] = lambda shape: shape,
        is_complex: bool = False,
    ) -> Operation:
        """``apply(backend, planes, their results)``, with the results laid out like the image."""
        precision, order, (rows, columns) = precision_of(self.data.dtype, SINGLE), self.order, self.order[-2:]

        def target_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
            height, width = resize((shape[rows], shape[columns]))
            return resized(resized(shape, rows, height), columns, width)

        return Operation(
            lambda backend, source, target: apply(backend, source.transpose(order), target.transpose(order)),
            sample_dtype(self.data.dtype, precision),
            precision.complex if is_complex else precision.like(self.data.dtype),
            target_shape,
            lambda shape: batch_cuts(shape, order[:-2]),
        )

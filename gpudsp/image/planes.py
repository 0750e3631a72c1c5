"""What the image functions share: which axes are the image's, and how it continues past its edges."""

from typing import NamedTuple

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import ArrayLike, Shape
from .._core.maths.twiddles import Table

# These are scipy.ndimage's names and numpy.pad's, in which "reflect" means something else.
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


def pad_mode(boundary: Option) -> str:
    return _PAD_MODES[arguments.choice("boundary", boundary, _PAD_MODES)]


def check_kernel_shape(shape: Shape, name: str = "kernel") -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"{name} must have two axes and not be empty, got shape {shape}")


def kernel_values(kernel: ArrayLike, name: str = "kernel") -> Table:
    values: Table = host_numbers(kernel, name)
    check_kernel_shape(values.shape, name)
    return values


class Planes(NamedTuple):
    """An image's axes in an order that has its rows and columns last, and how many there are of those."""

    order: Shape
    size: tuple[int, int]

    def size_in(self, shape: Shape) -> tuple[int, int]:
        """Return the rows and columns of another image that is laid out alike."""
        return shape[self.order[-2]], shape[self.order[-1]]


def planes_of(shape: Shape, channel_axis: Option, name: str = "image") -> Planes:
    order = list(range(len(shape)))
    if len(shape) < (2 if channel_axis is None else 3):
        besides = "" if channel_axis is None else " besides its channels"
        raise ValueError(f"{name} must have rows and columns{besides}, got shape {shape}")
    if channel_axis is not None:
        channels = order.pop(arguments.axis_index(channel_axis, len(shape), "channel_axis"))
        order.insert(-2, channels)
    size = shape[order[-2]], shape[order[-1]]
    if 0 in size:
        raise ValueError(f"{name} must have at least one row and one column, got shape {shape}")
    return Planes(tuple(order), size)

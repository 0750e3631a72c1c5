"""What the image functions share: which axes are the image's, and how it continues past its edges."""

from typing import NamedTuple

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.maths.twiddles import Table
from ..fft.options import integers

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


def check_real(image: Array) -> None:
    if image.dtype.kind == "c":
        raise TypeError(f"image must be real, got dtype {image.dtype}")


def check_kernel_shape(shape: Shape, name: str = "kernel") -> None:
    if len(shape) not in (2, 3) or 0 in shape:
        raise ValueError(f"{name} must have two axes or three, and not be empty, got shape {shape}")


def kernel_values(kernel: ArrayLike, name: str = "kernel", real: bool = False) -> Table:
    values: Table = host_numbers(kernel, name, real)
    check_kernel_shape(values.shape, name)
    return values


class Planes(NamedTuple):
    """An order that has an image's own two or three axes last, after any channels, and their lengths."""

    order: Shape
    size: Shape

    def size_in(self, shape: Shape) -> Shape:
        """Return the size of another image that is laid out alike."""
        return tuple(shape[axis] for axis in self.order[-len(self.size) :])


def _chosen_axes(axes: Option, ndim: int, channels: list[int]) -> list[int]:
    chosen = [arguments.axis_index(axis, ndim, "axes") for axis in integers("axes", axes)]
    if len(chosen) not in (2, 3) or len({*chosen, *channels}) < len(chosen) + len(channels):
        raise ValueError(f"axes must be two or three different axes besides channel_axis, got {axes!r}")
    return chosen


def planes_of(
    shape: Shape, channel_axis: Option, name: str = "image", axes: Option = None, count: int = 2
) -> Planes:
    """Without `axes`, the image's own are the last `count` besides its channels."""
    ndim, has_channels = len(shape), channel_axis is not None
    if axes is None and ndim < count + has_channels:
        needed = "planes, " * (count == 3) + "rows and columns" + " besides its channels" * has_channels
        raise ValueError(f"{name} must have {needed}, got shape {shape}")
    channels = [arguments.axis_index(channel_axis, ndim, "channel_axis")] if has_channels else []
    others = [axis for axis in range(ndim) if axis not in channels]
    own = others[-count:] if axes is None else _chosen_axes(axes, ndim, channels)
    size = tuple(shape[axis] for axis in own)
    if 0 in size:
        raise ValueError(f"{name} must have at least one row and one column, got shape {shape}")
    return Planes((*(axis for axis in others if axis not in own), *channels, *own), size)


def planes_for_kernel(
    shape: Shape, channel_axis: Option, axes: Option, kernel: Shape, name: str = "kernel"
) -> Planes:
    """Return the planes of an image, which have as many axes as the `kernel`."""
    available = len(shape) - (channel_axis is not None)
    if axes is None and len(kernel) > available >= 2:
        raise ValueError(f"{name} has {len(kernel)} axes, but the image has only {available}: {shape}")
    planes = planes_of(shape, channel_axis, axes=axes, count=len(kernel))
    if len(planes.size) != len(kernel):
        raise ValueError(f"{name} must have one axis for each of axes={axes!r}, got shape {kernel}")
    return planes

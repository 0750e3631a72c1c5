"""Takes the mean from images, and tapers what is left of each after a shift."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..maths.precision import Precision, precision_of


class Images(NamedTuple):
    """The shapes are (images, channels, *size), with ones where a value is shared. All are contiguous."""

    pixels: Array
    mean: Array
    lowest: Array
    highest: Array

    @classmethod
    def of(cls, pixels: Array) -> "Images":
        own = tuple(range(2, pixels.ndim))
        lowest, highest = pixels.min(axis=(1, *own), keepdims=True), pixels.max(axis=(1, *own), keepdims=True)
        return cls(pixels, pixels.mean(axis=own, keepdims=True), lowest, highest)


class TaperKernel(Protocol):
    def __call__(
        self, builder: Builder, pixels: View, mean: View, down: View, across: View, out: View, /
    ) -> None:
        """Add the launch that takes the mean away, and multiplies by a weight for each row and column."""


class Taper(NamedTuple):
    precision: Precision

    @property
    def kernel_type(self) -> type[TaperKernel]:
        return TaperKernel


def tapered(runner: Runner, images: Images, shifts: Array, sign: int, slope: float) -> Array:
    """Return an image for each of the `shifts` (pairs, axes), which count with that `sign`.

    A taper rises over the share `slope` of its length, and falls over as much. Each image is also divided by
    its range, which keeps later products finite, and a flat one becomes exactly zero.
    """
    out = runner.empty((len(shifts), *images.pixels.shape[1:]), images.pixels.dtype)
    if runner.xp is not np:
        return runner.run(_bind_on_a_gpu, (*images, shifts, out), sign, slope)
    ranges = (images.highest.astype(float) - images.lowest).reshape(-1, 1)
    down = np.where(ranges == 0, 0, 1 / ranges)
    *others, across = (_weights(sign * shifts[:, axis], n, slope) for axis, n in enumerate(out.shape[2:]))
    for weights in others:
        down = (down[:, :, None] * weights[:, None]).reshape(len(shifts), -1)
    arrays = images.pixels, images.mean, down.astype(out.dtype), across.astype(out.dtype), out
    return runner.run(_bind_on_the_host, arrays)


def _weights(shifts: Array, length: int, slope: float) -> Array:
    moved = np.clip(shifts[:, None], -length / 2, length / 2)
    place = (np.arange(length) + 0.5 - np.maximum(moved, 0)) / (length - abs(moved))
    return np.sin(np.pi / 2 * np.clip(np.minimum(place, 1 - place) / slope, 0, 1)) ** 2


def _bind_on_a_gpu(
    builder: Builder,
    pixels: View,
    mean: View,
    lowest: View,
    highest: View,
    shifts: View,
    out: View,
    sign: int,
    slope: float,
) -> None:
    of_pairs = shifts.without_axis(1)
    while of_pairs.ndim < out.ndim:
        of_pairs = of_pairs.with_axis(1)
    bind_per_element(
        builder, "images/taper", (pixels, mean, lowest, highest, of_pairs, out), sign, SLOPE=slope
    )


def _bind_on_the_host(builder: Builder, *views: View) -> None:
    if kernel := builder.backend.kernel(Taper(precision_of(views[0].dtype))):
        kernel(builder, *views)
    else:
        builder.add(_by_array_operations, views)


def _by_array_operations(pixels: Array, mean: Array, down: Array, across: Array, out: Array) -> None:
    rows = np.subtract(pixels, mean, out=out).reshape(*out.shape[:2], -1, out.shape[-1])
    rows *= down[:, None, :, None]
    rows *= across[:, None, None]

"""Convolution with small or large kernels."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.backends.base import Backend
from .._core.dispatch import compute, perform
from .._core.operations.base import Cut, Operation, convolution_cuts
from .._core.operations.periodic import alias
from .._core.operations.planes import convolve_planes
from .._core.operations.transform import fft
from .._core.plans.filtering import Extent
from .._core.plans.precision import SINGLE, precision_of
from .._core.plans.twiddles import Table
from ..fft.options import integers
from ..signal.linear import check_one_covers
from ..signal.modes import MODES, kept_part
from .planes import Planes, kernel_values, pad_mode


def _joined(first: Table, second: Table) -> Table:
    """The full convolution of two kernels, summed directly so that their zeros stay exact."""
    small, large = sorted((first, second), key=np.size)
    total = np.zeros(np.add(small.shape, large.shape) - 1, np.result_type(small, large))
    for (y, x), weight in np.ndenumerate(small):
        total[y : y + large.shape[0], x : x + large.shape[1]] += weight * large
    return total


def _convolve(
    planes: Planes, kernels: list[Table], mode: Any, boundary: Any, cval: Any, out: ArrayLike
) -> Any:
    kernel = functools.reduce(_joined, kernels)
    mode, border, cval = (
        arguments.choice("mode", mode, MODES),
        pad_mode(boundary),
        arguments.real("cval", cval),
    )
    if cval and border != "constant":
        raise ValueError(f'cval goes with boundary="constant", got cval={cval} and boundary={boundary!r}')
    if mode == "valid":
        check_one_covers(planes.shape, kernel.shape)
        border, cval = "constant", 0
    # scipy.ndimage takes the later of an even kernel's two middles.
    middles = [sum(each.shape[axis] // 2 for each in kernels) for axis in (0, 1)]
    axes = planes.order[-2:]

    def kept(mode: str, axis: int, length: int) -> tuple[Extent, int]:
        first, count = kept_part(mode, length, kernel.shape[axis])
        return Extent(kernel.shape[axis], middles[axis] if mode == "same" else first, border), count

    def operation(mode: str) -> Operation:
        def apply(backend: Backend, x: Array, result: Array) -> None:
            if cval:  # by linearity, so that the kernels only ever pad with zeros
                x = x.astype(precision_of(result.dtype).like(x.dtype), copy=False) - cval
            convolve_planes(
                backend, x, kernel, (kept(mode, 0, x.shape[-2])[0], kept(mode, 1, x.shape[-1])[0]), result
            )
            if cval:
                result += cval * kernel.sum().item()

        return planes.operation(
            apply,
            lambda shape: (kept(mode, 0, shape[0])[1], kept(mode, 1, shape[1])[1]),
            kernel.dtype.kind == "c",
        )

    whole, in_full = operation(mode), operation("full")

    def cuts(shape: tuple[int, ...]) -> list[Cut]:
        sides = [(*kept(mode, side, shape[axis]), axis) for side, axis in enumerate(axes)]
        return in_full.cuts(shape) + [
            cut
            for extent, count, axis in sides
            for cut in convolution_cuts(extent, shape[axis], count, axis, axis)
        ]

    return perform(
        whole._replace(cuts=cuts, on_pieces=None if border == "wrap" else lambda: in_full),
        planes.original,
        planes.data,
        out,
    )


def convolve(
    image: ArrayLike,
    kernel: ArrayLike,
    *,
    mode: str = "same",
    boundary: str = "reflect",
    cval: float = 0.0,
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Convolve images with a kernel, as `scipy.ndimage.convolve`: directly, by tiles or by whole transforms.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    kernel : array_like, two axes
        Of any size, with its origin at ``shape // 2``. Unless it is small, a NaN in the image spoils a
        whole tile, or the whole plane.
    mode : {"same", "full", "valid"}
        The image's size; every overlap; or only where one covers the other.
    boundary : {"reflect", "mirror", "nearest", "wrap", "constant"}
        How ``a b c`` continues: ``c b a``, ``b a``, ``c c c``, ``a b c``, or with `cval`.
    cval : float
        For "constant".
    channel_axis : int, optional
        An axis of colours, such as -1 for RGB images.
    out : array, optional
        Receives the result.

    Returns
    -------
    array
        Laid out like `image`, in its precision.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.convolve([[0, 0, 9, 9]], [[1, 0, -1]])
    array([[0., 9., 9., 0.]], dtype=float32)
    """
    return _convolve(Planes(image, channel_axis), [kernel_values(kernel)], mode, boundary, cval, out)


def cascade(
    image: ArrayLike,
    kernels: Sequence[ArrayLike],
    *,
    mode: str = "same",
    boundary: str = "reflect",
    cval: float = 0.0,
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Convolve with several kernels in one pass.

    The border rule is applied once, to the image. Separate calls would apply it to each intermediate result
    too, so near the edges they can differ, except with "wrap", "valid", or "full" and zeros.

    Parameters
    ----------
    image, mode, boundary, cval, channel_axis, out
        As for `convolve`.
    kernels : sequence of array_like
        Each with two axes.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> image.cascade(np.ones((256, 256)), [np.ones((3, 3))] * 2, mode="full").shape
    (260, 260)
    """
    values = [kernel_values(kernel, "each of kernels") for kernel in kernels]
    if not values:
        raise ValueError("kernels must hold at least one kernel, got none")
    return _convolve(Planes(image, channel_axis), values, mode, boundary, cval, out)


def frequency_response(kernel: ArrayLike, shape: Sequence[int], *, centered: bool = True) -> Any:
    """A kernel's DTFT on the grid of an image's DFT, in FFT order, as `filter_spectrum` takes it.

    Parameters
    ----------
    kernel : array_like, shape (..., rows, columns)
    shape : (int, int)
        Of the grid.
    centered : bool
        Put the origin at ``kernel.shape // 2``, as `convolve` does, rather than at the first element.

    Returns
    -------
    complex array, shape (..., *shape)

    Examples
    --------
    >>> from gpudsp import image
    >>> image.frequency_response([[1, 2, 1]], (1, 4)).real
    array([[4., 2., 0., 2.]], dtype=float32)
    """
    sizes, centered = integers("shape", shape), arguments.flag("centered", centered)
    if len(sizes) != 2 or min(sizes) < 1:
        raise ValueError(f"shape must be two lengths of at least 1, got {shape!r}")

    def sample(backend: Backend, values: Array) -> Array:
        Planes(values, None, "kernel")
        for n in sizes[::-1]:
            values = fft(backend, alias(backend, values, n, -(values.shape[-1] // 2) * centered)).swapaxes(
                -1, -2
            )
        return values

    return compute(sample, {"kernel": kernel}, SINGLE)

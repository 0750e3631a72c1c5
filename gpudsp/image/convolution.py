"""Convolution with small or large kernels."""

import functools
from collections.abc import Sequence
from operator import ge

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import (
    Array,
    ArrayLike,
    Shape,
    is_jax_tracer,
    is_on_device,
    is_tracked,
)
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.periodic import within_period
from .._core.engine.composite_entries import composite
from .._core.engine.prepared import preparable
from .._core.engine.program import Runner
from .._core.engine.route import Example, Request, entry
from .._core.fft.transform import fft
from .._core.filters.plan import MODES
from .._core.images.convolution import PlaneConvolution
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from ..fft.options import integers
from ..signal.linear import check_one_covers
from .planes import check_kernel_shape, kernel_values, pad_mode, planes_for_kernel, planes_of


def _joined(first: Table, second: Table) -> Table:
    """Return the full convolution of two kernels, summed directly so that their zeros stay exact."""
    small, large = sorted((first, second), key=np.size)
    total = np.zeros(np.add(small.shape, large.shape) - 1, np.result_type(small, large))
    for corner, weight in np.ndenumerate(small):
        total[*map(slice, corner, np.add(corner, large.shape))] += weight * large
    return total


def _convolution(
    image: Array,
    kernel: Array,
    middle: Shape,
    is_fixed: bool,
    mode: Option,
    boundary: Option,
    cval: Option,
    channel_axis: Option,
    axes: Option = None,
) -> Request:
    """Check a convolution.

    A kernel that `is_fixed` joins the operation, and any other is its second source.
    """
    planes = planes_for_kernel(image.shape, channel_axis, axes, kernel.shape)
    mode, border, cval = (
        arguments.choice("mode", mode, MODES),
        pad_mode(boundary),
        arguments.real("cval", cval, must_be_finite=False),
    )
    if cval and border != "constant":
        raise ValueError(f'cval goes with boundary="constant", got cval={cval} and boundary={boundary!r}')
    if mode == "valid":
        check_one_covers(planes.size, kernel.shape)
        border, cval = "constant", 0
    precision, kernel_shape = precision_of(image.dtype, SINGLE), kernel.shape
    samples = sample_dtype(image.dtype, precision)
    operation = PlaneConvolution(
        kernel=frozen(kernel) if is_fixed else None,
        order=planes.order,
        mode=mode,
        middle=middle,
        pad_mode=border,
        fill=cval,
        dtypes=(samples,) if is_fixed else (samples, precision.like(kernel.dtype)),
        result_dtype=precision.like(np.result_type(image.dtype, kernel.dtype)),
        skips_zeros=True,
    )
    least = kernel_shape if mode == "valid" else (1,) * len(kernel_shape)

    def suits(shape: Shape, other: Shape = kernel_shape) -> bool:
        return other == kernel_shape and all(map(ge, planes.size_in(shape), least))

    return Request(operation, suits)


def _middle(*shapes: Shape) -> Shape:
    """Return the middle of a cascade of kernels. scipy.ndimage takes the later of an even kernel's two."""
    return tuple(sum(length // 2 for length in lengths) for lengths in zip(*shapes, strict=True))


@entry("image", call_name="image.convolve")
def _with_fixed_kernels(image: Array, name: str, kernels: list[Option], *options: Option) -> Request:
    values = [kernel_values(kernel, name) for kernel in kernels]
    if not values:
        raise ValueError("kernels must hold at least one kernel, got none")
    if len({each.ndim for each in values}) > 1:
        raise ValueError(f"kernels must have equally many axes, got shapes {[each.shape for each in values]}")
    middle = _middle(*(each.shape for each in values))
    return _convolution(image, functools.reduce(_joined, values), middle, True, *options)


@entry("image", "kernel", call_name="image.convolve with a tensor")
def _with_kernel_as_data(image: Array, kernel: Array, *options: Option) -> Request:
    check_kernel_shape(kernel.shape)
    return _convolution(image, kernel, _middle(kernel.shape), False, *options)


@preparable
def convolve(
    image: ArrayT | Numbers,
    kernel: ArrayLike,
    *,
    mode: str = "same",
    boundary: str = "reflect",
    cval: float = 0.0,
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Convolve images with a kernel, as `scipy.ndimage.convolve`: directly, by tiles or by whole transforms.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    kernel : array_like, two axes or three
        Of any size, with its origin at ``shape // 2``. A NaN or a fill value in the image reaches only the
        outputs that meet it through a tap that is not zero.
    mode : {"same", "full", "valid"}
        The image's size; every overlap; or only where one covers the other.
    boundary : {"reflect", "mirror", "nearest", "wrap", "constant"}
        How ``a b c`` continues: ``c b a``, ``b a``, ``c c c``, ``a b c``, or with `cval`.
    cval : float
        For "constant".
    channel_axis : int, optional
        An axis of colours, such as -1 for RGB images.
    axes : sequence of int, optional
        Two axes, or three for a volume, in the order of the kernel's. Default: the last ones besides
        `channel_axis`, as many as the kernel has.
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
    array([[0., 9., 9., 0.]])
    """
    # A kernel on a device is never read back. One that is learned, or an example, comes anew at each call.
    if type(kernel) is not np.ndarray and (
        type(kernel) is Example or is_tracked(kernel) or is_jax_tracer(kernel) or is_on_device(kernel)
    ):
        return _with_kernel_as_data(image, kernel, mode, boundary, cval, channel_axis, axes, out=out)
    return _with_fixed_kernels(image, "kernel", [kernel], mode, boundary, cval, channel_axis, axes, out=out)


@preparable
def cascade(
    image: ArrayT | Numbers,
    kernels: Sequence[ArrayLike],
    *,
    mode: str = "same",
    boundary: str = "reflect",
    cval: float = 0.0,
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Convolve with several kernels in one pass.

    The border rule is applied once, to the image. Separate calls would apply it to each intermediate result
    too, so near the edges they can differ, except with "wrap", "valid", or "full" and zeros.

    Parameters
    ----------
    image, mode, boundary, cval, channel_axis, axes, out
        As for `convolve`.
    kernels : sequence of array_like
        All with two axes, or all with three.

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
    listed = list(kernels.array if isinstance(kernels, Example) else kernels)
    return _with_fixed_kernels(
        image, "each of kernels", listed, mode, boundary, cval, channel_axis, axes, out=out
    )


@composite("kernel", integers=SINGLE, item_axes=2)
def _sampled_response(runner: Runner, values: Array, sizes: Shape, centered: bool) -> Array:
    planes_of(values.shape, None, "kernel")
    for n in sizes[::-1]:
        start = -(values.shape[-1] // 2) if centered else 0
        values = fft(runner, within_period(runner, values, n, start), n).swapaxes(-1, -2)
    return values


def frequency_response(kernel: ArrayT | Numbers, shape: Sequence[int], *, centered: bool = True) -> ArrayT:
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
    complex array, shape ``(..., *shape)``

    Examples
    --------
    >>> from gpudsp import image
    >>> image.frequency_response([[1, 2, 1]], (1, 4)).real
    array([[4., 2., 0., 2.]])
    """
    sizes, centered = integers("shape", shape), arguments.flag("centered", centered)
    if len(sizes) != 2 or min(sizes) < 1:
        raise ValueError(f"shape must be two lengths of at least 1, got {shape!r}")
    return _sampled_response(kernel, tuple(sizes), centered)

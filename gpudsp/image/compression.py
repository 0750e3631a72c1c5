"""Keeps only an image's large DCT coefficients."""

import math
from typing import Generic, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import (
    Array,
    Shape,
)
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.layout import inverse_order
from .._core.engine.program import Runner
from .._core.engine.route import Request, entry
from .._core.fft.plan import Transform
from .._core.fftn.transforms import bind_chain
from .._core.maths.precision import SINGLE, precision_of
from .._core.maths.transform_kinds import Kind
from .planes import check_real, planes_of


class Compressed(NamedTuple, Generic[ArrayT]):
    """`ratio` and `psnr` have one value for each image of a batch, over all its channels."""

    image: ArrayT  # It is rebuilt from the coefficients that are kept.
    support: ArrayT  # It marks those coefficients, block by block, and is padded to whole blocks.
    ratio: ArrayT  # There are so many pixels for each coefficient kept.
    psnr: ArrayT  # It is in decibels.


def _blockwise(runner: Runner, planes: Array, block: tuple[int, int], kind: Kind) -> Array:
    """Return the orthonormal DCT, or its inverse, of every block."""
    rows, columns = planes.shape[-2:]
    weight, precision = math.sqrt(0.5 if kind == Kind.DCT2 else 2), precision_of(planes.dtype)
    plans = [
        Transform(kind, n, axis, precision, scale=(2 * n) ** -0.5, first_weight=weight)
        for n, axis in ((block[1], 3), (block[0], 1))
    ]
    blocks = planes.reshape(-1, block[0], columns // block[1], block[1])
    out = runner.run(bind_chain, (blocks, runner.empty(blocks.shape, blocks.dtype)), tuple(plans))
    return out.reshape(*planes.shape[:-2], rows, columns)


def _largest(runner: Runner, sizes: Array, image_axes: int, fraction: float) -> Array:
    """Exactly that fraction of each image's coefficients, ties or not."""
    flat = sizes.reshape(*sizes.shape[:-image_axes], math.prod(sizes.shape[-image_axes:]))
    count = max(1, round(fraction * flat.shape[-1]))
    least = runner.xp.sort(flat, axis=-1)[..., -count, None]
    larger, tied = flat > least, flat == least
    return (
        larger | (tied & (runner.xp.cumsum(tied, axis=-1) <= count - larger.sum(axis=-1, keepdims=True)))
    ).reshape(sizes.shape)


class _Compression(NamedTuple):
    order: Shape  # This lists the image's axes, with its rows and columns last.
    image_axes: int  # So many of those belong to one image.
    block: tuple[int, int]
    threshold: float | None
    keep: float | None
    peak: float | None


def _compress(runner: Runner, image: Array, options: _Compression) -> tuple[Array, ...]:
    xp, x = runner.xp, image.transpose(options.order)
    rows, columns = x.shape[-2:]
    margins = [(0, 0)] * (x.ndim - 2) + [(0, -rows % options.block[0]), (0, -columns % options.block[1])]
    coefficients = _blockwise(runner, xp.pad(x, margins, "edge"), options.block, Kind.DCT2)
    if options.keep is None:
        support = abs(coefficients) >= options.threshold
    else:
        support = _largest(runner, abs(coefficients), options.image_axes, options.keep)
    rebuilt = _blockwise(runner, coefficients * support, options.block, Kind.DCT3)[..., :rows, :columns]
    each_image = tuple(range(-options.image_axes, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = math.prod(x.shape[-options.image_axes :]) / support.sum(axis=each_image)
        error = ((rebuilt - x) ** 2).mean(axis=each_image, dtype=np.float64)
        psnr = 10 * xp.log10((options.peak or abs(x).max(axis=each_image)) ** 2 / error)
    as_given = inverse_order(options.order)
    return rebuilt.transpose(as_given), support.transpose(as_given), ratio, psnr


@entry("image")
def _dct_compress(
    image: Array, threshold: Option, keep: Option, block: Option, peak: Option, channel_axis: Option
) -> Request:
    planes, dtype = planes_of(image.shape, channel_axis), image.dtype
    check_real(image)
    if (threshold is None) == (keep is None):
        raise ValueError(f"give exactly one of threshold and keep, got threshold={threshold} and keep={keep}")
    if keep is not None and arguments.positive("keep", keep) > 1:
        raise ValueError(f"keep must be a fraction of at most 1, got {keep}")
    if peak is None and dtype.kind in "iu" and dtype.itemsize <= 2:
        peak = np.iinfo(dtype).max
    side = None if block is None else arguments.count("block", block, 1)
    options = _Compression(
        planes.order,
        image_axes=2 if channel_axis is None else 3,
        block=(planes.size[0], planes.size[1]) if side is None else (side, side),
        threshold=None if threshold is None else arguments.not_negative("threshold", threshold),
        keep=None if keep is None else float(keep),
        peak=None if peak is None else arguments.positive("peak", peak),
    )
    return Request(Composite(_compress, (options,), (precision_of(dtype, SINGLE).real,)))


def dct_compress(
    image: ArrayT | Numbers,
    *,
    threshold: float | None = None,
    keep: float | None = None,
    block: int | None = None,
    peak: float | None = None,
    channel_axis: int | None = None,
) -> Compressed[ArrayT]:
    """Zero the small coefficients of the orthonormal 2D DCT, and transform back.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
        Real.
    threshold : float, optional
        Keep the coefficients of at least this magnitude.
    keep : float, optional
        Or keep this fraction of each image's, the largest.
    block : int, optional
        Transform squares of this side, as JPEG does with 8, repeating the last row and column to fill them.
        Default: the whole image.
    peak : float, optional
        For the PSNR. Default: the largest value of an 8- or 16-bit dtype, else each image's largest
        magnitude.
    channel_axis : int, optional
        An axis of colours.

    Returns
    -------
    Compressed
        With `image`, the boolean `support`, the `ratio` of pixels to kept coefficients, and the `psnr` in
        dB.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> ramp = np.add.outer(np.arange(64.0), np.arange(64.0))
    >>> result = image.dct_compress(ramp, keep=1 / 256)
    >>> float(result.ratio), bool(result.psnr > 50)
    (256.0, True)
    """
    results: tuple[ArrayT, ArrayT, ArrayT, ArrayT] = _dct_compress(
        image, threshold, keep, block, peak, channel_axis
    )
    return Compressed(*results)

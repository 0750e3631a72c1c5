"""Keeps only an image's large DCT coefficients."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.backends.base import Backend
from .._core.dispatch import Call
from .._core.operations.chain import chain
from .._core.plans.precision import SINGLE, precision_of
from .._core.plans.transform import Kind, Transform
from .planes import Planes


class Compressed(NamedTuple):
    """`ratio` and `psnr` have one value for each image of a batch, over all its channels."""

    image: Any  # rebuilt from the coefficients that are kept
    support: Any  # which those are, block by block; padded to whole blocks
    ratio: Any  # pixels for each coefficient kept
    psnr: Any  # dB


def _blockwise(backend: Backend, planes: Array, block: tuple[int, int], kind: Kind) -> Array:
    """The orthonormal DCT, or its inverse, of every block."""
    rows, columns = planes.shape[-2:]
    weight, precision = math.sqrt(0.5 if kind == Kind.DCT2 else 2), precision_of(planes.dtype)
    plans = [
        Transform(kind, n, axis, precision, scale=(2 * n) ** -0.5, first_weight=weight)
        for n, axis in ((block[1], 3), (block[0], 1))
    ]
    return chain(backend, planes.reshape(-1, block[0], columns // block[1], block[1]), plans).reshape(
        *planes.shape[:-2], rows, columns
    )


def _largest(backend: Backend, sizes: Array, image_axes: int, fraction: float) -> Array:
    """Exactly that fraction of each image's coefficients, ties or not."""
    flat = sizes.reshape(*sizes.shape[:-image_axes], math.prod(sizes.shape[-image_axes:]))
    count = max(1, round(fraction * flat.shape[-1]))
    least = backend.xp.sort(flat, axis=-1)[..., -count, None]
    larger, tied = flat > least, flat == least
    return (
        larger | (tied & (backend.xp.cumsum(tied, axis=-1) <= count - larger.sum(axis=-1, keepdims=True)))
    ).reshape(sizes.shape)


def dct_compress(
    image: ArrayLike,
    *,
    threshold: float | None = None,
    keep: float | None = None,
    block: int | None = None,
    peak: float | None = None,
    channel_axis: int | None = None,
) -> Compressed:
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
    planes = Planes(image, channel_axis, lazy=False)
    dtype, (rows, columns), image_axes = planes.data.dtype, planes.shape, 2 + (channel_axis is not None)
    if dtype.kind == "c":
        raise TypeError(f"image must be real, got dtype {dtype}")
    if (threshold is None) == (keep is None):
        raise ValueError(f"give exactly one of threshold and keep, got threshold={threshold} and keep={keep}")
    amount = (
        arguments.not_negative("threshold", threshold) if keep is None else arguments.positive("keep", keep)
    )
    if keep is not None and amount > 1:
        raise ValueError(f"keep must be a fraction of at most 1, got {keep}")
    sides = planes.shape if block is None else (arguments.integer("block", block, 1), int(block))
    if peak is not None or (dtype.kind in "iu" and dtype.itemsize <= 2):
        peak = np.iinfo(dtype).max if peak is None else arguments.positive("peak", peak)

    with Call(image, planes.data) as call, np.errstate(divide="ignore", invalid="ignore"):
        backend, xp, each_image = call.backend, call.backend.xp, tuple(range(-image_axes, 0))
        x = call.take(planes.view, precision_of(dtype, SINGLE).real)
        margins = [(0, 0)] * (x.ndim - 2) + [(0, -rows % sides[0]), (0, -columns % sides[1])]
        coefficients = _blockwise(backend, xp.pad(x, margins, "edge"), sides, Kind.DCT2)
        support = (
            abs(coefficients) >= amount
            if keep is None
            else _largest(backend, abs(coefficients), image_axes, amount)
        )
        rebuilt = _blockwise(backend, coefficients * support, sides, Kind.DCT3)[..., :rows, :columns]
        ratio = math.prod(x.shape[-image_axes:]) / support.sum(axis=each_image)
        error = ((rebuilt - x) ** 2).mean(axis=each_image, dtype=np.float64)
        psnr = 10 * xp.log10((peak or abs(x).max(axis=each_image)) ** 2 / error)
        return Compressed(*map(call.give, (planes.restored(rebuilt), planes.restored(support), ratio, psnr)))

"""Undoes a known blur, round by round."""

from collections.abc import Sequence

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.images.deconvolution import RichardsonLucy
from .._core.maths.precision import SINGLE, precision_of
from .._core.maths.twiddles import Table
from .planes import check_real, kernel_values, pad_mode, planes_for_kernel

_ROUNDING = 1e-6  # A PSF that came from a transform may dip below zero by this share of its peak.


def unit_psf(psf: ArrayLike) -> Table:
    """Check a PSF, and scale it so that it keeps all the light."""
    weights = kernel_values(psf, "psf", real=True)
    if weights.max() <= 0 or weights.min() < -_ROUNDING * weights.max():
        found = f"values from {weights.min():.4g} to {weights.max():.4g}"
        raise ValueError(f"psf must have no negative values and some positive ones, got {found}")
    weights = weights.clip(min=0)
    return np.asarray(weights / weights.sum())


@entry("image")
def _richardson_lucy(
    image: Array, psf: Option, num_iter: Option, boundary: Option, channel_axis: Option, axes: Option
) -> Request:
    check_real(image)
    weights = unit_psf(psf)
    operation = RichardsonLucy(
        frozen(weights),
        arguments.integer("num_iter", num_iter, 1),
        pad_mode(boundary),
        planes_for_kernel(image.shape, channel_axis, axes, weights.shape, "psf").order,
        image.dtype,
        precision_of(image.dtype, SINGLE).real,
    )
    return Request(operation)


@preparable
def richardson_lucy(
    image: ArrayT | Numbers,
    psf: ArrayLike,
    num_iter: int = 50,
    *,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Undo a known blur of an image that counts light, by Richardson and Lucy's iteration.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
        Real, in any unit. Negative pixels count as zero.
    psf : array_like, two axes or three
        The blur's kernel, as for `convolve`, with no negative values. Its scale does not matter. With three
        axes, the image is a volume.
    num_iter : int
        More rounds give more detail, and more noise.
    boundary : {"reflect", "mirror", "nearest", "wrap", "constant"}
        As for `convolve`. "constant" gives `skimage.restoration.richardson_lucy` with ``clip=False``, whose
        border is dark and rings.
    channel_axis, axes, out
        As for `convolve`.

    Returns
    -------
    array
        Of the shape and in the unit of `image`. It is never negative, and is not clipped above.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.richardson_lucy([[0.0, 2.0, 4.0, 2.0, 0.0]], [[1, 2, 1]]).round(2)
    array([[0., 0., 8., 0., 0.]])
    """
    return _richardson_lucy(image, psf, num_iter, boundary, channel_axis, axes, out=out)

"""Finds how far an image has moved, and moves it."""

from collections.abc import Sequence
from typing import Literal, overload

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.images.registration import Registration, register
from .._core.images.shift import Shift
from .._core.maths.precision import SINGLE, precision_of
from .planes import pad_mode, planes_of


@entry("a", "b")
def _phase_correlate(a: Array, b: Array, return_score: Option, channel_axis: Option, axes: Option) -> Request:
    first, second = planes_of(a.shape, channel_axis, "a", axes), planes_of(b.shape, channel_axis, "b", axes)
    if first.size != second.size:
        raise ValueError(f"a and b must have the same rows and columns, got {first.size} and {second.size}")
    shapes = (tuple(x.shape[axis] for axis in planes.order) for x, planes in ((a, first), (b, second)))
    batch_shape(*shapes, axes=len(first.size))
    options = Registration(
        (first.order, second.order),
        len(first.size),
        has_channels=channel_axis is not None,
        dtype=precision_of(a.dtype, SINGLE).real,
        returns_score=arguments.flag("return_score", return_score),
    )
    return Request(Composite(register, (options,), (a.dtype, b.dtype)))


@overload
def phase_correlate(
    a: ArrayT | Numbers,
    b: ArrayLike,
    *,
    return_score: Literal[False] = False,
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
) -> ArrayT: ...
@overload
def phase_correlate(
    a: ArrayT | Numbers,
    b: ArrayLike,
    *,
    return_score: Literal[True],
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
) -> tuple[ArrayT, ArrayT]: ...
def phase_correlate(
    a: ArrayT | Numbers,
    b: ArrayLike,
    *,
    return_score: bool = False,
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
) -> ArrayT | tuple[ArrayT, ArrayT]:
    """How far `b` is shifted from `a`, to a thousandth of a pixel where the scene allows.

    Parameters
    ----------
    a, b : array_like, shape (..., rows, columns)
        Of one size; their other axes broadcast. They may be periodic, or crops of one scene, and may differ
        in brightness and contrast.
    return_score : bool
        Also say how well they match.
    channel_axis : int, optional
        An axis of colours, which share one shift.
    axes : sequence of int, optional
        Two axes, or three for volumes. Default: the last two besides `channel_axis`.

    Returns
    -------
    shift : real array, shape (..., 2) or (..., 3)
        Pixels along each axis, such that ``b = roll(a, shift)``, each within half the image.
        It is 0 along an axis on which nothing varies, and NaN if a pixel is.
    score : real array, shape (...)
        Only with `return_score`. It is 1 if every frequency that stands out from the noise agrees on the
        shift, and 0 for a flat image. Unrelated images of 256 x 256 get up to about 0.3, and smaller
        ones more.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> a = np.random.default_rng(0).random((32, 32))
    >>> image.phase_correlate(a, np.roll(a, (3, -5), axis=(0, 1)))
    array([ 3., -5.])
    """
    result: ArrayT | tuple[ArrayT, ArrayT] = _phase_correlate(a, b, return_score, channel_axis, axes)
    return result


@entry("image", "shift", call_name="image.shift")
def _shift(image: Array, shift: Array, boundary: Option, channel_axis: Option, axes: Option) -> Request:
    if shift.dtype.kind == "c":
        raise TypeError(f"shift must be real, got dtype {shift.dtype}")
    count = 3 if shift.shape[-1:] == (3,) else 2
    planes, has_channels = (
        planes_of(image.shape, channel_axis, axes=axes, count=count),
        channel_axis is not None,
    )
    count = len(planes.size)
    if shift.shape[-1:] != (count,):
        raise ValueError(f"shift must have {count} values along its last axis, got shape {shift.shape}")
    batch = tuple(image.shape[axis] for axis in planes.order[: -count - has_channels])
    added = len(batch_shape((*batch, count), shift.shape)) - len(batch)
    order = (*range(added), *(axis + added for axis in planes.order))
    dtype = precision_of(image.dtype, SINGLE).like(image.dtype)
    return Request(
        Shift(order, count, has_channels, pad_mode(boundary), (image.dtype, np.dtype(float)), dtype)
    )


@preparable
def shift(
    image: ArrayT | Numbers,
    shift: ArrayLike,
    *,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Move images by any fraction of a pixel, without the blur of a spline.

    ``shift(b, -phase_correlate(a, b))`` aligns `b` with `a`. The interpolation is band-limited, so an edge
    that is sharper than a pixel rings.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    shift : array_like, shape (..., 2) or (..., 3)
        Pixels along each axis, as for `numpy.roll`. Its other axes broadcast with the batch.
    boundary : {"reflect", "mirror", "nearest", "wrap", "constant"}
        What moves in, as for `convolve`. The constant is 0.
    channel_axis, out
        As for `convolve`.
    axes : sequence of int, optional
        Default: the last ones besides `channel_axis`, as many as a shift has values.

    Returns
    -------
    array
        Of the shape of `image`, with the batch that it shares with `shift`.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.shift([[1.0, 2.0, 3.0, 4.0]], (0, 2)).round(6)
    array([[2., 1., 1., 2.]])
    """
    return _shift(image, shift, boundary, channel_axis, axes, out=out)

"""Finds where a template lies in an image."""

from collections.abc import Sequence
from operator import gt

import numpy as np

from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.images.matching import TemplateMatch
from .._core.maths.precision import SINGLE, precision_of
from .planes import check_real, kernel_values, planes_for_kernel


@entry("image")
def _match_template(image: Array, template: Option, axes: Option) -> Request:
    check_real(image)
    values = kernel_values(template, "template", real=True)
    planes = planes_for_kernel(image.shape, None, axes, values.shape, "template")
    if any(map(gt, values.shape, planes.size)):
        raise ValueError(f"template must not be larger than the image, got {values.shape} and {planes.size}")
    values -= values.flat[0]  # This makes a flat template exactly zero, which its mean might not.
    values -= values.mean()
    taps = frozen(np.flip(values) / (np.linalg.norm(values.ravel()) or 1))
    return Request(TemplateMatch(taps, planes.order, image.dtype, precision_of(image.dtype, SINGLE).real))


@preparable
def match_template(
    image: ArrayT | Numbers, template: ArrayLike, *, axes: Sequence[int] | None = None, out: ArrayLike = None
) -> ArrayT:
    """The correlation coefficient of a template with each patch, as `skimage.feature.match_template`.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
        Real. An offset, however large, costs no accuracy.
    template : array_like, two axes or three
        No larger than the image. A third axis is a volume's depth, or the colours.
    axes, out
        As for `convolve`.

    Returns
    -------
    array, shape (..., rows - template's rows + 1, columns - template's columns + 1)
        From -1 to 1, for the patch whose first pixel is at that place. It is 0 where the patch or the
        template is flat, to within the rounding of the image's range.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> scene = np.random.default_rng(0).random((40, 50))
    >>> scores = image.match_template(scene, scene[10:18, 30:38])
    >>> [int(place) for place in np.unravel_index(scores.argmax(), scores.shape)]
    [10, 30]
    """
    return _match_template(image, template, axes, out=out)

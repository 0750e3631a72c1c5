"""How an image's power is spread from coarse detail to fine."""

from collections.abc import Sequence

from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.route import Request, entry
from .._core.images.radial import RadialSpectrum, ring_frequencies
from .._core.maths.precision import SINGLE, precision_of
from .planes import planes_of


@entry("image")
def _radial_spectrum(image: Array, channel_axis: Option, axes: Option) -> Request:
    planes, precision = planes_of(image.shape, channel_axis, axes=axes), precision_of(image.dtype, SINGLE)
    operation = RadialSpectrum(planes.order, len(planes.size), image.dtype, precision.like(image.dtype))
    return Request(operation, coordinates=lambda _: (frozen(ring_frequencies(planes.size)),))


def radial_spectrum(
    image: ArrayT | Numbers, *, channel_axis: int | None = None, axes: Sequence[int] | None = None
) -> tuple[ArrayT, ArrayT]:
    """The mean power at each distance from zero frequency. No window is applied, and no mean is removed.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    channel_axis : int, optional
        An axis of colours, each of which gets its own spectrum.
    axes : sequence of int, optional
        Two axes, or three for a volume. Default: the last two besides `channel_axis`.

    Returns
    -------
    frequencies : array, shape (n // 2 + 1,)
        Cycles per pixel from 0 to 0.5, in steps of ``1 / n``, where `n` is the image's shortest side.
    power : array, shape (..., n // 2 + 1)
        The mean of ``abs(DFT) ** 2 / pixels`` over the bins that are nearest to each frequency. White noise
        gives its variance.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> stripes = np.tile([1.0, 0.0, -1.0, 0.0], (16, 4))
    >>> frequencies, power = image.radial_spectrum(stripes)
    >>> float(frequencies[power.argmax()])
    0.25
    """
    results: tuple[ArrayT, ArrayT] = _radial_spectrum(image, channel_axis, axes)
    return results

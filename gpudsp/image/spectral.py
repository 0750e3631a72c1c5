"""Filters that multiply the whole image's spectrum."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.filters.whole import Period
from .._core.images.spectral import Response, SpectralFilter, frequency_grid
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from .planes import Planes, kernel_values, pad_mode, planes_for_kernel, planes_of
from .responses import KINDS, Edge, Notches, Ring, Sampled, Wiener

_PASS, _STOP = False, True


def _period(size: Shape, boundary: Option) -> Period:
    """Wrapped and reflected images are exactly periodic. The others get half an image on each side."""
    mode = pad_mode(boundary)
    if mode == "wrap":
        return Period(size, mode)
    unrepeated_edges = 2 if mode == "reflect" else 0
    return Period(tuple(max(1, 2 * length - unrepeated_edges) for length in size), mode)


class _Layout(NamedTuple):
    """The options that all these filters end with. A stored graph may lack the last."""

    boundary: Option
    channel_axis: Option
    axes: Option = None

    def planes(self, image: Array, count: int = 2) -> Planes:
        return planes_of(image.shape, self.channel_axis, axes=self.axes, count=count)


def _filter(image: Array, response: Response, layout: _Layout, count: int = 2) -> Request:
    planes, precision = layout.planes(image, count), precision_of(image.dtype, SINGLE)
    samples, result_dtype = sample_dtype(image.dtype, precision), precision.like(image.dtype)
    period = _period(planes.size, layout.boundary)
    operation = SpectralFilter(response, planes.order, period, samples, result_dtype)
    return Request(operation, lambda shape: planes.size_in(shape) == planes.size)


def _evaluated(response: Callable[..., ArrayLike], grid: Shape) -> Table:
    with np.errstate(divide="ignore", over="ignore"):
        gains = host_numbers(response(*frequency_grid(grid)), "response")
    try:
        return np.broadcast_to(gains, grid)
    except ValueError:
        raise ValueError(f"response must broadcast to the grid's shape {grid}, got {gains.shape}") from None


@entry("image", call_name="image.filter_spectrum")
def _filter_spectrum(image: Array, response: Option, *rest: Option) -> Request:
    layout = _Layout(*rest)
    if callable(response):
        gains = _evaluated(response, _period(layout.planes(image).size, layout.boundary).shape)
    else:
        gains = host_numbers(response, "response")
        size = layout.planes(image, 3 if gains.ndim == 3 else 2).size
        if gains.shape != size:
            raise ValueError(f"response must have the image's shape {size}, got {gains.shape}")
    return _filter(image, Sampled(frozen(gains)), layout, gains.ndim)


@preparable
def filter_spectrum(
    image: ArrayT | Numbers,
    response: ArrayLike | Callable[..., ArrayLike],
    *,
    boundary: str = "wrap",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Multiply the spectrum of an image or a volume by a response.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    response : array_like of shape (rows, columns), or callable
        Gains in FFT order, or a function of a column `fy` and a row `fx` of frequencies, as NumPy arrays.
    boundary : {"wrap", "reflect", "mirror", "nearest", "constant"}
        As for `convolve`. All but "wrap" work on four times the area, and the last two continue for only
        half an image before they wrap.
    channel_axis, out
        As for `convolve`.
    axes : sequence of int, optional
        Two axes, or three for a volume. Default: the last two besides `channel_axis`, or three if an array of
        gains has three. For a volume, a function takes `fz`, `fy` and `fx`.

    Returns
    -------
    array
        Of the shape of `image`. A real image gives the real part of the result.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.filter_spectrum([[1.0, 3.0]], lambda fy, fx: fx == 0)
    array([[2., 2.]])
    """
    return _filter_spectrum(image, response, boundary, channel_axis, axes, out=out)


def _edge(kind: Option, order: Option) -> Edge:
    edge = Edge(arguments.choice("kind", kind, KINDS), arguments.positive("order", order))
    if edge.kind != "butterworth" and edge.order != 2:
        raise ValueError(f'order goes with kind="butterworth", got order={order} and kind={kind!r}')
    return edge


@entry("image", call_name="image.lowpass")
def _disc(
    image: Array, is_stop: bool, cutoff: Option, kind: Option, order: Option, *layout: Option
) -> Request:
    return _filter(
        image, Ring(0, arguments.positive("cutoff", cutoff), _edge(kind, order), is_stop), _Layout(*layout)
    )


@entry("image", call_name="image.bandpass")
def _ring(
    image: Array, is_stop: bool, low: Option, high: Option, kind: Option, order: Option, *layout: Option
) -> Request:
    if arguments.positive("low", low) >= arguments.positive("high", high):
        raise ValueError(f"low must be below high={high}, got {low}")
    return _filter(image, Ring(float(low), float(high), _edge(kind, order), is_stop), _Layout(*layout))


@entry("image", call_name="image.notch")
def _notch(
    image: Array, frequencies: Option, radius: Option, kind: Option, order: Option, *rest: Option
) -> Request:
    layout, centres = _Layout(*rest), np.atleast_2d(host_numbers(frequencies, "frequencies", real=True))
    count = len(layout.planes(image).size)
    if centres.shape[1:] != (count,):
        wanted = (
            "(fy, fx) or a sequence of such pairs" if count == 2 else "(fz, fy, fx) or a sequence of those"
        )
        raise ValueError(f"frequencies must be {wanted}, got shape {np.shape(frequencies)}")
    places = tuple(map(tuple, centres.tolist()))
    return _filter(
        image, Notches(places, arguments.positive("radius", radius), _edge(kind, order)), layout, count
    )


@entry("image", call_name="image.wiener")
def _wiener(image: Array, psf: Option, balance: Option, regularizer: Option, *rest: Option) -> Request:
    regularizer = arguments.choice("regularizer", regularizer, ("laplacian", "identity"))
    layout, blur = _Layout(*rest), frozen(kernel_values(psf, "psf"))
    count = len(planes_for_kernel(image.shape, layout.channel_axis, layout.axes, blur.shape, "psf").size)
    return _filter(
        image, Wiener(blur, arguments.not_negative("balance", balance), regularizer), layout, count
    )


@preparable
def lowpass(
    image: ArrayT | Numbers,
    cutoff: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Keep the frequencies inside a circle.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    cutoff : float
        The radius in cycles per pixel; 0.5 is the Nyquist frequency.
    kind : {"butterworth", "gaussian", "ideal"}
        With ``d = radius / cutoff``, the gain is ``(1 + d ** (2 * order)) ** -0.5``, which is 0.707 at the
        cutoff; ``exp(-d ** 2 / 2)``; or 1 up to the cutoff.
    order : float
        Of the Butterworth filter.
    boundary, channel_axis, axes, out
        As for `filter_spectrum`.

    Returns
    -------
    array
        Of the shape of `image`.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.lowpass([[0.0, 4.0, 0.0, 4.0]], 0.1, kind="ideal", boundary="wrap")
    array([[2., 2., 2., 2.]])
    """
    return _disc(image, _PASS, cutoff, kind, order, boundary, channel_axis, axes, out=out)


@preparable
def highpass(
    image: ArrayT | Numbers,
    cutoff: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Keep the frequencies outside a circle.

    Parameters
    ----------
    image, cutoff, kind, order, boundary, channel_axis, axes, out
        As for `lowpass`. The Butterworth gain is again 0.707 at the cutoff; the others are one minus the
        low-pass gain.

    Returns
    -------
    array
        Of the shape of `image`.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.highpass([[0.0, 4.0, 0.0, 4.0]], 0.1, kind="ideal", boundary="wrap")
    array([[-2.,  2., -2.,  2.]])
    """
    return _disc(image, _STOP, cutoff, kind, order, boundary, channel_axis, axes, out=out)


@preparable
def bandpass(
    image: ArrayT | Numbers,
    low: float,
    high: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Keep a ring of frequencies.

    Parameters
    ----------
    low, high : float
        Its radii in cycles per pixel. At each, the gain is that of `lowpass` at its cutoff.
    image, kind, order, boundary, channel_axis, axes, out
        As for `lowpass`.

    Returns
    -------
    array
        Of the shape of `image`.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.bandpass([[8.0, 4.0, 0.0, 4.0]], 0.2, 0.3, boundary="wrap").round(1) + 0
    array([[ 4.,  0., -4.,  0.]])
    """
    return _ring(image, _PASS, low, high, kind, order, boundary, channel_axis, axes, out=out)


@preparable
def bandstop(
    image: ArrayT | Numbers,
    low: float,
    high: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Remove a ring of frequencies.

    Parameters
    ----------
    image, low, high, kind, order, boundary, channel_axis, axes, out
        As for `bandpass`.

    Returns
    -------
    array
        Of the shape of `image`.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.bandstop([[8.0, 4.0, 0.0, 4.0]], 0.2, 0.3, kind="ideal", boundary="wrap")
    array([[4., 4., 4., 4.]])
    """
    return _ring(image, _STOP, low, high, kind, order, boundary, channel_axis, axes, out=out)


@preparable
def notch(
    image: ArrayT | Numbers,
    frequencies: ArrayLike,
    radius: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Remove periodic patterns, such as stripes or a halftone screen.

    Parameters
    ----------
    frequencies : array_like, shape (2,) or (notches, 2)
        ``(fy, fx)`` of each in cycles per pixel, or ``(fz, fy, fx)`` with three `axes`. Their negatives are
        removed too.
    radius : float
        Of each notch, which has the shape of `highpass`.
    image, kind, order, boundary, channel_axis, axes, out
        As for `lowpass`.

    Returns
    -------
    array
        Of the shape of `image`.

    Examples
    --------
    >>> from gpudsp import image
    >>> image.notch([[8.0, 4.0, 0.0, 4.0]], (0, 0.25), 0.01, kind="ideal", boundary="wrap")
    array([[4., 4., 4., 4.]])
    """
    return _notch(image, frequencies, radius, kind, order, boundary, channel_axis, axes, out=out)


@preparable
def wiener(
    image: ArrayT | Numbers,
    psf: ArrayLike,
    balance: float,
    *,
    regularizer: str = "laplacian",
    boundary: str = "wrap",
    channel_axis: int | None = None,
    axes: Sequence[int] | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Undo a known blur with the gain ``conj(H) / (abs(H) ** 2 + balance * abs(R) ** 2)``.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    psf : array_like, two axes or three
        The blur's kernel, as for `convolve`. With three axes, the image is a volume.
    balance : float
        Larger values trade sharpness for less noise. 0 is the inverse filter.
    regularizer : {"laplacian", "identity"}
        ``R``. The first penalises roughness, as `skimage.restoration.wiener` does. With the second,
        `balance` is the ratio of noise power to signal power.
    boundary, channel_axis, axes, out
        As for `filter_spectrum`.

    Returns
    -------
    array
        Of the shape of `image`, and not clipped.

    Examples
    --------
    >>> from gpudsp import image
    >>> blurred = image.convolve([[0.0, 9.0, 0.0]], [[1, 4, 1]], boundary="wrap")
    >>> image.wiener(blurred, [[1, 4, 1]], 0).round(6) + 0
    array([[0., 9., 0.]])
    """
    return _wiener(image, psf, balance, regularizer, boundary, channel_axis, axes, out=out)

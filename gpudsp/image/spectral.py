"""Filters that multiply the whole image's spectrum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, host_numbers
from .._core.backends.base import Backend
from .._core.dispatch import perform
from .._core.operations.planes import aligned, filter_whole
from .._core.plans.filtering import HostTaps
from .._core.plans.precision import precision_of
from .._core.plans.twiddles import Table
from ..fft import fftfreq
from .planes import Planes, Shape, kernel_values, pad_mode
from .responses import KINDS, Edge, Notches, Ring, Wiener, kernel_gain

Response = Callable[[Table, Table], ArrayLike] | Ring | Notches | Wiener


def _period(shape: Shape, mode: str) -> Shape:
    """Wrapped and reflected images are exactly periodic. The others get half an image on each side."""
    height, width = (n if mode == "wrap" else max(1, 2 * n - 2 * (mode == "reflect")) for n in shape)
    return height, width


def _sampled(response: Response, shape: Shape, period: Shape, is_complex: bool) -> Table:
    with np.errstate(divide="ignore", over="ignore"):
        values = host_numbers(response(fftfreq(period[0])[:, None], fftfreq(period[1])[None, :]), "response")
    try:
        values = np.broadcast_to(values, period)
    except ValueError:
        raise ValueError(
            f"response must broadcast to the grid's shape {period}, got {values.shape}"
        ) from None
    if not is_complex:  # the part of the response that keeps a real image real
        bins = np.arange(period[1] // 2 + 1)
        values = (values[:, : len(bins)] + values[-np.arange(period[0])[:, None], -bins].conj()) / 2
    return aligned(values, shape, period)


def _filter(planes: Planes, response: Response, boundary: Any, out: ArrayLike, is_value: bool = True) -> Any:
    mode = pad_mode(boundary)
    shape, period = planes.shape, _period(planes.shape, mode)

    def apply(backend: Backend, x: Array, result: Array) -> None:
        dtype, grid = (
            precision_of(result.dtype).complex,
            (response, shape, period, x.dtype.kind == "c"),
        )
        table = backend.table(_sampled, dtype, *grid) if is_value else backend.adopt(_sampled(*grid), dtype)
        filter_whole(backend, x, table, period[1], mode, result)

    return perform(planes.operation(apply), planes.original, planes.data, out)


def filter_spectrum(
    image: ArrayLike,
    response: ArrayLike | Response,
    *,
    boundary: str = "wrap",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Multiply the image's 2D spectrum by a response, in three passes.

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
    planes = Planes(image, channel_axis)
    if callable(response):
        return _filter(planes, response, boundary, out, is_value=False)
    gains = host_numbers(response, "response")
    if gains.shape != planes.shape:
        raise ValueError(f"response must have the image's shape {planes.shape}, got {gains.shape}")

    def resampled(fy: Table, fx: Table) -> Table:
        is_own_grid = (fy.size, fx.size) == gains.shape
        return np.asarray(gains if is_own_grid else kernel_gain(np.fft.fftshift(np.fft.ifft2(gains)), fy, fx))

    return _filter(planes, resampled, boundary, out, is_value=False)


def _edge(kind: Any, order: Any) -> Edge:
    edge = Edge(arguments.choice("kind", kind, KINDS), arguments.positive("order", order))
    if edge.kind != "butterworth" and edge.order != 2:
        raise ValueError(f'order goes with kind="butterworth", got order={order} and kind={kind!r}')
    return edge


def _band(low: Any, high: Any) -> tuple[float, float]:
    if arguments.positive("low", low) >= arguments.positive("high", high):
        raise ValueError(f"low must be below high={high}, got {low}")
    return float(low), float(high)


def lowpass(
    image: ArrayLike,
    cutoff: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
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
    boundary, channel_axis, out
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
    return _filter(
        Planes(image, channel_axis),
        Ring(0, arguments.positive("cutoff", cutoff), _edge(kind, order), False),
        boundary,
        out,
    )


def highpass(
    image: ArrayLike,
    cutoff: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Keep the frequencies outside a circle.

    Parameters
    ----------
    image, cutoff, kind, order, boundary, channel_axis, out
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
    return _filter(
        Planes(image, channel_axis),
        Ring(0, arguments.positive("cutoff", cutoff), _edge(kind, order), True),
        boundary,
        out,
    )


def bandpass(
    image: ArrayLike,
    low: float,
    high: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Keep a ring of frequencies.

    Parameters
    ----------
    low, high : float
        Its radii in cycles per pixel. At each, the gain is that of `lowpass` at its cutoff.
    image, kind, order, boundary, channel_axis, out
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
    return _filter(
        Planes(image, channel_axis), Ring(*_band(low, high), _edge(kind, order), False), boundary, out
    )


def bandstop(
    image: ArrayLike,
    low: float,
    high: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Remove a ring of frequencies.

    Parameters
    ----------
    image, low, high, kind, order, boundary, channel_axis, out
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
    return _filter(
        Planes(image, channel_axis), Ring(*_band(low, high), _edge(kind, order), True), boundary, out
    )


def notch(
    image: ArrayLike,
    frequencies: ArrayLike,
    radius: float,
    *,
    kind: str = "butterworth",
    order: float = 2,
    boundary: str = "reflect",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Remove periodic patterns, such as stripes or a halftone screen.

    Parameters
    ----------
    frequencies : array_like, shape (2,) or (notches, 2)
        ``(fy, fx)`` of each, in cycles per pixel. Their negatives are removed too.
    radius : float
        Of each notch, which has the shape of `highpass`.
    image, kind, order, boundary, channel_axis, out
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
    centres = np.atleast_2d(host_numbers(frequencies, "frequencies", real=True))
    if centres.shape[1:] != (2,):
        raise ValueError(
            f"frequencies must be (fy, fx) or a sequence of such pairs, got shape {np.shape(frequencies)}"
        )
    response = Notches(
        tuple(map(tuple, centres.tolist())), arguments.positive("radius", radius), _edge(kind, order)
    )
    return _filter(Planes(image, channel_axis), response, boundary, out)


def wiener(
    image: ArrayLike,
    psf: ArrayLike,
    balance: float,
    *,
    regularizer: str = "laplacian",
    boundary: str = "wrap",
    channel_axis: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """Undo a known blur with the gain ``conj(H) / (abs(H) ** 2 + balance * abs(R) ** 2)``.

    Parameters
    ----------
    image : array_like, shape (..., rows, columns)
    psf : array_like, two axes
        The blur's kernel, as for `convolve`.
    balance : float
        Larger values trade sharpness for less noise. 0 is the inverse filter.
    regularizer : {"laplacian", "identity"}
        ``R``. The first penalises roughness, as `skimage.restoration.wiener` does. With the second,
        `balance` is the ratio of noise power to signal power.
    boundary, channel_axis, out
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
    regularizer = arguments.choice("regularizer", regularizer, ("laplacian", "identity"))
    response = Wiener(
        HostTaps.of(kernel_values(psf, "psf")), arguments.not_negative("balance", balance), regularizer
    )
    return _filter(Planes(image, channel_axis), response, boundary, out)

"""Convolution and correlation, with SciPy's signatures."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, host_numbers, to_host
from .._core.dispatch import Call
from .._core.operations.direct_filter import direct_filter
from .._core.operations.planes import convolve_planes
from .._core.plans.filtering import Extent
from .._core.plans.precision import DOUBLE
from .linear import accept_pair, check_one_covers, convolve_nd, floating_type, in_type
from .modes import MODES, kept_part

_PAD_MODES = {
    "fill": "constant",
    "pad": "constant",
    "wrap": "wrap",
    "circular": "wrap",
    "symm": "symmetric",
    "symmetric": "symmetric",
}


def _flipped(b: Array) -> Array:
    flipped = b[(slice(None, None, -1),) * b.ndim] if b.ndim else b
    return flipped.conj() if b.dtype.kind == "c" else flipped


def _by_method(in1: ArrayLike, a: Array, b: Array, mode: str, method: str) -> Any:
    method = arguments.choice("method", method, ("auto", "direct", "fft"))
    if a.size == 0 or b.size == 0:
        raise ValueError(f"in1 and in2 must not be empty, got shapes {a.shape} and {b.shape}")
    if mode == "valid":
        check_one_covers(a.shape, b.shape)
    return convolve_nd(in1, a, b, mode, None, method, np.result_type(a.dtype, b.dtype))


def convolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", method: str = "auto") -> Any:
    """Convolve two arrays over all their axes, as `scipy.signal.convolve`.

    Parameters
    ----------
    in1, in2 : array_like
        With the same number of axes. Along an axis where one has length 1, the other is a batch.
    mode : {"full", "same", "valid"}
        Every overlap; the middle, of the shape of `in1`; or only where one covers the other.
    method : {"auto", "direct", "fft"}
        With "direct" a NaN reaches only the outputs that depend on it.

    Returns
    -------
    array
        Of the inputs' common dtype. Integers are exact by every method, and wrap round as in SciPy.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.convolve([2, 3], [1, -4, 5])
    array([ 2, -5, -2, 15])
    """
    return _by_method(in1, *accept_pair(in1, in2), mode, method)


def correlate(in1: ArrayLike, in2: ArrayLike, mode: str = "full", method: str = "auto") -> Any:
    """Convolve with the reversed conjugate of `in2`, as `scipy.signal.correlate`.

    Parameters
    ----------
    in1, in2, mode, method
        As for `convolve`.

    Returns
    -------
    array
        In mode "full", lag 0 is at index ``len(in2) - 1``.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.correlate([0, 1, 2, 0], [1, 2], "valid")
    array([2, 5, 2])
    """
    a, b = accept_pair(in1, in2)
    return _by_method(in1, a, _flipped(b), mode, method)


def fftconvolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", axes: Any = None) -> Any:
    """Convolve in floating point, as `scipy.signal.fftconvolve`, by whichever method is fastest.

    Parameters
    ----------
    in1, in2, mode
        As for `convolve`.
    axes : int or sequence of int, optional
        The axes to convolve over; the others broadcast. Default: all.

    Returns
    -------
    array
        In single precision if both inputs are.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> signal.fftconvolve(np.ones((4, 100)), np.ones((1, 9)), "same", axes=1).shape
    (4, 100)
    """
    a, b = accept_pair(in1, in2)
    return convolve_nd(in1, a, b, mode, axes, "auto", floating_type(a.dtype, b.dtype))


def oaconvolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", axes: Any = None) -> Any:
    """As `scipy.signal.oaconvolve`. It is `fftconvolve`, which already works in blocks where that is faster.

    Parameters
    ----------
    in1, in2, mode, axes
        As for `fftconvolve`.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> signal.oaconvolve(np.ones(10000), np.ones(300), "valid").shape
    (9701,)
    """
    return fftconvolve(in1, in2, mode, axes)


def _planes(in1: ArrayLike, a: Array, b: Array, mode: str, boundary: str, fillvalue: Any, late: bool) -> Any:
    """With `late`, mode "same" takes the later of an even kernel's two middles."""
    if a.ndim != 2 or a.size == 0 or b.size == 0:
        raise ValueError(
            f"in1 and in2 must have two axes and not be empty, got shapes {a.shape} and {b.shape}"
        )
    mode, pad_mode = (
        arguments.choice("mode", mode, MODES),
        _PAD_MODES[arguments.choice("boundary", boundary, _PAD_MODES)],
    )
    dtype, fill = np.result_type(a.dtype, b.dtype), host_numbers(fillvalue, "fillvalue")
    if fill.size != 1 or (fill.dtype.kind == "c" and dtype.kind != "c"):
        raise ValueError(f"fillvalue must be one number that suits dtype {dtype}, got {fillvalue!r}")
    with Call(in1, a) as call:
        if mode == "valid":
            check_one_covers(a.shape, b.shape)
            a, b = (a, b) if a.size >= b.size else (b, a)
        parts = [kept_part(mode, length, taps) for length, taps in zip(a.shape, b.shape, strict=True)]
        firsts = [
            taps // 2 if late and mode == "same" else first
            for taps, (first, _) in zip(b.shape, parts, strict=True)
        ]
        if pad_mode == "constant" and fill.any() and mode != "valid":
            margins = [(taps - 1,) * 2 for taps in b.shape]
            a = call.backend.xp.pad(call.take(a, dtype), margins, constant_values=fill.astype(dtype).item())
            firsts = [first + taps - 1 for first, taps in zip(firsts, b.shape, strict=True)]
        extents = Extent(b.shape[0], firsts[0], pad_mode), Extent(b.shape[1], firsts[1], pad_mode)

        def convolve(x: Array, taps: Array, out: Array, method: str) -> None:
            if out.dtype.kind in "fc":
                convolve_planes(
                    call.backend, x, to_host(b).astype(DOUBLE.like(b.dtype)), extents, out, method
                )
            else:
                direct_filter(call.backend, x, taps, extents, out)

        return call.give(in_type(call, a, b, (parts[0][1], parts[1][1]), dtype, "auto", convolve))


def convolve2d(
    in1: ArrayLike, in2: ArrayLike, mode: str = "full", boundary: str = "fill", fillvalue: Any = 0
) -> Any:
    """Convolve two 2D arrays with a border rule, as `scipy.signal.convolve2d`. See also `gpudsp.image`.

    Parameters
    ----------
    in1, in2 : array_like, two axes
        Large kernels go through the FFT, where a NaN spoils its whole tile.
    mode : {"full", "same", "valid"}
    boundary : {"fill", "wrap", "symm"}
        How `in1` continues.
    fillvalue : scalar
        For "fill".

    Returns
    -------
    array
        Of the inputs' common dtype.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.convolve2d([[1, 2], [3, 4]], [[1, 1]], "same", "wrap")
    array([[3, 3],
           [7, 7]])
    """
    return _planes(in1, *accept_pair(in1, in2), mode, boundary, fillvalue, late=False)


def correlate2d(
    in1: ArrayLike, in2: ArrayLike, mode: str = "full", boundary: str = "fill", fillvalue: Any = 0
) -> Any:
    """Correlate two 2D arrays with a border rule, as `scipy.signal.correlate2d`.

    Parameters
    ----------
    in1, in2, mode, boundary, fillvalue
        As for `convolve2d`.

    Returns
    -------
    array
        Of the inputs' common dtype.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.correlate2d([[1, 2], [3, 4]], [[1, 2]], "valid")
    array([[ 5],
           [11]])
    """
    a, b = accept_pair(in1, in2)
    return _planes(in1, a, _flipped(b), mode, boundary, fillvalue, late=True)

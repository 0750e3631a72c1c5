"""Convolution and correlation, with SciPy's signatures."""

from typing import TypeVar, cast

import numpy as np

from .._core.arrays.kinds import ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from ..fft.many_axes import Integers
from .linear import in_floating_point, over_all_axes, with_a_border

_Result = TypeVar("_Result")
_CONVOLVE, _CORRELATE = False, True


def _scalar_if_no_axes(result: _Result) -> _Result:
    array: object = result
    return cast(_Result, array[()]) if isinstance(array, np.ndarray) and array.ndim == 0 else result


@preparable
def convolve(in1: ArrayT | Numbers, in2: ArrayLike, mode: str = "full", method: str = "auto") -> ArrayT:
    """Convolve two arrays over all their axes, as `scipy.signal.convolve`.

    Parameters
    ----------
    in1, in2 : array_like
        With the same number of axes. Along an axis where one has length 1, the other is a batch.
    mode : {"full", "same", "valid"}
        Every overlap; the middle, of the shape of `in1`; or only where one covers the other.
    method : {"auto", "direct", "fft"}
        With "direct" a NaN reaches only the outputs that depend on it. So it does with "auto", for two real
        sequences of which one has at most 1,024 samples.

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
    return _scalar_if_no_axes(over_all_axes(in1, in2, mode, method, _CONVOLVE))


@preparable
def correlate(in1: ArrayT | Numbers, in2: ArrayLike, mode: str = "full", method: str = "auto") -> ArrayT:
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
    return _scalar_if_no_axes(over_all_axes(in1, in2, mode, method, _CORRELATE))


@preparable
def fftconvolve(in1: ArrayT | Numbers, in2: ArrayLike, mode: str = "full", axes: Integers = None) -> ArrayT:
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
    return _scalar_if_no_axes(in_floating_point(in1, in2, mode, axes))


@preparable
def oaconvolve(in1: ArrayT | Numbers, in2: ArrayLike, mode: str = "full", axes: Integers = None) -> ArrayT:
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
    return _scalar_if_no_axes(in_floating_point(in1, in2, mode, axes))


@preparable
def convolve2d(
    in1: ArrayT | Numbers,
    in2: ArrayLike,
    mode: str = "full",
    boundary: str = "fill",
    fillvalue: ArrayLike = 0,
) -> ArrayT:
    """Convolve two 2D arrays with a border rule, as `scipy.signal.convolve2d`. See also `gpudsp.image`.

    Parameters
    ----------
    in1, in2 : array_like, two axes
        A NaN or a fill value in `in1` reaches only the outputs that depend on it.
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
    return with_a_border(in1, in2, mode, boundary, fillvalue, _CONVOLVE)


@preparable
def correlate2d(
    in1: ArrayT | Numbers,
    in2: ArrayLike,
    mode: str = "full",
    boundary: str = "fill",
    fillvalue: ArrayLike = 0,
) -> ArrayT:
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
    return with_a_border(in1, in2, mode, boundary, fillvalue, _CORRELATE)

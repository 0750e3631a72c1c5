"""SciPy's decimation, by either kind of filter."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, DType
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.along import AlongAxis, Subsample, chained
from .._core.engine.route import Request, any_shape, entry
from .._core.maths.precision import DOUBLE, precision_of
from .._core.maths.twiddles import Table
from .polyphase import filtering
from .recursive import negative_axis
from .recursive import zero_phase as recursive_zero_phase
from .sections import Sections, from_polynomials, from_sos, one_way


def _design(ftype: Any, q: int, order: int | None, real: DType) -> Table | Sections:
    """Taps, or a recursive filter."""
    import scipy.signal

    if not isinstance(ftype, scipy.signal.dlti):
        if arguments.choice("ftype", ftype, ("iir", "fir")) == "fir":
            return scipy.signal.firwin(
                (20 * q if order is None else order) + 1, 1 / q, window="hamming"
            ).astype(real)
        return from_sos(
            scipy.signal.cheby1(8 if order is None else order, 0.05, 0.8 / q, output="sos").astype(real)
        )
    roots, ratio = ftype.to_zpk(), ftype.to_tf()
    if len(roots.poles) == 0:
        return np.asarray(ratio.num / ratio.den)
    if np.iscomplexobj(ratio.num) or np.iscomplexobj(ratio.den):
        return from_polynomials(ratio.num, ratio.den)
    return from_sos(scipy.signal.zpk2sos(roots.zeros, roots.poles, roots.gain).astype(real))


@entry("x", call_name="signal.decimate")
def _decimate(x: Array, q: Option, n: Option, ftype: Option, axis: Option, zero_phase: Option) -> Request:
    q, axis = arguments.count("q", q, 1), negative_axis(x, axis)
    order, has_no_delay = (
        None if n is None else arguments.count("n", n, 0),
        arguments.flag("zero_phase", zero_phase),
    )
    design = _design(ftype, q, order, DOUBLE.real if x.dtype == np.float16 else precision_of(x.dtype).real)
    if not isinstance(design, Sections):
        first = (len(design) - 1) // 2 if has_no_delay else 0
        return Request(filtering(x.dtype, axis, design, 1, q, first, q - 1), any_shape)
    request = (
        recursive_zero_phase(x, axis, design, "ftype")
        if has_no_delay
        else Request(one_way(design, x.dtype, axis), any_shape)
    )
    assert isinstance(request.operation, AlongAxis)
    return request._replace(
        operation=chained(request.operation, Subsample(axis, request.operation.dtype, step=q))
    )


def decimate(
    x: ArrayT | Numbers,
    q: int,
    n: int | None = None,
    ftype: Any = "iir",
    axis: int = -1,
    zero_phase: bool = True,
    *,
    out: ArrayLike = None,
) -> ArrayT:
    """Filter against aliasing and keep every `q`-th sample, as `scipy.signal.decimate`.

    Parameters
    ----------
    x : array_like
    q : int
    n : int, optional
        The filter's order. Default: 8 for "iir", and ``20 * q`` for "fir".
    ftype : {"iir", "fir"} or scipy.signal.dlti
        Chebyshev's of type 1, a Hamming-windowed sinc, or your own.
    axis : int
    zero_phase : bool
        Leave no delay.
    out : array, optional
        Receives the result.

    Returns
    -------
    array
        With ``ceil(samples / q)`` along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> signal.decimate(np.ones((2, 1000)), 4, ftype="fir").shape
    (2, 250)
    """
    return _decimate(x, q, n, ftype, axis, zero_phase, out=out)

"""SciPy's polyphase filtering."""

import math

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.host import host_array, host_numbers
from .._core.arrays.kinds import Array, ArrayLike, DType
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.along import AlongAxis, Subsample, chained
from .._core.axes.background import BACKGROUNDS, OverBackground
from .._core.axes.extension import PADDED_AS, Extend
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, any_shape, entry
from .._core.frames.windows import Window
from .._core.maths.precision import precision_of, sample_dtype
from .._core.maths.twiddles import Table
from .._core.resample.channelizer import Channelize, Channelizer
from .._core.resample.plan import Polyphase
from .._core.resample.polyphase import UpFirDn


def _factor(name: str, value: Option) -> int:
    """SciPy takes a whole number of any type."""
    if isinstance(value, str) or not 1 <= arguments.real(name, value) < 2**31 or value != int(value):
        raise ValueError(f"{name} must be a whole number from 1 to 2**31, got {value!r}")
    return int(value)


def _taps(name: str, value: ArrayLike) -> Table:
    """Return the taps in the dtype that they came in."""
    taps = host_array(value, name)
    if taps.ndim != 1 or taps.size == 0:
        raise ValueError(f"{name} must have one axis and at least one tap, got shape {taps.shape}")
    host_numbers(taps, name)
    return np.asarray(taps)


def filtering(
    x_dtype: DType,
    axis: int,
    taps: Table,
    up: int,
    down: int,
    first: int,
    extra: int,
    mode: str = "constant",
    cval: complex = 0,
) -> AlongAxis:
    """`first` and `extra` are those of `UpFirDn`, and `axis` is negative."""
    dtype = np.result_type(taps.dtype, x_dtype, np.float32)
    precision = precision_of(dtype)
    if mode == "constant" and not cval:
        samples = precision.real if dtype.kind == "c" else sample_dtype(x_dtype, precision)
        real, imaginary = (
            Polyphase(frozen(part.astype(float)), up, down, precision, samples)
            for part in (taps.real, taps.imag)
        )
        return UpFirDn(axis, dtype, real, first, extra, imaginary if taps.imag.any() else None)
    pad = len(taps) // up + 1
    extended = filtering(dtype, axis, taps, up, down, first + pad * up, extra - 2 * pad * up)
    return chained(Extend(axis, dtype, mode, pad, cval), extended)


def _constant(cval: Option) -> complex:
    value = host_array(cval, "cval")
    if value.ndim:
        raise TypeError(f"cval must be a number, got shape {value.shape}")
    return complex(value) if value.dtype.kind == "c" else float(value)


@entry("x", call_name="signal.upfirdn")
def _upfirdn(
    x: Array, h: ArrayLike, up: Option, down: Option, axis: Option, mode: Option, cval: Option
) -> Request:
    taps, up, down = _taps("h", h), _factor("up", up), _factor("down", down)
    mode = arguments.choice("mode", mode.lower() if isinstance(mode, str) else mode, PADDED_AS)
    axis = arguments.axis_index(axis, x.ndim) - x.ndim
    axis_length(x.shape, axis)
    cval = _constant(cval) if mode == "constant" else 0
    operation = filtering(x.dtype, axis, taps, up, down, 0, len(taps) - 1 - up + down, mode, cval)
    return Request(operation, lambda shape: shape[axis] > 0)


def upfirdn(
    h: ArrayLike,
    x: ArrayT | Numbers,
    up: int = 1,
    down: int = 1,
    axis: int = -1,
    mode: str = "constant",
    cval: float = 0,
    *,
    out: ArrayLike = None,
) -> ArrayT:
    """Upsample, filter and downsample, as `scipy.signal.upfirdn`. Only the kept outputs are computed.

    Parameters
    ----------
    h : array_like, shape (taps,)
        The filter, at the upsampled rate.
    x : array_like
    up, down : int
    axis : int
    mode : str
        How `x` continues: "constant", "symmetric", "reflect", "edge", "wrap", "antisymmetric",
        "antireflect", "smooth" or "line". All but zeros take a copy of it.
    cval : float
        The constant.
    out : array, optional
        Receives the result.

    Returns
    -------
    array
        With ``((n - 1) * up + taps - 1) // down + 1`` samples along `axis`. It is single only if `h` is too.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.upfirdn([0.5, 1, 0.5], [2, 4, 6], up=2)
    array([1., 2., 3., 4., 5., 6., 3.])
    """
    return _upfirdn(x, h, up, down, axis, mode, cval, out=out)


def centred_filtering(
    x_dtype: DType, axis: int, taps: Table, up: int, down: int, mode: str = "constant", cval: complex = 0
) -> AlongAxis:
    """Return the filtering that has no delay, and ``ceil(n * up / down)`` outputs."""
    return filtering(x_dtype, axis, taps, up, down, (len(taps) - 1) // 2, down - 1, mode, cval)


def _anti_aliasing(window: Window, steeper: int, dtype: DType) -> Table:
    if not isinstance(window, str | tuple | float | int):
        return _taps("window", window)
    from scipy.signal import firwin

    return firwin(20 * steeper + 1, 1 / steeper, window=window).astype(precision_of(dtype).real)


@entry("x", call_name="signal.resample_poly")
def _resample_poly(
    x: Array, up: Option, down: Option, axis: Option, window: Window, padtype: Option, cval: Option
) -> Request:
    up, down, axis = _factor("up", up), _factor("down", down), arguments.axis_index(axis, x.ndim) - x.ndim
    padtype = arguments.choice("padtype", padtype, (*PADDED_AS, *BACKGROUNDS))
    if cval is not None and padtype != "constant":
        raise ValueError(f"cval must be None unless padtype is 'constant', got padtype={padtype!r}")
    up, down = up // math.gcd(up, down), down // math.gcd(up, down)
    if up == down:
        return Request(Subsample(axis, x.dtype), any_shape)
    taps = _anti_aliasing(window, max(up, down), x.dtype)
    taps = taps.astype(np.result_type(taps.dtype, x.dtype, np.float32)) * up
    if padtype not in BACKGROUNDS:
        cval = 0 if cval is None else _constant(cval)
        return Request(centred_filtering(x.dtype, axis, taps, up, down, padtype, cval), any_shape)
    inner = centred_filtering(taps.dtype, axis, taps, up, down)
    return Request(OverBackground(axis, inner.dtype, inner, padtype), any_shape)


@preparable
def resample_poly(
    x: ArrayT | Numbers,
    up: int,
    down: int,
    axis: int = 0,
    window: Window = ("kaiser", 5.0),
    padtype: str = "constant",
    cval: float | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
    """Resample by ``up / down`` with no delay, as `scipy.signal.resample_poly`.

    Parameters
    ----------
    x : array_like
    up, down : int
    axis : int
    window : str, tuple or array_like
        For the design of the low-pass filter, or its taps.
    padtype : str
        A `mode` of `upfirdn`, or "mean", "median", "minimum" or "maximum" of each signal.
    cval : float, optional
        For "constant". Default: 0.
    out : array, optional
        Receives the result.

    Returns
    -------
    array
        With ``ceil(n * up / down)`` samples along `axis`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.resample_poly([3.0, 3.0, 3.0], 3, 2, padtype="mean")
    array([3., 3., 3., 3., 3.])
    """
    return _resample_poly(x, up, down, axis, window, padtype, cval, out=out)


@entry("x", call_name="signal.channelize_poly")
def channelize(x: Array, h: ArrayLike, n_chans: Option) -> Request:
    taps, channels = _taps("h", h), _factor("n_chans", n_chans)
    if len(taps) < channels:
        raise ValueError(f"h must have at least n_chans={channels} taps, got {len(taps)}")
    axis_length(x.shape)
    dtype = precision_of(np.result_type(x.dtype, taps.dtype)).like(x.dtype)
    rows = taps[: len(taps) // channels * channels].reshape(-1, channels)
    real, imaginary = (Channelizer(frozen(part.astype(float)), dtype) for part in (rows.real, rows.imag))
    return Request(Channelize(real, imaginary if rows.imag.any() else None), any_shape)


@preparable
def channelize_poly(x: ArrayT | Numbers, h: ArrayLike, n_chans: int, *, out: ArrayLike = None) -> ArrayT:
    """Split signals into evenly spaced channels, as `cupyx.scipy.signal.channelize_poly`, in one kernel.

    Parameters
    ----------
    x : array_like, shape (..., samples)
    h : array_like, shape (taps,)
        The low-pass filter of a channel. Taps beyond a multiple of `n_chans` are not used.
    n_chans : int
        Channel ``k`` is centred on ``k / n_chans`` of the rate, and has one sample for each `n_chans`.
    out : array, optional
        Receives the result.

    Returns
    -------
    complex array, shape (..., n_chans, samples // n_chans)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> abs(signal.channelize_poly(1j ** np.arange(8), np.ones(4), 4))[:, -1].round(9)
    array([0., 4., 0., 0.])
    """
    return channelize(x, h, n_chans, out=out)

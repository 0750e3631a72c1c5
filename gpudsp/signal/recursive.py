"""SciPy's recursive filters."""

import math
import sys
from typing import Any, overload

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, is_jax_tracer, is_learned, is_tensor, shape_of
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.route import Request, any_shape, entry
from .._core.iir.gustafsson import Gustafsson
from .._core.iir.recursion import FromStates
from .sections import Sections, both_ways, from_polynomials, from_sos, margin_of, one_way


def negative_axis(x: Array, axis: Option) -> int:
    if x.ndim == 0:
        raise ValueError("x must have at least one axis, got a scalar")
    return int(arguments.axis_index(axis, x.ndim) - x.ndim)


def _checked(coefficients: tuple[ArrayLike, ...]) -> Sections:
    return from_sos(*coefficients) if len(coefficients) == 1 else from_polynomials(*coefficients)


@entry("x", call_name="signal.lfilter")
def _from_rest(x: Array, axis: Option, *coefficients: ArrayLike) -> Request:
    return Request(one_way(_checked(coefficients), x.dtype, negative_axis(x, axis)), any_shape)


@entry("x", "zi", call_name="signal.lfilter with states")
def _from_states(x: Array, zi: Array, axis: Option, *coefficients: ArrayLike) -> Request:
    sections, is_sos, axis = _checked(coefficients), len(coefficients) == 1, negative_axis(x, axis)
    dtype = sections.result_dtype(x.dtype, zi.dtype)
    operation = FromStates(axis, dtype, sections.cascade(dtype), is_sos)

    def suits(shape: tuple[int, ...], given: tuple[int, ...]) -> bool:
        expected = operation.state_shape(shape)
        if is_sos or len(given) != len(expected) or given[axis] != expected[axis]:
            return given == expected
        return all(size in (1, wanted) for size, wanted in zip(given, expected, strict=True))

    if not suits(x.shape, zi.shape):
        raise ValueError(
            f"zi must have the shape {operation.state_shape(x.shape)} for this filter and x, got {zi.shape}"
        )
    return Request(operation, suits)


def _filtered(x: ArrayLike, axis: int, zi: ArrayLike, out: ArrayLike, *coefficients: ArrayLike) -> Any:
    if (
        type(x) is not np.ndarray
        and is_tensor(x)
        and out is None
        and any(map(is_learned, (zi, *coefficients)))
    ):
        from .._core.pytorch.learned_filters import learned  # This imports PyTorch.

        return learned(_from_rest, _from_states, x, axis, zi, *coefficients)
    if "jax" in sys.modules and zi is None and out is None and any(map(is_jax_tracer, coefficients)):
        from .._core.jax.learned_filters import learned as learned_in_jax

        return learned_in_jax(_from_rest, x, axis, *coefficients)
    if zi is None:
        return _from_rest(x, axis, *coefficients, out=out)
    if out is not None:
        raise TypeError("out must be None when zi is given, since there are two results")
    flat: Array = _from_states(x, zi, axis, *coefficients)
    shape, given = shape_of(x), shape_of(zi)
    sizes = list(shape)
    sizes[axis] = given[len(given) - len(shape) + axis % len(shape)]
    size = math.prod(shape)
    return flat[:size].reshape(shape), flat[size:].reshape((*given[: len(given) - len(shape)], *sizes))


@overload
def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayT | Numbers, axis: int = -1, zi: None = None, *, out: ArrayLike = None
) -> ArrayT: ...
@overload
def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayT | Numbers, axis: int = -1, zi: ArrayLike = ...
) -> tuple[ArrayT, ArrayT]: ...
def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike = None, *, out: ArrayLike = None
) -> Any:
    """Filter by the ratio of two polynomials, as `scipy.signal.lfilter`. For a high order, use `sosfilt`.

    Parameters
    ----------
    b, a : array_like, shape (coefficients,)
        Of the numerator and the denominator.
    x : array_like
    axis : int
    zi : array_like, optional
        The initial state: like `x`, but with ``max(len(a), len(b)) - 1`` along `axis`. Default: rest.
    out : array, optional
        Receives the result, if there is no `zi`.

    Returns
    -------
    y : array
        Like `x`. It is single only if the coefficients are too.
    zf : array
        The final state, if `zi` was given.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.lfilter([1], [1, -0.5], [1, 0, 0])
    array([1.  , 0.5 , 0.25])
    """
    return _filtered(x, axis, zi, out, b, a)


@overload
def sosfilt(
    sos: ArrayLike, x: ArrayT | Numbers, axis: int = -1, zi: None = None, *, out: ArrayLike = None
) -> ArrayT: ...
@overload
def sosfilt(
    sos: ArrayLike, x: ArrayT | Numbers, axis: int = -1, zi: ArrayLike = ...
) -> tuple[ArrayT, ArrayT]: ...
def sosfilt(
    sos: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike = None, *, out: ArrayLike = None
) -> Any:
    """Filter by second-order sections, as `scipy.signal.sosfilt`. Even one row is done in parallel.

    Parameters
    ----------
    sos : array_like, shape (sections, 6)
        Each section's ``b0, b1, b2, 1, a1, a2``.
    x : array_like
    axis : int
    zi : array_like, shape (sections, ..., 2, ...), optional
        The initial state of each section: like `x`, but with 2 along `axis`. Default: rest.
    out : array, optional
        Receives the result, if there is no `zi`.

    Returns
    -------
    y : array
        Like `x`. It is single only if `sos` is too.
    zf : array
        The final state, if `zi` was given.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.sosfilt([[1, 0, 0, 1, -1, 0]], [1, 2, 3], zi=[[10, 0]])
    (array([11., 13., 16.]), array([[16.,  0.]]))
    """
    return _filtered(x, axis, zi, out, sos)


def zero_phase(
    x: Array, axis: int, sections: Sections, name: str, padtype: Option = "odd", padlen: Option = None
) -> Request:
    margin = margin_of(sections, padtype, padlen)
    if x.shape[axis] <= margin:
        raise ValueError(f"x must be longer than padlen, which is {margin}, got {x.shape[axis]} samples")
    return Request(
        both_ways(sections, name, x.dtype, axis, padtype, margin), lambda shape: shape[axis] > margin
    )


@entry("x", call_name="signal.filtfilt")
def _filtfilt(
    x: Array,
    b: ArrayLike,
    a: ArrayLike,
    axis: Option,
    padtype: Option,
    padlen: Option,
    method: Option,
    irlen: Option,
) -> Request:
    sections, axis = from_polynomials(b, a), negative_axis(x, axis)
    if arguments.choice("method", method, ("pad", "gust")) == "pad":
        return zero_phase(x, axis, sections, "a", padtype, padlen)
    if sections.length == 1:
        return zero_phase(x, axis, sections, "a", None)
    dtype, reach = (
        sections.result_dtype(x.dtype),
        None if irlen is None else arguments.integer("irlen", irlen, 1),
    )
    return Request(Gustafsson(axis, dtype, sections.cascade(dtype), reach), any_shape)


def filtfilt(
    b: ArrayLike,
    a: ArrayLike,
    x: ArrayT | Numbers,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
    method: str = "pad",
    irlen: int | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
    """Filter forwards and then backwards, which leaves no delay, as `scipy.signal.filtfilt`.

    Parameters
    ----------
    b, a, x, axis, out
        As for `lfilter`.
    padtype : {"odd", "even", "constant", None}
        How `x` continues past its ends.
    padlen : int, optional
        For how many samples; fewer than `x` has. Default: ``3 * max(len(a), len(b))``.
    method : {"pad", "gust"}
        "gust" does not pad, but chooses the initial states by Gustafsson's method.
    irlen : int, optional
        For "gust", the samples after which the impulse response is taken as zero.

    Returns
    -------
    array
        Like `x`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.filtfilt([0.5, 0.5], [1], [0, 0, 4, 0, 0], padtype=None)
    array([0., 1., 2., 1., 0.])
    """
    return _filtfilt(x, b, a, axis, padtype, padlen, method, irlen, out=out)


@entry("x", call_name="signal.sosfiltfilt")
def _sosfiltfilt(x: Array, sos: ArrayLike, axis: Option, padtype: Option, padlen: Option) -> Request:
    return zero_phase(x, negative_axis(x, axis), from_sos(sos), "sos", padtype, padlen)


def sosfiltfilt(
    sos: ArrayLike,
    x: ArrayT | Numbers,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
    """`filtfilt` by second-order sections, as `scipy.signal.sosfiltfilt`.

    Parameters
    ----------
    sos, x, axis, out
        As for `sosfilt`.
    padtype, padlen
        As for `filtfilt`.

    Returns
    -------
    array
        Like `x`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.sosfiltfilt([[0.5, 0, 0, 1, -0.5, 0]], [3, 3, 3], padlen=2)
    array([3., 3., 3.])
    """
    return _sosfiltfilt(x, sos, axis, padtype, padlen, out=out)

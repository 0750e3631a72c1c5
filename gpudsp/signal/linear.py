"""Checks the options of SciPy's convolution functions, and makes their operations."""

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, DType, Shape
from .._core.engine.layout import ArraySpec
from .._core.engine.operation import Nothing
from .._core.engine.route import Request, entry
from .._core.filters.convolve_integers import operand_dtypes
from .._core.filters.convolve_nd import Convolution
from .._core.filters.plan import MODES
from .._core.images.convolution import PlaneConvolution
from .._core.maths.precision import DOUBLE, SINGLE, precision_of
from ..fft.options import sized_axes

_PAD_MODES = {
    "fill": "constant",
    "pad": "constant",
    "wrap": "wrap",
    "circular": "wrap",
    "symm": "symmetric",
    "symmetric": "symmetric",
}


def check_one_covers(first: Shape, second: Shape) -> None:
    largest = tuple(map(max, first, second))
    if largest not in (first, second):
        raise ValueError(
            'for mode="valid" one input must be at least as large as the other along every axis, got '
            f"{first} and {second}"
        )


def _check_same_ndim(in1: Array, in2: Array) -> None:
    if in1.ndim != in2.ndim:
        raise ValueError(
            f"in1 and in2 must have the same number of axes, got shapes {in1.shape} and {in2.shape}"
        )


def _roles(first: Shape, second: Shape, axes: list[int], mode: str) -> tuple[tuple[int, ...], bool]:
    """Return the axes that are summed over, and whether the second array is the longer along those.

    Along an axis where either has one element, convolving is broadcasting.
    """
    summed: tuple[int, ...] = ()
    first_size = second_size = 1
    for axis, length in enumerate(first):
        other = second[axis]
        if length == 1 or other == 1:
            continue
        if axis in axes:
            summed += (axis,)
            first_size *= length
            second_size *= other
        elif length != other:
            raise ValueError(
                f"the axes that are not convolved must broadcast, got shapes {first} and {second}"
            )
    if mode == "valid" and len(summed) > 1:
        check_one_covers(tuple(first[axis] for axis in summed), tuple(second[axis] for axis in summed))
    return summed, first_size < second_size


def _convolution(
    in1: Array, in2: Array, mode: str, axes: list[int], method: str, correlates: bool, dtype: DType
) -> Request:
    summed, second_is_longer = roles = _roles(in1.shape, in2.shape, axes, mode)

    def suits(first: Shape, second: Shape) -> bool:
        return 0 not in first + second and _roles(first, second, axes, mode) == roles

    first_dtype, second_dtype = operand_dtypes(in1.dtype, in2.dtype, dtype, second_is_longer)
    return Request(
        Convolution(summed, mode, method, correlates, second_is_longer, (first_dtype, second_dtype), dtype),
        suits,
    )


@entry("in1", "in2", call_name="signal.convolve")
def over_all_axes(in1: Array, in2: Array, mode: Option, method: Option, correlates: bool) -> Request:
    _check_same_ndim(in1, in2)
    method = arguments.choice("method", method, ("auto", "direct", "fft"))
    if in1.size == 0 or in2.size == 0:
        raise ValueError(f"in1 and in2 must not be empty, got shapes {in1.shape} and {in2.shape}")
    mode, dtype = arguments.choice("mode", mode, MODES), np.result_type(in1.dtype, in2.dtype)
    method = "local" if method == "auto" and in1.ndim == 1 and dtype.kind == "f" else method
    request = _convolution(in1, in2, mode, list(range(in1.ndim)), method, correlates, dtype)
    if mode != "valid" or in1.ndim == 1:
        return request
    check_one_covers(in1.shape, in2.shape)  # Unlike in fftconvolve, the axes of one element count too.
    return Request(request.operation)


@entry("in1", "in2", call_name="signal.fftconvolve")
def in_floating_point(in1: Array, in2: Array, mode: Option, axes: Option) -> Request:
    _check_same_ndim(in1, in2)
    mode = arguments.choice("mode", mode, MODES)
    precision = SINGLE if precision_of(in1.dtype) == precision_of(in2.dtype) == SINGLE else DOUBLE
    dtype = precision.like(np.result_type(in1.dtype, in2.dtype))
    if in1.size == 0 or in2.size == 0:
        return Request(Nothing(ArraySpec((0,), dtype), (in1.dtype, in2.dtype)))
    listed = [each.axis for each in sized_axes(in1.shape, None, axes)]
    if axes is not None and not listed:
        raise ValueError("axes must name at least one axis, got none")
    # This is only a product, which SciPy leaves in its dtype.
    if not _roles(in1.shape, in2.shape, listed, mode)[0]:
        dtype = np.result_type(in1.dtype, in2.dtype)
    return _convolution(in1, in2, mode, listed, "auto", False, dtype)


@entry("in1", "in2", call_name="signal.convolve2d")
def with_a_border(
    in1: Array, in2: Array, mode: Option, boundary: Option, fillvalue: Option, correlates: bool
) -> Request:
    _check_same_ndim(in1, in2)
    if in1.ndim != 2 or in1.size == 0 or in2.size == 0:
        raise ValueError(
            f"in1 and in2 must have two axes and not be empty, got shapes {in1.shape} and {in2.shape}"
        )
    mode = arguments.choice("mode", mode, MODES)
    pad_mode = _PAD_MODES[arguments.choice("boundary", boundary, _PAD_MODES)]
    dtype, fill = np.result_type(in1.dtype, in2.dtype), host_numbers(fillvalue, "fillvalue")
    if fill.size != 1 or (fill.dtype.kind == "c" and dtype.kind != "c"):
        raise ValueError(f"fillvalue must be one number that suits dtype {dtype}, got {fillvalue!r}")
    if mode == "valid":
        check_one_covers(in1.shape, in2.shape)
        pad_mode, fill = "constant", np.zeros(1)
    kernel_is_larger = mode == "valid" and in1.size < in2.size
    # Of an even kernel's two middles, a correlation takes the later.
    rows, columns = (taps // 2 if correlates else (taps - 1) // 2 for taps in in2.shape)
    operation = PlaneConvolution(
        kernel=None,
        order=(0, 1),
        mode=mode,
        middle=(rows, columns),
        pad_mode=pad_mode,
        fill=fill.astype(dtype).item() if pad_mode == "constant" else 0,
        dtypes=operand_dtypes(in1.dtype, in2.dtype, dtype, kernel_is_larger),
        result_dtype=dtype,
        correlates=correlates,
        kernel_is_larger=kernel_is_larger,
    )
    kernel_shape = in2.shape
    return Request(
        operation, lambda first, second: second == kernel_shape and mode != "valid" and 0 not in first
    )

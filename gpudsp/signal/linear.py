"""What SciPy's convolution functions share: their shapes, modes and dtypes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept, device_backend
from .._core.dispatch import Call
from .._core.operations.volumes import convolve_axes
from .._core.plans.line import sample_dtype
from .._core.plans.precision import DOUBLE, SINGLE, DType, precision_of
from ..fft.options import lengths_and_axes
from .modes import MODES, kept_part

_EXACT_BELOW = 2**42  # sums this small come through a double-precision FFT to within a half


def accept_pair(in1: ArrayLike, in2: ArrayLike) -> tuple[Array, Array]:
    a, b = accept(in1, "in1"), accept(in2, "in2")
    if a.ndim != b.ndim:
        raise ValueError(f"in1 and in2 must have the same number of axes, got shapes {a.shape} and {b.shape}")
    return a, b


def floating_type(a: DType, b: DType) -> DType:
    precision = SINGLE if precision_of(a) == precision_of(b) == SINGLE else DOUBLE
    return precision.like(np.result_type(a, b))


def check_one_covers(a: tuple[int, ...], b: tuple[int, ...]) -> None:
    if not (all(m >= n for m, n in zip(a, b, strict=True)) or all(m <= n for m, n in zip(a, b, strict=True))):
        raise ValueError(
            'for mode="valid" one input must be at least as large as the other along every axis, got '
            f"{a} and {b}"
        )


def in_type(
    call: Call,
    a: Array,
    b: Array,
    shape: tuple[int, ...],
    dtype: DType,
    method: str,
    convolve: Callable[[Array, Array, Array, str], None],
) -> Array:
    """The result of ``convolve(a, b, out, method)`` as `dtype`. Integers are exact, and wrap round."""
    backend = call.backend
    if dtype.kind in "fc":
        precision = precision_of(dtype)
        x, taps = call.take(a, sample_dtype(a.dtype, precision)), call.take(b, precision.like(b.dtype))
        out = backend.empty(shape, precision.like(dtype))
        convolve(x, taps, out, method)
        return out.astype(dtype, copy=False)
    x, taps = call.take(a, DOUBLE.real), call.take(b, DOUBLE.real)
    if math.sqrt(float((x * x).sum()) * float((taps * taps).sum())) < _EXACT_BELOW:
        out = backend.empty(shape, DOUBLE.real)
        convolve(x, taps, out, method)
        return backend.xp.rint(out).astype(np.int64).astype(dtype, copy=False)
    out = backend.empty(shape, dtype)
    convolve(call.take(a, dtype), call.take(b, dtype), out, "direct")
    return out


def convolve_nd(in1: ArrayLike, a: Array, b: Array, mode: Any, axes: Any, method: str, dtype: DType) -> Any:
    mode = arguments.choice("mode", mode, MODES)
    if a.size == 0 or b.size == 0:
        with Call(in1, a) as call:
            return call.give(np.empty(0, dtype))
    listed = [axis for _, axis in lengths_and_axes(a.shape, None, axes)]
    if axes is not None and not listed:
        raise ValueError("axes must name at least one axis, got none")
    # Along an axis where either has one element, convolving is broadcasting.
    summed = sorted(axis for axis in listed if a.shape[axis] > 1 and b.shape[axis] > 1)
    others = [axis for axis in range(a.ndim) if axis not in summed]
    if any(a.shape[axis] != b.shape[axis] and 1 not in (a.shape[axis], b.shape[axis]) for axis in others):
        raise ValueError(
            f"the axes that are not convolved must broadcast, got shapes {a.shape} and {b.shape}"
        )
    if mode == "valid":
        check_one_covers(*(tuple(array.shape[axis] for axis in summed) for array in (a, b)))
    if mode == "same":  # the result has the shape of the first, even where the second would broadcast it
        b = (
            b[
                tuple(
                    slice((n - 1) // 2, (n + 1) // 2) if m == 1 else slice(None)
                    for m, n in zip(a.shape, b.shape, strict=True)
                )
            ]
            if a.ndim
            else b
        )
    parts = [kept_part(mode, a.shape[axis], b.shape[axis]) for axis in summed] or [(0, 1)]
    shape = (*(max(a.shape[axis], b.shape[axis]) for axis in others), *(count for _, count in parts))

    with Call(in1, a) as call:
        order = [*others, *summed]
        a, b = (array.transpose(order) if summed else array[..., None] for array in (a, b))
        if math.prod(a.shape[len(others) :]) < math.prod(b.shape[len(others) :]):
            a, b = b, a
        host_taps = (
            None if device_backend(b) else b.astype(DOUBLE.like(b.dtype)) if b.size < 1 << 16 else None
        )
        firsts = [first for first, _ in parts]
        result = in_type(
            call,
            a,
            b,
            shape,
            dtype,
            method if summed else "direct",
            lambda x, taps, out, method: convolve_axes(call.backend, x, taps, host_taps, firsts, out, method),
        )
        return call.give(result.transpose(np.argsort(order).tolist()) if summed else result[..., 0])

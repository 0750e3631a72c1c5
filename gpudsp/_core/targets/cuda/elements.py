"""Launches the kernels that are built on kernels/cuda/base/elements.cuh."""

import functools
import math
from collections.abc import Sequence

from ...arrays.kinds import DType
from ...engine.layout import View
from ...engine.per_element import ElementKernel, PerElement
from ...engine.program import Builder
from ...maths.factors import ceil_div, next_power_of_two
from ...maths.precision import INTEGER_SAMPLES, precision_of
from ..structs import INT64, pack_array
from .block_kernel import c_type
from .hardware import WARP
from .runtime import Runtime, by_value

_THREADS, _EACH = 256, 8
_WORDS = {1: "char", 2: "short", 4: "int", 8: "int64"}


def element_kernel(runtime: Runtime, plan: PerElement) -> ElementKernel:
    return functools.partial(_bind, runtime, plan)


def _type_name(dtype: DType) -> str:
    """A kernel can only move the elements of a dtype that it has no arithmetic for."""
    if dtype.char in "fdFD" or dtype in INTEGER_SAMPLES:
        return c_type(dtype)
    return _WORDS[dtype.itemsize]


def _broadcast_strides(view: View, ndim: int) -> list[int]:
    strides = [stride * (size > 1) for size, stride in zip(view.shape, view.strides, strict=True)]
    return [0] * (ndim - view.ndim) + strides


def _bind(
    runtime: Runtime,
    plan: PerElement,
    builder: Builder,
    views: Sequence[View],
    arguments: Sequence[int | bytes],
) -> None:
    out = views[-1]
    fastest = min(range(out.ndim), key=lambda axis: (out.shape[axis] == 1, abs(out.strides[axis])))
    length = out.shape[fastest]
    most = 1 if dict(plan.constants).get("IS_LONG") else _EACH  # An element with a loop is work enough.
    lanes = min(max(next_power_of_two(ceil_div(length, most)), WARP), next_power_of_two(length), _THREADS)
    each = 1 if length <= lanes else most
    all_strides = [_broadcast_strides(view, out.ndim) for view in views]
    constants = {
        "REAL": precision_of(out.dtype).c_name,
        "AXES": out.ndim,
        "FASTEST": fastest,
        "BLOCK_THREADS": _THREADS,
        "EACH": each,
        "DENSE_ARRAYS": sum((strides[fastest] == 1) << array for array, strides in enumerate(all_strides)),
        "ARRAYS": len(views),
        "TARGET": _type_name(out.dtype),
        "SOURCE": _type_name(views[0].dtype),
        **dict(plan.constants),
    }
    strides = [stride for of_a_view in all_strides for stride in of_a_view]
    rows, shares = math.prod(out.shape) // length, ceil_div(length, lanes * each)
    runtime.compile(plan.name, constants, _THREADS).launch(
        builder,
        ceil_div(rows, _THREADS // lanes) * shares,
        tuple(view.buffer for view in views),
        by_value(pack_array(INT64, [*out.shape, *strides, rows, shares, lanes.bit_length() - 1])),
        *(by_value(value) if isinstance(value, bytes) else value for value in arguments),
    )

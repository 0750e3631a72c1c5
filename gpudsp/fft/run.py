"""From checked options to plans, and from plans to a result."""

import functools
import math
from typing import Any

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept
from .._core.backends.base import Backend
from .._core.dispatch import perform
from .._core.operations.base import Cut, Operation, Shape, batch_cuts
from .._core.operations.chain import chain
from .._core.operations.transform import transform
from .._core.plans.precision import DType, precision_of
from .._core.plans.transform import COSINE_KINDS, Kind, Transform
from . import options

# The 1-D functions spare these the lookup on the enum, which is slow beside a small transform.
COMPLEX, REAL_TO_HALF, HALF_TO_REAL = Kind.COMPLEX, Kind.REAL_TO_HALF, Kind.HALF_TO_REAL


def _first_kind(kind: Kind, dtype: DType) -> Kind:
    if dtype.kind != "c":
        return Kind.REAL_TO_COMPLEX if kind is COMPLEX else kind
    if kind is REAL_TO_HALF:
        raise TypeError(f"x must be real, got dtype {dtype}; the complex transforms take complex input")
    return kind


def dft(
    kind: Kind,
    inverse: bool,
    x: ArrayLike,
    n: Any,
    axis: Any,
    norm: Any,
    workers: Any,
    plan: Any,
    out: ArrayLike,
) -> Any:
    options.refuse_plan(plan)
    data = accept(x, lazy=True)
    axis = arguments.axis_index(axis, data.ndim)
    n = options.length(n, 2 * data.shape[axis] - 2 if kind is HALF_TO_REAL else data.shape[axis])
    step = Transform(
        _first_kind(kind, data.dtype),
        n,
        axis,
        precision_of(data.dtype),
        inverse,
        options.scale(norm, n, inverse),
    )
    operation = Operation(
        lambda backend, source, target: transform(backend, source, step, target),
        step.source_dtype,
        step.target_dtype,
        step.target_shape,
        lambda shape: _cuts(shape, [step]),
    )
    return perform(operation, x, data, out, options.worker_count(workers))


def _cuts(shape: Shape, steps: list[Transform]) -> list[Cut]:
    return batch_cuts(shape, sorted(set(range(len(shape))) - {step.axis for step in steps}))


def dft_nd(
    kind: Kind,
    inverse: bool,
    x: ArrayLike,
    s: Any,
    axes: Any,
    norm: Any,
    workers: Any,
    plan: Any,
    out: ArrayLike,
) -> Any:
    options.refuse_plan(plan)
    data = accept(x, lazy=True)
    precision = precision_of(data.dtype)
    # The last axis goes first: it is the real one, and usually the contiguous one.
    sized_axes = options.lengths_and_axes(data.shape, s, axes)[::-1]
    if not sized_axes and kind is not COMPLEX:
        raise ValueError("axes must name at least one axis for a real transform, got none")
    kinds = [_first_kind(kind, data.dtype), *[COMPLEX] * (len(sized_axes) - 1)]
    if kind is HALF_TO_REAL:
        n, axis = sized_axes[0]
        sized_axes, kinds = (
            [*sized_axes[1:], (options.length(None, 2 * n - 2) if s is None else n, axis)],
            kinds[::-1],
        )
    scale = options.scale(norm, math.prod(n for n, _ in sized_axes), inverse)
    steps = [
        Transform(step_kind, n, axis, precision, inverse, 1.0 if index else scale)
        for index, (step_kind, (n, axis)) in enumerate(zip(kinds, sized_axes, strict=False))
    ]
    return _run(x, data, steps, steps[0].source_dtype if steps else precision.like(data.dtype), workers, out)


def cosine(sine: bool, inverse: bool, x: ArrayLike, type: Any, n: Any, axis: Any, *rest: Any) -> Any:
    data = accept(x, lazy=True)
    axis = arguments.axis_index(axis, data.ndim)
    return _cosine(sine, inverse, x, data, type, [(options.length(n, data.shape[axis]), axis)], *rest)


def cosine_nd(sine: bool, inverse: bool, x: ArrayLike, type: Any, s: Any, axes: Any, *rest: Any) -> Any:
    data = accept(x, lazy=True)
    return _cosine(sine, inverse, x, data, type, options.lengths_and_axes(data.shape, s, axes)[::-1], *rest)


_COSINE_KIND_AND_INVERSE = {
    1: (Kind.DCT1, Kind.DCT1),
    2: (Kind.DCT2, Kind.DCT3),
    3: (Kind.DCT3, Kind.DCT2),
    4: (Kind.DCT4, Kind.DCT4),
}


def _cosine(
    sine: bool,
    inverse: bool,
    x: ArrayLike,
    data: Array,
    type: Any,
    sized_axes: list[tuple[int, int]],
    norm: Any,
    workers: Any,
    orthogonalize: Any,
    out: ArrayLike,
) -> Any:
    kind = _COSINE_KIND_AND_INVERSE[
        arguments.choice("type", arguments.integer("type", type), _COSINE_KIND_AND_INVERSE)
    ][inverse]
    orthogonal = norm == "ortho" if orthogonalize is None else arguments.flag("orthogonalize", orthogonalize)
    weight = math.sqrt(0.5 if kind == Kind.DCT2 else 2) if orthogonal else 1.0
    precision = precision_of(data.dtype)
    steps = []
    for n, axis in sized_axes:
        period = 2 * (n if kind != Kind.DCT1 else n + 1 if sine else n - 1)
        if period == 0:
            raise ValueError("a DCT of type 1 needs at least 2 points, got 1")
        steps.append(
            Transform(kind, n, axis, precision, False, options.scale(norm, period, inverse), sine, weight)
        )
    return _run(x, data, steps, precision.like(data.dtype), workers, out)


def _run(
    x: ArrayLike, data: Array, steps: list[Transform], dtype: DType, workers: Any, out: ArrayLike
) -> Any:
    def apply(backend: Backend, source: Array, target: Array) -> None:
        if steps:
            chain(backend, source, steps, target)
        else:
            target[...] = source

    def target_shape(shape: Shape) -> Shape:
        return functools.reduce(lambda shape, step: step.target_shape(shape), steps, shape)

    target_dtype = steps[-1].target_dtype if steps and steps[-1].kind not in COSINE_KINDS else dtype
    operation = Operation(apply, dtype, target_dtype, target_shape, lambda shape: _cuts(shape, steps))
    return perform(operation, x, data, out, options.worker_count(workers))

"""From scipy.fft's options to an operation."""

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.contexts import CPU_TENSORS, HOST
from .._core.arrays.kinds import Array, ArrayLike, DType, Shape, is_compiling, untracked_view
from .._core.engine.route import Entry, Options, Request, Result
from .._core.fft.plan import Transform
from .._core.fftn.transforms import Transforms
from .._core.maths.precision import precision_of
from .._core.maths.transform_kinds import Kind
from .._core.resources import workers_override
from . import options
from .options import SizedAxis


def run(entry: Entry, x: ArrayLike, given: Options, workers: Option, out: ArrayLike) -> Result:  # type: ignore[type-var]
    result: Result
    # A short transform takes about a microsecond, so even unpacking the options would show.
    if workers is None and type(x) is np.ndarray:
        result = entry.run(HOST, (x,), given, out)
        return result
    if workers is None and getattr(x, "is_cpu", False) and (view := untracked_view(x)) is not None:
        result = entry.run(CPU_TENSORS, (view,), given, out)
        return result
    if workers is None or is_compiling():  # PyTorch's compiler cannot follow a setting.
        return entry(x, *given, out=out)
    token = workers_override.set(options.worker_count(workers) or workers_override.get())
    try:
        return entry(x, *given, out=out)
    finally:
        workers_override.reset(token)


def _request(x: Array, steps: list[Transform], dtype: DType, lengths_are_given: bool) -> Request:
    transformed = itemgetter(*(step.axis for step in steps)) if steps else len
    lengths = transformed(x.shape)

    def suits(shape: Shape) -> bool:
        return lengths_are_given or transformed(shape) == lengths

    return Request(Transforms(tuple(steps), dtype, x.ndim), suits)


def _first_kind(kind: Kind, dtype: DType) -> Kind:
    if dtype.kind != "c":
        return Kind.REAL_TO_COMPLEX if kind == Kind.COMPLEX else kind
    if kind == Kind.REAL_TO_HALF:
        raise TypeError(f"x must be real, got dtype {dtype}; the complex transforms take complex input")
    return kind


def _dft(kind: Kind, inverse: bool, x: Array, n: Option, axis: Option, norm: Option, plan: Option) -> Request:
    options.refuse_plan(plan)
    axis = arguments.axis_index(axis, x.ndim)
    points = options.length(n, 2 * x.shape[axis] - 2 if kind == Kind.HALF_TO_REAL else x.shape[axis])
    scale = options.scale(norm, points, inverse)
    step = Transform(_first_kind(kind, x.dtype), points, axis, precision_of(x.dtype), inverse, scale)
    return _request(x, [step], step.source_dtype, lengths_are_given=n is not None)


def _dft_nd(
    kind: Kind, inverse: bool, x: Array, s: Option, axes: Option, norm: Option, plan: Option
) -> Request:
    options.refuse_plan(plan)
    precision = precision_of(x.dtype)
    # The last axis goes first: it is the real one, and usually the contiguous one.
    sized_axes = options.sized_axes(x.shape, s, axes)[::-1]
    if not sized_axes and kind != Kind.COMPLEX:
        raise ValueError("axes must name at least one axis for a real transform, got none")
    kinds = [_first_kind(kind, x.dtype), *[Kind.COMPLEX] * (len(sized_axes) - 1)]
    if kind == Kind.HALF_TO_REAL:  # Here the real transform must come last.
        real = sized_axes.pop(0)
        sized_axes.append(real._replace(n=options.length(None, 2 * real.n - 2)) if s is None else real)
        kinds.reverse()
    scale = options.scale(norm, math.prod(each.n for each in sized_axes), inverse)
    steps = [
        Transform(kinds[index], each.n, each.axis, precision, inverse, 1.0 if index else scale)
        for index, each in enumerate(sized_axes)
    ]
    dtype = steps[0].source_dtype if steps else precision.like(x.dtype)
    return _request(x, steps, dtype, lengths_are_given=False)


_FORWARD_KINDS = {1: Kind.DCT1, 2: Kind.DCT2, 3: Kind.DCT3, 4: Kind.DCT4}
_INVERSE_KINDS = {1: Kind.DCT1, 2: Kind.DCT3, 3: Kind.DCT2, 4: Kind.DCT4}


def _cosine(
    sine: bool,
    inverse: bool,
    x: Array,
    type: Option,
    n: Option,
    axis: Option,
    norm: Option,
    orthogonalize: Option,
) -> Request:
    axis = arguments.axis_index(axis, x.ndim)
    sized_axes = [SizedAxis(options.length(n, x.shape[axis]), axis)]
    return _cosine_request(sine, inverse, x, type, sized_axes, norm, orthogonalize)


def _cosine_nd(
    sine: bool,
    inverse: bool,
    x: Array,
    type: Option,
    s: Option,
    axes: Option,
    norm: Option,
    orthogonalize: Option,
) -> Request:
    sized_axes = options.sized_axes(x.shape, s, axes)[::-1]
    return _cosine_request(sine, inverse, x, type, sized_axes, norm, orthogonalize)


def _cosine_request(
    sine: bool,
    inverse: bool,
    x: Array,
    type: Option,
    sized_axes: list[SizedAxis],
    norm: Option,
    orthogonalize: Option,
) -> Request:
    kinds = _INVERSE_KINDS if inverse else _FORWARD_KINDS
    kind = kinds[arguments.choice("type", arguments.integer("type", type), kinds)]
    orthogonal = norm == "ortho" if orthogonalize is None else arguments.flag("orthogonalize", orthogonalize)
    weight = math.sqrt(0.5 if kind == Kind.DCT2 else 2) if orthogonal else 1.0
    precision = precision_of(x.dtype)
    steps = []
    for n, axis in sized_axes:
        period = 2 * n
        if kind == Kind.DCT1:
            period += 2 if sine else -2
        if period == 0:
            raise ValueError("a DCT of type 1 needs at least 2 points, got 1")
        scale = options.scale(norm, period, inverse)
        steps.append(Transform(kind, n, axis, precision, scale=scale, sine=sine, first_weight=weight))
    return _request(x, steps, precision.like(x.dtype), lengths_are_given=False)


def _both_ways(check: Callable[..., Request], variant: Kind | bool, *names: str) -> list[Entry]:
    """Return the entries of a transform and its inverse, given their public names."""
    return [
        Entry(partial(check, variant, is_inverse), ("x",), f"fft.{name}")
        for name, is_inverse in zip(names, (False, True), strict=True)
    ]


FFT, IFFT = _both_ways(_dft, Kind.COMPLEX, "fft", "ifft")
RFFT, IHFFT = _both_ways(_dft, Kind.REAL_TO_HALF, "rfft", "ihfft")
HFFT, IRFFT = _both_ways(_dft, Kind.HALF_TO_REAL, "hfft", "irfft")
FFTN, IFFTN = _both_ways(_dft_nd, Kind.COMPLEX, "fftn", "ifftn")
RFFTN, IHFFTN = _both_ways(_dft_nd, Kind.REAL_TO_HALF, "rfftn", "ihfftn")
HFFTN, IRFFTN = _both_ways(_dft_nd, Kind.HALF_TO_REAL, "hfftn", "irfftn")
DCT, IDCT = _both_ways(_cosine, False, "dct", "idct")
DST, IDST = _both_ways(_cosine, True, "dst", "idst")
DCTN, IDCTN = _both_ways(_cosine_nd, False, "dctn", "idctn")
DSTN, IDSTN = _both_ways(_cosine_nd, True, "dstn", "idstn")

"""Convolutions whose results have SciPy's dtypes. Integers are exact by every method, and wrap round."""

import math
from collections.abc import Hashable

import numpy as np

from ..arrays.kinds import Array, DType
from ..engine.layout import View
from ..engine.program import Bind, Builder, Runner
from ..maths.precision import DOUBLE, precision_of, sample_dtype

_EXACT_BELOW = 2**42  # Sums this small come through a double-precision FFT to within a half.


def operand_dtypes(
    first: DType, second: DType, result: DType, first_is_the_filter: bool
) -> tuple[DType, DType]:
    """Return the dtypes as which `bind_in_dtype` takes its two operands."""
    if result.kind not in "fc":
        return first.newbyteorder("="), second.newbyteorder("=")
    precision = precision_of(result)
    if first_is_the_filter:
        return precision.like(first), sample_dtype(second, precision)
    return sample_dtype(first, precision), precision.like(second)


def bind_in_dtype(
    builder: Builder, x: View, taps: View, out: View, bind: Bind, method: str, *options: Hashable
) -> None:
    """Convolve by ``bind(builder, x, taps, out, method, *options)``, exact for integers if "direct"."""
    if out.dtype == np.float16:
        single = builder.scratch(out.shape, np.dtype(np.float32))
        bind(builder, x, taps, single, method, *options)
        builder.copy(single, out)
    elif out.dtype.kind in "fc":
        bind(builder, x, taps, out, method, *options)
    elif _largest_norm(x) * _largest_norm(taps) < _EXACT_BELOW:
        _bind_rounded(builder, x, taps, out, bind, method, options)
    else:
        builder.compute(_by_their_values, (x, taps, out), bind, method, options)


def _largest_norm(view: View) -> float:
    return float(2 ** (8 * view.dtype.itemsize) * math.sqrt(math.prod(view.shape)))


def _by_their_values(
    runner: Runner, x: Array, taps: Array, out: Array, bind: Bind, method: str, options: tuple[Hashable, ...]
) -> None:
    """Wide integers are usually small, but only a look can tell. On a device the host waits for it."""
    real_x, real_taps = x.astype(DOUBLE.real), taps.astype(DOUBLE.real)
    if math.sqrt(float((real_x * real_x).sum()) * float((real_taps * real_taps).sum())) < _EXACT_BELOW:
        runner.run(_bind_rounded, (real_x, real_taps, out), bind, method, options)
    else:
        runner.run(bind, (x.astype(out.dtype), taps.astype(out.dtype), out), "direct", *options)


def _bind_rounded(
    builder: Builder, x: View, taps: View, out: View, bind: Bind, method: str, options: tuple[Hashable, ...]
) -> None:
    if x.dtype != sample_dtype(x.dtype, DOUBLE):
        x = builder.converted(x, DOUBLE.real)
    if taps.dtype != DOUBLE.real:
        taps = builder.converted(taps, DOUBLE.real)
    sums = builder.scratch(out.shape, DOUBLE.real)
    bind(builder, x, taps, sums, method, *options)
    builder.compute(_store_rounded, (sums, out))


def _store_rounded(runner: Runner, sums: Array, out: Array) -> None:
    out[...] = runner.xp.rint(sums, out=sums).astype(np.int64).astype(out.dtype, copy=False)

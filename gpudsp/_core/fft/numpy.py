"""Transforms by `numpy.fft`, for the backend that has no kernels of ours."""

from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.program import Builder
from ..maths.transform_kinds import Kind
from .plan import RowKernel, Transform

_FORWARD_AND_INVERSE: dict[Kind, tuple[Any, Any]] = {
    Kind.COMPLEX: (np.fft.fft, np.fft.ifft),
    Kind.REAL_TO_COMPLEX: (np.fft.fft, np.fft.ifft),
    Kind.REAL_TO_HALF: (np.fft.rfft, np.fft.ihfft),
    Kind.HALF_TO_REAL: (np.fft.hfft, np.fft.irfft),
}


def _transform(source: Array, target: Array, plan: Transform) -> None:
    function = _FORWARD_AND_INVERSE[plan.kind][plan.inverse]
    # Always ask for 1 / n: unscaled, NumPy computes single precision in double, several times slower.
    norm = "backward" if plan.inverse else "forward"
    with np.errstate(all="ignore"):
        result = function(source, plan.n, plan.axis, norm, target)
        if result is not target or plan.scale != 1 / plan.n:  # NumPy's hfft does not use its `out`.
            np.multiply(result, plan.scale * plan.n, out=target)


def transform_kernel(runtime: None, plan: Transform) -> RowKernel | None:
    def bind(builder: Builder, x: View, out: View) -> bool:
        builder.add(_transform, (x, out), plan)
        return True

    return bind if plan.kind in _FORWARD_AND_INVERSE and not plan.kept else None

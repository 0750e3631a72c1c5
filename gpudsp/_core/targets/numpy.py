"""The fallback: `numpy.fft` for the DFT itself, with everything else composed in cache-sized blocks."""

from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..engine.backend import Backend, HostBackend
from ..engine.layout import View
from ..engine.program import Builder
from ..fft.plan import Transform
from ..filters.costs import Costs
from ..maths.transform_kinds import Kind
from ..resources import workers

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
        if result is not target or plan.scale != 1 / plan.n:  # hfft does not use its `out`
            np.multiply(result, plan.scale * plan.n, out=target)


class NumpyBackend(HostBackend):
    name = "numpy"
    chunk_bytes = 1 << 18
    costs = Costs(tap=0.5, stage=0.15, comfortable_block=1 << 13)

    def describe(self) -> str:
        return f"NumPy {np.__version__}"

    def chunk_threads(self) -> int:
        return workers()

    def bind_transform(self, builder: Builder, x: View, out: View, plan: Transform) -> bool:
        if plan.kind not in _FORWARD_AND_INVERSE or plan.kept:
            return False
        builder.add(_transform, (x, out), plan)
        return True


def open_backend() -> Backend:
    return NumpyBackend()

"""The fallback: `numpy.fft` for the DFT itself, with everything else composed in cache-sized blocks."""

import functools
from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..plans.costs import Costs
from ..plans.transform import COSINE_KINDS, Kind, Layout, Transform
from ..resources import workers
from .base import Backend, HostBackend, Kernel

_FORWARD_AND_INVERSE: dict[Kind, tuple[Any, Any]] = {
    Kind.COMPLEX: (np.fft.fft, np.fft.ifft),
    Kind.REAL_TO_COMPLEX: (np.fft.fft, np.fft.ifft),
    Kind.REAL_TO_HALF: (np.fft.rfft, np.fft.ihfft),
    Kind.HALF_TO_REAL: (np.fft.hfft, np.fft.irfft),
}


def _transform(plan: Transform, source: Array, target: Array) -> None:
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

    def transform_kernel(self, plan: Transform, layout: Layout) -> Kernel | None:
        return None if plan.kind in COSINE_KINDS or plan.kept else functools.partial(_transform, plan)


def open_backend() -> Backend:
    return NumpyBackend()

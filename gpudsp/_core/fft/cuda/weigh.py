"""Launches kernels/cuda/fft/weigh.cu."""

import functools

from ...axes.padding import Weighing, WeighingKernel
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...maths.precision import precision_of
from ...maths.transform_kinds import Kind
from ...targets.cuda.block_kernel import element_type
from ...targets.cuda.runtime import Runtime, by_value
from ..passes import whole_pass
from ..plan import Transform

_THREADS, _EACH = 256, 4
_SHORTEST_ROW = _THREADS  # A block works on one row, so shorter ones would leave it idle.


def weighing_kernel(runtime: Runtime, plan: Weighing) -> WeighingKernel:
    return functools.partial(_bind_weighed, runtime)


def _bind_weighed(runtime: Runtime, builder: Builder, x: View, weights: View | None, out: View) -> bool:
    precision, length = precision_of(out.dtype), out.shape[-1]
    job = whole_pass(Transform(Kind.COMPLEX, length, x.ndim - 1, precision), x, out)
    if job is None or length < _SHORTEST_ROW or x.dtype not in (precision.real, precision.complex):
        return False
    constants = {
        "REAL": precision.c_name,
        "BLOCK_THREADS": _THREADS,
        "EACH": _EACH,
        "SOURCE": element_type(x.dtype),
        "TARGET": element_type(out.dtype),
        "WEIGHS": str(int(weights is not None)),
    }
    blocks = job.rows * ceil_div(length, _THREADS * _EACH)
    buffers = x.buffer, (weights or x).buffer, out.buffer
    runtime.compile("fft/weigh", constants, _THREADS).launch(builder, blocks, buffers, by_value(job.packed()))
    return True

"""Launches kernels/cuda/fft/weigh.cu."""

import functools
from collections.abc import Mapping

from ...axes.padding import Weighing, WeighingKernel
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...maths.precision import precision_of
from ...maths.transform_kinds import Kind
from ...targets.cuda.block_kernel import element_type
from ...targets.cuda.runtime import Runtime, by_value
from ..passes import Pass, whole_pass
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
        "SOURCE": element_type(x.dtype),
        "TARGET": element_type(out.dtype),
        "WEIGHS": str(int(weights is not None)),
    }
    bind_row_copy(
        runtime, builder, "fft/weigh", constants, job, (x.buffer, (weights or x).buffer, out.buffer)
    )
    return True


def bind_row_copy(
    runtime: Runtime,
    builder: Builder,
    name: str,
    constants: Mapping[str, object],
    job: Pass,
    buffers: tuple[int, ...],
) -> None:
    """Launch a kernel in which each block moves a share of one row."""
    compiled = runtime.compile(name, {**constants, "BLOCK_THREADS": _THREADS, "EACH": _EACH}, _THREADS)
    compiled.launch(builder, job.rows * ceil_div(job.n, _THREADS * _EACH), buffers, by_value(job.packed()))

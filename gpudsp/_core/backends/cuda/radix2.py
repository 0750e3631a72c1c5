"""Launches kernels/cuda/radix2.cu."""

import functools

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.factors import ceil_div
from ...plans.radix2 import ALGORITHMS, Radix2Stage, span_twiddles
from ..base import Kernel
from .runtime import Program, Runtime, program

_THREADS = 256


def _run(runtime: Runtime, kernel: Program, stage: Radix2Stage, source: Array, target: Array) -> None:
    twiddles = runtime.table(span_twiddles, stage.precision.complex, stage.span, stage.inverse)
    butterflies, n = source.size // 2, source.shape[-1]
    options = (stage.span, ALGORITHMS.index(stage.algorithm), 0.5 if stage.inverse else 1.0)
    runtime.launch(
        kernel, ceil_div(butterflies, _THREADS), source, target, twiddles, butterflies, n, *options
    )


@cached
def radix2_kernel(runtime: Runtime, stage: Radix2Stage) -> Kernel:
    return functools.partial(
        _run, runtime, program("radix2", {"REAL": stage.precision.c_name}, _THREADS), stage
    )

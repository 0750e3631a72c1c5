"""Launches kernels/cuda/fft/radix2.cu."""

import functools
import math

from ...arrays.kinds import Array
from ...cache import cached
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...targets.cuda.runtime import Compiled, Runtime
from ..radix2_plan import ALGORITHMS, Radix2Kernel, Radix2Stage, span_twiddles

_THREADS = 256


def _bind(
    kernel: Compiled, twiddles: Array, stage: Radix2Stage, builder: Builder, source: View, target: View
) -> None:
    butterflies, n = math.prod(source.shape) // 2, source.shape[-1]
    algorithm, scale = ALGORITHMS.index(stage.algorithm), 0.5 if stage.inverse else 1.0
    blocks = ceil_div(butterflies, _THREADS)
    kernel.launch(
        builder,
        blocks,
        (source.buffer, target.buffer),
        twiddles,
        butterflies,
        n,
        stage.span,
        algorithm,
        scale,
    )


@cached
def radix2_kernel(runtime: Runtime, stage: Radix2Stage) -> Radix2Kernel:
    kernel = runtime.compile("fft/radix2", {"REAL": stage.precision.c_name}, _THREADS)
    twiddles = runtime.table(span_twiddles, stage.precision.complex, stage.span, stage.inverse)
    return functools.partial(_bind, kernel, twiddles, stage)

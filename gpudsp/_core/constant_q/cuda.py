"""Launches kernels/cuda/constant_q/octave.cu."""

import numpy as np

from ..cache import cached
from ..engine.layout import View
from ..engine.program import Builder
from ..frames.cuda.stft import frame_kernel
from ..frames.cuda.weights import window_table
from ..frames.levels import Output
from ..frames.powers import power_constants
from ..maths.factors import next_power_of_two
from ..targets.cuda.runtime import Runtime, by_value
from ..targets.structs import packed_number
from .plan import Bands, OctaveKernel, OctaveSums


@cached
def octave_kernel(runtime: Runtime, plan: OctaveSums) -> OctaveKernel | None:
    bands, used = plan.bands, plan.bands.matrix.shape[1]
    # The frames' plan gives the kernel its type of result. Rounding its room up lets tunings share a kernel.
    frames = plan.frames._replace(output=Output.POWER) if plan.power else plan.frames
    room = min(next_power_of_two(used), frames.bins)
    kernel = frame_kernel(
        runtime,
        "constant_q/octave",
        frames,
        power_constants(plan.power),
        extra_points=room,
        may_persist=False,
    )
    if kernel is None:
        return None
    tables = (
        kernel.tables,
        window_table(runtime, frames, kernel.fft),
        runtime.table(Bands.supports, np.dtype(np.int32), bands),
        runtime.table(Bands.terms, frames.precision.complex, bands),
    )
    sizes, exponent = (
        (bands.first_bin, used, bands.filters),
        packed_number((plan.power or 2) / 2),
    )

    def bind(builder: Builder, signals: View, results: View, first_row: int) -> None:
        count, _, outputs = results.shape
        kernel.compiled.launch(
            builder,
            kernel.blocks(count * outputs),
            (signals.buffer, results.buffer),
            *tables,
            by_value(plan.packed_framing(signals, results)),
            *sizes,
            first_row * outputs,
            results.strides[0],
            by_value(exponent),
        )

    return bind

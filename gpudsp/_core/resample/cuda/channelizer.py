"""Launches kernels/cuda/resample/channelize.cu."""

import numpy as np

from ...cache import cached
from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table
from ...targets.cuda.block_fft import Rows
from ...targets.cuda.block_kernel import block_kernel, element_type
from ...targets.cuda.runtime import Runtime, by_value
from ..channelizer import Channelizer, ChannelizerKernel


def _by_point(plan: Channelizer) -> Table:
    return np.roll(plan.weights(), 1, axis=1)


@cached
def channelizer_kernel(runtime: Runtime, plan: Channelizer) -> ChannelizerKernel | None:
    rows = Rows(Kind.COMPLEX, plan.channels, plan.precision, runtime.hardware)
    kernel = block_kernel(runtime, "resample/channelize", rows, {"SOURCE": element_type(plan.sample_dtype)})
    if kernel is None:
        return None
    weights = runtime.table(_by_point, plan.precision.real, plan)

    def bind(builder: Builder, batch: BatchAxis, signals: View, channels: View) -> None:
        framing = by_value(plan.framing.packed(signals, batch.size, batch.source))
        blocks = kernel.blocks(batch.size * channels.shape[-2])
        kernel.compiled.launch(
            builder, blocks, (signals.buffer, channels.buffer), kernel.tables, weights, framing, plan.taps
        )

    return bind

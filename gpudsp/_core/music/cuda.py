"""Launches pcen.cu and medians.cu, of kernels/cuda/music."""

import numpy as np

from ..engine.layout import Batch, View, items_of
from ..engine.program import Builder
from ..maths.factors import ceil_div
from ..maths.twiddles import Table
from ..targets.cuda.hardware import WARP
from ..targets.cuda.runtime import Runtime, by_value
from .plan import Medians, MediansKernel, Pcen, PcenKernel

_THREADS = 128
_WINDOW_BYTES = 512  # A longer window of medians would not fit a thread's registers.
_MOST_WINDOWS = 8  # A thread's segment is up to so many windows long, of which filling its own costs one.


def _decays(share: float) -> Table:
    return (1 - share) ** np.arange(WARP + 1.0)


def pcen_kernel(runtime: Runtime, plan: Pcen) -> PcenKernel:
    compiled = runtime.compile(
        "music/pcen", {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS}, _THREADS
    )
    decays = runtime.table(_decays, plan.precision.real, plan.share)

    def bind(builder: Builder, batch: Batch, *views: View) -> None:
        blocks, buffers = ceil_div(items_of(batch), _THREADS // WARP), tuple(view.buffer for view in views)
        compiled.launch(builder, blocks, buffers, decays, by_value(plan.packed(batch, *views)))

    return bind


def medians_kernel(runtime: Runtime, plan: Medians) -> MediansKernel | None:
    if plan.size * plan.precision.real.itemsize > _WINDOW_BYTES:
        return None
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS, "SIZE": plan.size}
    compiled = runtime.compile("music/medians", constants, _THREADS)

    def bind(builder: Builder, batch: Batch, values: View, out: View) -> None:
        rows, length = items_of(batch), values.shape[-1]
        filling = ceil_div(rows * length, compiled.concurrent_blocks * _THREADS)
        segment = min(max(filling, plan.size), _MOST_WINDOWS * plan.size)
        blocks = ceil_div(rows * ceil_div(length, segment), _THREADS)
        compiled.launch(
            builder, blocks, (values.buffer, out.buffer), by_value(plan.packed(batch, values)), segment
        )

    return bind

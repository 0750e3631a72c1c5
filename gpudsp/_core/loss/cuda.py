"""Launches kernels/cuda/loss/distances.cu and kernels/cuda/loss/loss.cu."""

import functools

from ..cache import cached
from ..engine.layout import View
from ..engine.program import Builder
from ..frames.backward_plan import Backward, Sum
from ..frames.cuda.backward import values_kernel
from ..frames.cuda.stft import runs_of
from ..frames.cuda.sums import bind_sum_of_runs
from ..frames.cuda.weights import contiguous
from ..frames.plan import Extras
from ..targets.cuda.hardware import WARP
from ..targets.cuda.runtime import Runtime, by_value
from .plan import DistancesKernel, DistanceSums, Loss, LossKernel

_THREADS = WARP * len(Sum)


def loss_kernel(runtime: Runtime, plan: Loss) -> LossKernel:
    return functools.partial(_bind_loss, runtime, plan)


def _bind_loss(
    runtime: Runtime, plan: Loss, builder: Builder, sums: View, gradient: View | None, out: View
) -> None:
    resolutions, signals, _ = sums.shape
    constants = {
        "REAL": plan.precision.c_name,
        "BLOCK_THREADS": _THREADS,
        "RESOLUTIONS": resolutions,
        "PULLS_BACK": gradient is not None,
    }
    weights = plan.weights()
    packed = by_value(weights[:, 0].tobytes() + weights[:, 1:].tobytes())
    buffers = contiguous(builder, sums).buffer, builder.buffer_of(gradient), out.buffer
    runtime.compile("loss/loss", constants, _THREADS).launch(builder, 1, buffers, packed, signals)


@cached
def distances_kernel(runtime: Runtime, plan: DistanceSums) -> DistancesKernel | None:
    frames, distance = plan
    of_values = values_kernel(runtime, "loss/distances", Backward(frames, distance), 0, {})
    if of_values is None:
        return None
    kernel = of_values.kernel

    def bind(builder: Builder, first: View, second: View, extras: Extras, sums: View) -> None:
        count, length = first.shape
        run, runs = runs_of(kernel, count, frames.framing.frames(length))
        run_sums = sums if runs == 1 else builder.scratch((count, runs, len(Sum)), sums.dtype)
        framing = by_value(frames.framing.packed(first, count, first.strides[0]))
        kernel.compiled.launch(
            builder,
            kernel.blocks(count * runs),
            (first.buffer, second.buffer, *of_values.weight_buffers(builder, extras), run_sums.buffer),
            kernel.tables,
            framing,
            run,
            runs,
            by_value(distance.packed()),
            by_value(of_values.weights.packed_bank_size()),
        )
        if runs > 1:
            bind_sum_of_runs(runtime, builder, run_sums, sums)

    return bind

"""Launches kernels/cuda/estimates/welch.cu."""

from dataclasses import dataclass

from ..arrays.kinds import Array
from ..cache import cached
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..frames.cuda.stft import bind_sum_of_runs, frame_kernel, run_adder, runs_of
from ..frames.cuda.weights import window_table
from ..targets.cuda.block_kernel import BlockKernel
from ..targets.cuda.runtime import Compiled, Runtime, by_value
from ..targets.structs import packed_number
from .plan import Welch, WelchKernel, WelchOfBatch


@dataclass(frozen=True)
class _WelchKernel:
    plan: Welch
    kernel: BlockKernel
    window: Array
    adder: Compiled

    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, others: View, means: View) -> None:
        plan, kernel, window, adder = self.plan, self.kernel, self.window, self.adder
        framing, count, bins = plan.frames.framing, batch.size, means.shape[-1]
        frames = framing.frames(signals.shape[-1])
        run, runs = runs_of(kernel, count, frames)
        run_sums = means if runs == 1 else builder.scratch((count, runs, bins), means.dtype)
        kernel.compiled.launch(
            builder,
            kernel.blocks(count * runs),
            (signals.buffer, others.buffer, run_sums.buffer),
            kernel.tables,
            window,
            by_value(framing.packed(signals, count, batch.source)),
            by_value(framing.packed(others, count, batch.second)),
            run,
            runs,
            by_value(packed_number(1 / frames)),
            by_value(packed_number(plan.inner_weight / frames)),
        )
        if runs > 1:
            bind_sum_of_runs(builder, adder, run_sums, means)


def welch_kernel(runtime: Runtime, plan: WelchOfBatch) -> WelchKernel | None:
    return _kernel(runtime, plan.welch)


@cached
def _kernel(runtime: Runtime, plan: Welch) -> WelchKernel | None:
    frames, constants = plan.frames, {"CROSS": str(int(plan.is_cross))}
    if plan.is_cross:  # Shared memory holds the sums, and the first signal's spectrum.
        kernel = frame_kernel(runtime, "estimates/welch", frames, constants, extra_points=2 * frames.bins)
    else:
        kernel = frame_kernel(runtime, "estimates/welch", frames, constants, extra_reals=frames.bins)
    if kernel is None:
        return None
    adder = run_adder(runtime, frames.precision)
    return _WelchKernel(plan, kernel, window_table(runtime, frames, kernel.fft), adder)

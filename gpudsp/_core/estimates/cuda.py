"""Launches kernels/cuda/estimates/welch.cu."""

from dataclasses import dataclass

from ..arrays.kinds import Array
from ..cache import cached
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..frames.cuda.stft import frame_kernel, runs_of
from ..frames.cuda.sums import Term, bind_sum_of_runs
from ..frames.cuda.weights import window_table
from ..targets.cuda.block_fft import Rows, fits_ordinary_block
from ..targets.cuda.block_kernel import BlockKernel
from ..targets.cuda.runtime import Runtime, by_value
from ..targets.structs import packed_number
from .plan import FrameMean, FrameMeanKernel, Welch, WelchKernel, WelchOfBatch


@dataclass(frozen=True)
class _WelchKernel:
    plan: Welch
    kernel: BlockKernel
    window: Array
    runtime: Runtime

    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, others: View, means: View) -> None:
        plan, kernel, window = self.plan, self.kernel, self.window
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
            bind_sum_of_runs(self.runtime, builder, run_sums, means)


def welch_kernel(runtime: Runtime, plan: WelchOfBatch) -> WelchKernel | None:
    return _kernel(runtime, plan.welch)


@cached
def _kernel(runtime: Runtime, plan: Welch) -> WelchKernel | None:
    frames, constants = plan.frames, {"CROSS": str(int(plan.is_cross))}
    # A large block has no registers to spare for a loop over frames.
    if not fits_ordinary_block(Rows(frames.kind, frames.n_fft, frames.precision, runtime.hardware)):
        return None
    if plan.is_cross:  # Shared memory holds the sums, and the first signal's spectrum.
        kernel = frame_kernel(runtime, "estimates/welch", frames, constants, extra_points=2 * frames.bins)
    else:
        kernel = frame_kernel(runtime, "estimates/welch", frames, constants, extra_reals=frames.bins)
    if kernel is None:
        return None
    return _WelchKernel(plan, kernel, window_table(runtime, frames, kernel.fft), runtime)


def frame_mean_kernel(runtime: Runtime, plan: FrameMean) -> FrameMeanKernel:
    def bind(builder: Builder, first: View, second: View | None, weights: View, means: View) -> None:
        term = Term.CROSS if second else Term.POWER if first.dtype.kind == "c" else Term.VALUE
        bind_sum_of_runs(runtime, builder, first, means, term, second, weights)

    return bind

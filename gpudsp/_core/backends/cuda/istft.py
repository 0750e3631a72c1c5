"""Launches kernels/cuda/istft.cu."""

from dataclasses import dataclass

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.blocks import BlockFft, Rows
from ...plans.factors import ceil_div
from ...plans.layout import BatchAxis, Grid, View
from ...plans.synthesis import Istft, regrid_overlap_add
from ...plans.twiddles import Table
from ..base import Kernel
from ..program import Action, Builder
from .blocks import BlockKernel, block_kernel, window_factors
from .runtime import Runtime, by_value

SPLIT_PADDING = 32  # for an odd hop, as in kernels/cuda/adder.cuh
HOPS_PER_REPEAT = 8  # a run repeats the frames that reach into it; this keeps their share small


def _window_factors(plan: Istft, fft: BlockFft) -> Table:
    """With the gain that a packed transform lacks, and the conjugation that ends a complex inverse."""
    factors = window_factors(plan.scaled_window(), fft) * (fft.n // fft.points)
    factors[1::2] *= -1 if plan.is_complex else 1
    return factors


@dataclass(frozen=True)
class _IstftKernel:
    plan: Istft
    kernel: BlockKernel
    window: Array

    def __call__(self, builder: Builder, batch: BatchAxis, spectra: View, signals: View, start: int) -> None:
        plan, length = self.plan, signals.shape[-1]
        gains = builder.backend.table(
            Istft.gains, plan.precision.real, plan, min(spectra.shape[-2], plan.overlap)
        )
        job = plan.packed(batch, spectra, start, length)

        def action(job: bytes, count: int, length: int) -> Action:
            hops = ceil_div(start + length, plan.hop) - start // plan.hop
            run = self.kernel.run_length(count, hops, HOPS_PER_REPEAT * plan.overlap)
            runs = ceil_div(hops, run)
            arguments = self.kernel.tables, self.window, gains, by_value(job), run, runs
            return self.kernel.compiled.action(self.kernel.blocks(count * runs), *arguments)

        def regrid(grid: Grid) -> Action:
            return action(regrid_overlap_add(job, grid), grid.items, grid.outputs)

        builder.launch((spectra.slot, signals.slot), action(job, batch.size, length), regrid)


@cached
def istft_kernel(runtime: Runtime, plan: Istft, contiguous_bins: bool) -> Kernel | None:
    rows = Rows(
        plan.kind,
        plan.n_fft,
        plan.precision,
        runtime.hardware,
        may_walk=True,
        extra_points=plan.n_fft
        if plan.is_complex
        else ceil_div(plan.n_fft + SPLIT_PADDING * (plan.hop % 2), 2),
    )
    constants = {"COMPLEX_SAMPLES": plan.is_complex, "HOP": plan.hop, "CONTIGUOUS": contiguous_bins}
    kernel = block_kernel(runtime, "istft", rows, constants)
    if kernel is None:
        return None
    return _IstftKernel(plan, kernel, runtime.table(_window_factors, plan.precision.real, plan, kernel.fft))

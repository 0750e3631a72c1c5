"""Launches kernels/cuda/istft.cu."""

import functools

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.blocks import BlockFft, Rows
from ...plans.factors import ceil_div, next_power_of_two
from ...plans.hardware import Hardware
from ...plans.synthesis import Istft
from ...plans.twiddles import Table
from ..base import Kernel
from .blocks import BlockKernel, block_kernel, window_factors
from .runtime import Runtime

_RING_PADDING = 16  # as in ring_cell
_HOPS_PER_REPEAT = 8  # a run repeats the frames that reach into it; this keeps their share small


def _window_factors(plan: Istft, fft: BlockFft) -> Table:
    return window_factors(plan.scaled_window(), fft)


def _run(kernel: BlockKernel, plan: Istft, start: int, spectra: Array, signals: Array) -> None:
    (count, length), real = signals.shape, plan.precision.real
    hops = ceil_div(start + length, plan.hop) - start // plan.hop
    run = min(kernel.run_length(count * hops, _HOPS_PER_REPEAT * plan.overlap), hops)
    runs = ceil_div(hops, run)
    window = kernel.runtime.table(_window_factors, real, plan, kernel.fft)
    gains = kernel.runtime.table(Istft.gains, real, plan, min(spectra.shape[1], plan.overlap))
    kernel.launch(
        kernel.blocks(count * runs),
        spectra,
        signals,
        kernel.tables(),
        window,
        gains,
        plan.packed(spectra, start, length),
        run,
        runs,
    )


@cached
def istft_kernel(runtime: Runtime, hardware: Hardware, plan: Istft, contiguous_bins: bool) -> Kernel | None:
    ring = next_power_of_two(max(plan.n_fft * (1 + plan.is_complex), 2))
    rows = Rows(
        plan.kind, plan.n_fft, plan.precision, hardware, may_walk=True, extra_reals=ring + _RING_PADDING
    )
    kernel = block_kernel(
        runtime,
        "istft",
        rows,
        {"COMPLEX_SAMPLES": plan.is_complex, "RING": ring, "CONTIGUOUS": contiguous_bins},
    )
    return None if kernel is None else functools.partial(_run, kernel, plan)

"""Launches istft.cu and window_gains.cu in kernels/cuda."""

from dataclasses import dataclass

from ..arrays.kinds import Array
from ..cache import cached
from ..engine.layout import BatchAxis, Sizes, View
from ..engine.program import Action, Builder
from ..frames.cuda.overlap_add import SPLIT_PADDING
from ..frames.cuda.weights import contiguous, window_constants
from ..maths.factors import ceil_div
from ..maths.twiddles import Table
from ..targets.cuda.block_fft import BlockFft, Rows
from ..targets.cuda.block_kernel import BlockKernel, block_kernel, window_factors
from ..targets.cuda.runtime import Runtime, by_value
from ..targets.structs import packed_number
from .plan import (
    NEGLIGIBLE,
    Istft,
    IstftKernel,
    IstftOfSpectra,
    WindowGains,
    WindowGainsKernel,
    resize_overlap_add,
)

_GAIN_THREADS = 256


def _window_factors(plan: Istft, fft: BlockFft) -> Table:
    """Return the window with the gain that a packed transform lacks, and a complex inverse's conjugation."""
    factors = window_factors(plan.scaled_window(), fft) * (fft.n // fft.points)
    factors[1::2] *= -1 if plan.is_complex else 1
    return factors


@dataclass(frozen=True)
class _IstftKernel:
    plan: Istft
    kernel: BlockKernel
    window: Array  # It is None if it is one of the call's arrays.
    runtime: Runtime

    def __call__(
        self,
        builder: Builder,
        batch: BatchAxis,
        spectra: View,
        signals: View,
        start: int,
        window: View | None = None,
    ) -> None:
        plan, length, real = self.plan, signals.shape[-1], self.plan.precision.real
        tabled = min(spectra.shape[-2], plan.overlap)
        if window:
            window, gains = (
                contiguous(builder, window),
                builder.scratch((tabled + plan.overlap, plan.hop), real),
            )
            fft = self.kernel.fft
            _bind_window_gains(self.runtime, builder, window, gains, plan, fft.n // fft.points / plan.n_fft)
        else:
            window, gains = builder.holding(self.window), builder.table(Istft.gains, real, plan, tabled)
        job = plan.packed(batch, spectra, start, length)

        def action(job: bytes, count: int, length: int) -> Action:
            hops = ceil_div(start + length, plan.hop) - start // plan.hop
            run = self.kernel.run_length(count, hops, plan.overlap - 1)
            runs = ceil_div(hops, run)
            arguments = self.kernel.tables, by_value(job), run, runs
            return self.kernel.compiled.action(self.kernel.blocks(count * runs), *arguments)

        def resize(sizes: Sizes) -> Action:
            return action(resize_overlap_add(job, sizes), sizes.items, sizes.outputs)

        buffers = spectra.buffer, window.buffer, gains.buffer, signals.buffer
        builder.launch(buffers, action(job, batch.size, length), resize)


@cached
def istft_kernel(runtime: Runtime, whole: IstftOfSpectra) -> IstftKernel | None:
    plan, contiguous_bins = whole
    if plan.hop > plan.n_fft:
        return None
    rows = Rows(
        plan.kind,
        plan.n_fft,
        plan.precision,
        runtime.hardware,
        may_persist=True,
        extra_points=plan.n_fft
        if plan.is_complex
        else ceil_div(plan.n_fft + SPLIT_PADDING * (plan.hop % 2), 2),
    )
    constants = {"COMPLEX_SAMPLES": plan.is_complex, "HOP": plan.hop, "CONTIGUOUS": contiguous_bins}
    kernel = block_kernel(runtime, "synthesis/istft", rows, constants | window_constants(plan.source_window))
    if kernel is None:
        return None
    if plan.source_window:
        return _IstftKernel(plan, kernel, None, runtime)
    return _IstftKernel(
        plan, kernel, runtime.table(_window_factors, plan.precision.real, plan, kernel.fft), runtime
    )


def window_gains_kernel(runtime: Runtime, plan: WindowGains) -> WindowGainsKernel:
    return lambda builder, window, gains: _bind_window_gains(
        runtime, builder, window, gains, plan.inverse, scale=1.0
    )


def _bind_window_gains(
    runtime: Runtime, builder: Builder, window: View, gains: View, plan: Istft, scale: float
) -> None:
    constants = {
        "REAL": plan.precision.c_name,
        "BLOCK_THREADS": _GAIN_THREADS,
        "N": plan.n_fft,
        "HOP": plan.hop,
        **window_constants(plan.source_window),
    }
    numbers = (by_value(packed_number(each)) for each in (scale, plan.least_share, NEGLIGIBLE))
    runtime.compile("synthesis/window_gains", constants, _GAIN_THREADS).launch(
        builder,
        ceil_div(gains.shape[0] * plan.hop, _GAIN_THREADS),
        (contiguous(builder, window).buffer, gains.buffer),
        gains.shape[0] - plan.overlap,
        *numbers,
    )

"""Launches the kernels that analyse frames: stft.cu, mel.cu and welch.cu."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.bands import band_terms
from ...plans.blocks import BlockFft, Rows
from ...plans.factors import ceil_div
from ...plans.framing import Framing, Stft, Welch, regrid_framing
from ...plans.hardware import WARP
from ...plans.layout import BatchAxis, Grid, View
from ...plans.twiddles import Table
from ..base import Kernel
from ..program import Action, Builder
from .blocks import BlockKernel, block_kernel, element_type, sample_constants, window_factors
from .runtime import Argument, Compiled, Runtime, by_value

_LONGEST_RUN = 256  # frames summed in the signal's precision; the runs are summed in double
_WORTHWHILE_RUN = 64  # makes the runs' sums a small part of the memory traffic
_SUM_THREADS = 256


def _frame_kernel(
    runtime: Runtime,
    name: str,
    plan: Stft,
    constants: Mapping[str, object],
    *,
    extra_reals: int = 0,
    extra_points: int = 0,
) -> BlockKernel | None:
    """Each frame gets so many extra reals, or complex points, of shared memory."""
    if not plan.is_fusable:
        return None
    frame_constants = {
        "WIDTH": plan.framing.width,
        "DETRENDS": plan.detrend is not None,
        "TARGET": element_type(plan.target_dtype),
    }
    rows = Rows(
        plan.kind,
        plan.n_fft,
        plan.precision,
        runtime.hardware,
        may_walk=True,
        extra_reals=extra_reals,
        extra_points=extra_points,
    )
    return block_kernel(
        runtime, name, rows, {**constants, **sample_constants(plan.sample_dtype), **frame_constants}
    )


def _window_factors(plan: Stft, fft: BlockFft) -> Table:
    return window_factors(plan.window, fft)


def _window(runtime: Runtime, plan: Stft, kernel: BlockKernel) -> Array:
    return runtime.table(_window_factors, plan.precision.real, plan, kernel.fft)


@dataclass(frozen=True)
class _StftKernel:
    framing: Framing
    kernel: BlockKernel
    window: Array
    band_arguments: tuple[Argument, ...]

    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, values: View) -> None:
        framing = self.framing.packed(signals, batch.size, batch.source)

        def regrid(grid: Grid) -> Action:
            return self._action(regrid_framing(framing, grid), grid.items, grid.outputs)

        builder.launch(
            (signals.slot, values.slot), self._action(framing, batch.size, values.shape[-2]), regrid
        )

    def _action(self, framing: bytes, signals: int, frames: int) -> Action:
        fft, compiled, tables = self.kernel
        blocks = self.kernel.blocks(signals * frames)
        if fft.walks:
            blocks = min(blocks, compiled.block_slots)
        signals_per_step, frames_per_step = divmod(blocks * fft.teams.rows, frames)
        return compiled.action(
            blocks,
            tables,
            self.window,
            by_value(framing),
            signals_per_step,
            frames_per_step,
            *self.band_arguments,
        )


@cached
def stft_kernel(runtime: Runtime, plan: Stft) -> Kernel | None:
    name, extra_reals = ("mel", plan.bins) if plan.mel else ("stft", 0)
    kernel = _frame_kernel(runtime, name, plan, {"OUTPUT": plan.output}, extra_reals=extra_reals)
    if kernel is None:
        return None
    band_arguments: tuple[Argument, ...] = ()
    if plan.mel:
        fft = kernel.fft
        terms = runtime.table(
            band_terms, plan.precision.real, plan.mel, fft.teams.rows, fft.extra_pitch, fft.block_threads
        )
        band_arguments = (terms, plan.mel.n_mels, terms.shape[1])
    return _StftKernel(plan.framing, kernel, _window(runtime, plan, kernel), band_arguments)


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
        run = min(kernel.run_length(count * frames, _WORTHWHILE_RUN), _LONGEST_RUN, frames)
        runs = ceil_div(frames, run)
        run_sums = means if runs == 1 else builder.scratch((count, runs, bins), means.dtype)
        kernel.compiled.launch(
            builder,
            kernel.blocks(count * runs),
            (signals.slot, others.slot, run_sums.slot),
            kernel.tables,
            window,
            by_value(framing.packed(signals, count, batch.source)),
            by_value(framing.packed(others, count, batch.second)),
            run,
            runs,
            1 / frames,
            plan.inner_weight / frames,
        )
        if runs > 1:
            width = 2 * bins if plan.is_cross else bins
            adder.launch(builder, count * ceil_div(width, WARP), (run_sums.slot, means.slot), runs, width)


@cached
def welch_kernel(runtime: Runtime, plan: Welch) -> Kernel | None:
    frames, constants = plan.frames, {"CROSS": str(int(plan.is_cross))}
    if plan.is_cross:  # the sums, and the first signal's spectrum
        kernel = _frame_kernel(runtime, "welch", frames, constants, extra_points=2 * frames.bins)
    else:
        kernel = _frame_kernel(runtime, "welch", frames, constants, extra_reals=frames.bins)
    if kernel is None:
        return None
    adder = runtime.compile(
        "sum_runs", {"REAL": frames.precision.c_name, "BLOCK_THREADS": _SUM_THREADS}, _SUM_THREADS
    )
    return _WelchKernel(plan, kernel, _window(runtime, frames, kernel), adder)

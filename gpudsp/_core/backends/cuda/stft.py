"""Launches the kernels that analyse frames: stft.cu, mel.cu and welch.cu."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays.frozen import FrozenArray
from ...arrays.kinds import Array, DType
from ...cache import cached
from ...plans.bands import GROUP_BYTES, band_layout
from ...plans.blocks import BlockFft, Rows
from ...plans.factors import ceil_div
from ...plans.framing import TRENDS, Framing, Stft, Welch, regrid_framing
from ...plans.hardware import WARP
from ...plans.layout import BatchAxis, Grid, View
from ...plans.mel import Bank
from ...plans.precision import Precision
from ...plans.structs import packed_number
from ...plans.twiddles import Table
from ..base import Kernel
from ..program import Action, Builder
from .blocks import BlockKernel, block_kernel, element_type, sample_constants, window_factors
from .runtime import NULL, Argument, Compiled, Runtime, by_value

_LONGEST_RUN = 256  # frames summed in the signal's precision; the runs are summed in double
_WORTHWHILE_RUN = 64  # makes a block's tables, and a run's sums, a small part of its work
_SHORTEST_CONDITIONED = 64  # a shorter frame may have no tile, through which to find earlier samples
_SUM_THREADS = 128
_RAGGED_SHARES = 2


def frame_kernel(
    runtime: Runtime,
    name: str,
    plan: Stft,
    constants: Mapping[str, object],
    *,
    extra_reals: int = 0,
    extra_points: int = 0,
) -> BlockKernel | None:
    """Each frame gets so many extra reals, or complex points, of shared memory."""
    framing, is_packed = plan.framing, plan.n_fft % 2 == 0 and plan.n_fft >= _SHORTEST_CONDITIONED
    if plan.detrend not in TRENDS or ((framing.dither or framing.frame_emphasis) and not is_packed):
        return None
    frame_constants = {
        "CLIPS": framing.has_clips,
        "RAGGED": framing.is_ragged,
        "EMPHASISES": framing.emphasis != 0,
        "EMPHASISES_FRAMES": framing.frame_emphasis != 0,
        "DITHERS": framing.dither != 0,
        "WIDTH": plan.framing.width,
        "TREND": TRENDS.index(plan.detrend),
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
        extra_grain=GROUP_BYTES // plan.precision.real.itemsize if plan.mel else 1,
    )
    return block_kernel(
        runtime, name, rows, {**constants, **sample_constants(plan.sample_dtype), **frame_constants}
    )


def _window_factors(plan: Stft, fft: BlockFft) -> Table:
    return window_factors(plan.window, fft)


def window_table(runtime: Runtime, plan: Stft, kernel: BlockKernel) -> Array:
    return runtime.table(_window_factors, plan.precision.real, plan, kernel.fft)


@dataclass(frozen=True)
class _StftKernel:
    framing: Framing
    kernel: BlockKernel
    window: Array
    storer_arguments: tuple[Argument, ...]

    def __call__(
        self, builder: Builder, batch: BatchAxis, signals: View, lengths: View | None, values: View
    ) -> None:
        framing = self.framing.packed(signals, batch.size, batch.source)

        def regrid(grid: Grid) -> Action:
            return self._action(regrid_framing(framing, grid), grid.items, grid.outputs)

        builder.launch(
            (signals.slot, (lengths or signals).slot, values.slot),
            self._action(framing, batch.size, values.shape[-2]),
            regrid,
        )

    def _action(self, framing: bytes, signals: int, frames: int) -> Action:
        fft, compiled, tables = self.kernel
        steps = self.kernel.blocks(signals * frames)
        waves = ceil_div(steps, compiled.block_slots * _WORTHWHILE_RUN)
        run = ceil_div(steps, compiled.block_slots * waves) if fft.walks else 1
        blocks = ceil_div(steps, run)
        if self.framing.has_clips:  # a block stays in one signal, and shorter runs even out their lengths
            run = ceil_div(run, _RAGGED_SHARES) if self.framing.is_ragged else run
            blocks = signals * ceil_div(self.kernel.blocks(frames), run)
        return compiled.action(blocks, tables, self.window, by_value(framing), run, *self.storer_arguments)


def _layout_part(bank: Bank, itemsize: int, name: str) -> Table:
    return np.asarray(getattr(band_layout(bank, itemsize), name))


def bank_arguments(runtime: Runtime, bank: Bank, real: DType) -> tuple[Argument, ...]:
    dtypes = {"rounds": np.dtype(np.int32), "weights": real, "places": np.dtype(np.int32)}
    rounds, weights, places = (
        runtime.table(_layout_part, dtype, bank, real.itemsize, name) for name, dtype in dtypes.items()
    )
    return rounds, weights, places, len(rounds)


@cached
def stft_kernel(runtime: Runtime, plan: Stft) -> Kernel | None:
    name, extra_reals = ("mel", plan.bins) if plan.mel else ("stft", 0)
    constants = {
        "OUTPUT": plan.bin_output,
        "LOGS": plan.logs_later,
        "WEIGHS": plan.factors is not None,
        "RAISES": plan.exponent is not None,
    }
    kernel = frame_kernel(runtime, name, plan, constants, extra_reals=extra_reals)
    if kernel is None:
        return None
    exponent = by_value(packed_number(plan.exponent or 1))
    tables: tuple[Argument, ...] = (NULL,)
    if plan.mel:
        tables = (*bank_arguments(runtime, plan.mel, plan.precision.real), plan.mel.n_mels)
    if plan.factors:
        tables = (runtime.table(FrozenArray.values, plan.target_dtype, plan.factors),)
    return _StftKernel(
        plan.framing,
        kernel,
        window_table(runtime, plan, kernel),
        (exponent, by_value(plan.packed_log()), *tables),
    )


def runs_of(kernel: BlockKernel, signals: int, frames: int) -> tuple[int, int]:
    """For a kernel that sums over frames: how many a team takes, and how many teams a signal has."""
    run = min(kernel.run_length(signals, frames, _WORTHWHILE_RUN), _LONGEST_RUN)
    return run, ceil_div(frames, run)


def run_adder(runtime: Runtime, precision: Precision) -> Compiled:
    return runtime.compile(
        "sum_runs", {"REAL": precision.c_name, "BLOCK_THREADS": _SUM_THREADS}, _SUM_THREADS
    )


def bind_sum_of_runs(builder: Builder, adder: Compiled, run_sums: View, totals: View) -> None:
    signals, runs, values = run_sums.shape
    width = 2 * values if totals.dtype.kind == "c" else values
    adder.launch(builder, signals * ceil_div(width, WARP), (run_sums.slot, totals.slot), runs, width)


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
            (signals.slot, others.slot, run_sums.slot),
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


@cached
def welch_kernel(runtime: Runtime, plan: Welch) -> Kernel | None:
    frames, constants = plan.frames, {"CROSS": str(int(plan.is_cross))}
    if plan.is_cross:  # the sums, and the first signal's spectrum
        kernel = frame_kernel(runtime, "welch", frames, constants, extra_points=2 * frames.bins)
    else:
        kernel = frame_kernel(runtime, "welch", frames, constants, extra_reals=frames.bins)
    if kernel is None:
        return None
    adder = run_adder(runtime, frames.precision)
    return _WelchKernel(plan, kernel, window_table(runtime, frames, kernel), adder)

"""Launches the kernels of kernels/cuda/estimates."""

import math
from dataclasses import dataclass
from operator import iadd

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array
from ..cache import cached
from ..engine.layout import ArraySpec, BatchAxis, View
from ..engine.per_element import bind_per_element
from ..engine.program import Builder
from ..frames.cuda.stft import frame_kernel, runs_of
from ..frames.cuda.sums import Term, bind_sum_of_runs
from ..frames.cuda.weights import window_table
from ..maths.factors import ceil_div
from ..maths.twiddles import Table
from ..targets.cuda.block_fft import BlockFft, Rows, fits_ordinary_block
from ..targets.cuda.block_kernel import BlockKernel, window_factors
from ..targets.cuda.runtime import Runtime, by_value
from ..targets.structs import packed_number
from .plan import (
    FrameMean,
    FrameMeanKernel,
    PairSums,
    PairSumsKernel,
    SegmentPowers,
    SegmentPowersKernel,
    Welch,
    WelchKernel,
    WelchOfBatch,
)

_TILE = 4  # A thread of pair_sums.cu takes so many channels with as many others.
# Each thread has many sums in flight, so a few warps keep an SM busy.
_THREADS_OF_AN_SM, _SHORTEST_RUN, _LONGEST_RUN = 256, 16, 256


@dataclass(frozen=True)
class _WelchKernel:
    plan: Welch
    kernel: BlockKernel
    window: Array
    runtime: Runtime

    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, others: View, means: View) -> None:
        frames = self.plan.frames.framing.frames(signals.shape[-1])
        run, runs = runs_of(self.kernel, batch.size, frames)
        run_sums = means if runs == 1 else builder.scratch((batch.size, runs, means.shape[-1]), means.dtype)
        self._launch(builder, batch, (signals, others, run_sums), run, 1 if self.plan.is_max else 1 / frames)
        if runs > 1:
            bind_sum_of_runs(
                self.runtime, builder, run_sums, means, Term.LARGEST if self.plan.is_max else Term.VALUE
            )

    def bind_each_frame(self, builder: Builder, batch: BatchAxis, signals: View, powers: View) -> None:
        self._launch(builder, batch, (signals, signals, powers), run=1, scale=1)

    def _launch(
        self, builder: Builder, batch: BatchAxis, views: tuple[View, View, View], run: int, scale: float
    ) -> None:
        (signals, others, run_sums), framing = views, self.plan.frames.framing
        runs = ceil_div(framing.frames(signals.shape[-1]), run)
        self.kernel.compiled.launch(
            builder,
            self.kernel.blocks(batch.size * runs),
            (signals.buffer, others.buffer, run_sums.buffer),
            self.kernel.tables,
            self.window,
            by_value(framing.packed(signals, batch.size, batch.source)),
            by_value(framing.packed(others, batch.size, batch.second)),
            run,
            runs,
            by_value(packed_number(scale)),
            by_value(packed_number(self.plan.inner_weight * scale)),
        )


def segment_powers_kernel(runtime: Runtime, plan: SegmentPowers) -> SegmentPowersKernel | None:
    kernel = _kernel(runtime, plan.welch)
    return kernel.bind_each_frame if kernel else None


def _taper_factors(tapers: FrozenArray, fft: BlockFft) -> Table:
    return np.stack([window_factors(taper, fft) for taper in tapers.values()])


def welch_kernel(runtime: Runtime, plan: WelchOfBatch) -> WelchKernel | None:
    return _kernel(runtime, plan.welch)


@cached
def _kernel(runtime: Runtime, plan: Welch) -> _WelchKernel | None:
    frames, tapers = plan.frames, plan.tapers
    constants = {
        "CROSS": str(int(plan.is_cross)),
        "IS_MAX": plan.is_max,
        "TAPERS": tapers.shape[0] if tapers else 1,
    }
    # A large block has no registers to spare for a loop over frames.
    if not fits_ordinary_block(Rows(frames.kind, frames.n_fft, frames.precision, runtime.hardware)):
        return None
    if plan.is_cross:  # Shared memory holds the sums, and the first signal's spectrum.
        kernel = frame_kernel(runtime, "estimates/welch", frames, constants, extra_points=2 * frames.bins)
    else:
        kernel = frame_kernel(runtime, "estimates/welch", frames, constants, extra_reals=frames.bins)
    if kernel is None:
        return None
    window = (
        runtime.table(_taper_factors, frames.precision.real, tapers, kernel.fft)
        if tapers
        else window_table(runtime, frames, kernel.fft)
    )
    return _WelchKernel(plan, kernel, window, runtime)


def frame_mean_kernel(runtime: Runtime, plan: FrameMean) -> FrameMeanKernel:
    def bind(builder: Builder, first: View, second: View | None, weights: View, means: View) -> None:
        term = Term.CROSS if second else Term.POWER if first.dtype.kind == "c" else Term.VALUE
        bind_sum_of_runs(runtime, builder, first, means, term, second, weights)

    return bind


def pair_sums_kernel(runtime: Runtime, plan: PairSums) -> PairSumsKernel:
    def bind(builder: Builder, spectra: View, weights: View, sums: View) -> None:
        *batch, channels, frames, bins = spectra.shape
        items, tiles = math.prod(batch), ceil_div(channels, _TILE)
        # Runs of frames fill the GPU. With a frame for each channel, their sums are no larger than the
        # spectra.
        busy = items * tiles * (tiles + 1) // 2 * bins
        filling = ceil_div(runtime.hardware.multiprocessors * _THREADS_OF_AN_SM, busy)
        run = max(min(ceil_div(frames, filling), _LONGEST_RUN), _SHORTEST_RUN, channels)
        runs, size = ceil_div(frames, run), channels**2 * bins
        totals = builder.scratch(sums.shape, sums.dtype) if plan.adds else sums
        parts = builder.scratch((items, runs, size), sums.dtype) if runs > 1 else totals
        threads = (items, runs, tiles, tiles, bins)
        row = frames * bins
        views = (
            View(spectra.buffer, threads, (channels * row, run * bins, 0, 0, 1), spectra.dtype),
            weights,
            View(
                parts.buffer,
                threads,
                (runs * size, size, _TILE * channels * bins, _TILE * bins, 1),
                sums.dtype,
            ),
        )
        bind_per_element(
            builder, "estimates/pair_sums", views, channels, frames, run, TILE=_TILE, IS_LONG=True
        )
        if runs > 1:
            bind_sum_of_runs(
                runtime, builder, parts, ArraySpec((items, size), sums.dtype).view(totals.buffer)
            )
        if plan.adds:
            builder.add(iadd, (sums, totals))

    return bind

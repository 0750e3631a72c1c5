"""Launches the kernels that analyse frames: stft.cu, mel.cu and welch.cu."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ...arrays.frozen import FrozenArray
from ...cache import cached
from ...engine.layout import BatchAxis, Sizes, View
from ...engine.program import Action, Builder
from ...maths.factors import ceil_div
from ...targets.cuda.block_fft import Rows
from ...targets.cuda.block_kernel import (
    SETUP_ROWS,
    BlockKernel,
    block_kernel,
    element_type,
    quickest_run,
    sample_constants,
)
from ...targets.cuda.runtime import Argument, Runtime, by_value
from ...targets.structs import INT64, NUMBER, Struct, packed_number
from ..levels import LOGARITHM
from ..plan import FRAMING, TRENDS, Extras, Framing, Stft, StftKernel, resize_framing
from .bands import BANK_SIZE, GROUP_BYTES
from .weights import Weights, weights_of, window_constants

_LONGEST_RUN = 256  # So many frames are summed in the signal's precision. The runs are summed in double.
_WORTHWHILE_RUN = 64  # This makes a block's tables a small part of its work.
_SHORTEST_CONDITIONED = 64  # A shorter frame may have no tile, through which to find earlier samples.
_RAGGED_SHARES = 2

FRAME_JOB = Struct(
    "FrameJob", framing=FRAMING, run=INT64, exponent=NUMBER, log=LOGARITHM, bands=INT64, bank=BANK_SIZE
)


def frame_kernel(
    runtime: Runtime,
    name: str,
    plan: Stft,
    constants: Mapping[str, object],
    *,
    extra_reals: int = 0,
    extra_points: int = 0,
    may_persist: bool = True,
    is_light: bool = False,
    teams_together: int = 1,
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
        "BAND_MAJOR": plan.is_band_major,
        "TARGET": element_type(plan.target_dtype),
        **window_constants(plan.source_window),
    }
    rows = Rows(
        plan.kind,
        plan.n_fft,
        plan.precision,
        runtime.hardware,
        may_persist=may_persist,
        is_light=is_light,
        teams_together=teams_together,
        extra_reals=extra_reals,
        extra_points=extra_points,
        extra_grain=GROUP_BYTES // plan.precision.real.itemsize if plan.mel else 1,
    )
    return block_kernel(
        runtime, name, rows, {**constants, **sample_constants(plan.sample_dtype), **frame_constants}
    )


@dataclass(frozen=True)
class _StftKernel:
    framing: Framing
    kernel: BlockKernel
    weights: Weights
    tables: tuple[Argument, ...]
    pack_job: Callable[..., bytes]  # It takes the framing and the run.

    def __call__(
        self, builder: Builder, batch: BatchAxis, signals: View, extras: Extras, values: View
    ) -> None:
        framing = self.framing.packed(signals, batch.size, batch.source)

        weights = [self.weights.window_buffer(builder, extras)]
        if self.weights.rounds:
            weights.append(self.weights.bank_buffer(builder, extras))

        def resize(sizes: Sizes) -> Action:
            return self._action(resize_framing(framing, sizes), sizes.items, sizes.outputs)

        builder.launch(
            (
                signals.buffer,
                builder.buffer_of(extras.lengths),
                *weights,
                values.buffer,
            ),
            self._action(framing, batch.size, values.shape[-2]),
            resize,
        )

    def _action(self, framing: bytes, signals: int, frames: int) -> Action:
        fft, compiled, _ = self.kernel
        steps = self.kernel.blocks(signals * frames)
        waves = ceil_div(steps, compiled.concurrent_blocks * _WORTHWHILE_RUN)
        run = ceil_div(steps, compiled.concurrent_blocks * waves) if fft.is_persistent else 1
        blocks = ceil_div(steps, run)
        if self.framing.has_clips:  # A block stays in one signal, and shorter runs even out their lengths.
            if fft.is_persistent:
                run = quickest_run(
                    compiled.concurrent_blocks, signals, self.kernel.blocks(frames), SETUP_ROWS
                )
            run = ceil_div(run, _RAGGED_SHARES) if self.framing.is_ragged else run
            blocks = signals * ceil_div(self.kernel.blocks(frames), run)
        return compiled.action(blocks, *self.tables, by_value(self.pack_job(framing=framing, run=run)))


@cached
def stft_kernel(runtime: Runtime, plan: Stft) -> StftKernel | None:
    name, extra_reals = ("frames/mel", plan.bins) if plan.mel else ("frames/stft", 0)
    constants = {
        "OUTPUT": plan.bin_output,
        "LOGS": plan.logs_later,
        "WEIGHS": plan.factors is not None,
        "RAISES": plan.exponent is not None,
    }
    kernel = frame_kernel(
        runtime,
        name,
        plan,
        constants,
        extra_reals=extra_reals,
        is_light=True,
    )
    if kernel is None:
        return None
    weights = weights_of(runtime, plan, kernel.fft)
    factors = plan.factors and runtime.table(FrozenArray.values, plan.target_dtype, plan.factors)
    pack_job = partial(
        FRAME_JOB.pack,
        exponent=packed_number(plan.exponent or 1),
        log=plan.packed_log(),
        bank=weights.packed_bank_size(),
        bands=plan.values_per_frame,
    )
    tables = (kernel.tables,) if plan.mel else (kernel.tables, factors)
    return _StftKernel(plan.framing, kernel, weights, tables, pack_job)


def runs_of(kernel: BlockKernel, signals: int, frames: int) -> tuple[int, int]:
    """For a kernel that sums over frames: how many a team takes, and how many teams a signal has."""
    run = kernel.run_length(signals, frames, longest=_LONGEST_RUN)
    return run, ceil_div(frames, run)

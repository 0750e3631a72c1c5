"""Launches backward.cu and distances.cu in kernels/cuda."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

from ...cache import cached
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...targets.cuda.block_kernel import SETUP_ROWS, BlockKernel, quickest_run
from ...targets.cuda.runtime import Runtime, by_value
from ...targets.structs import packed_number
from ..backward_plan import Backward, BackwardKernel, Distance, packed_strides
from ..mel import Bank
from ..plan import Extras
from .bands import transposed_bands
from .overlap_add import SPLIT_PADDING, Fold, fold_kernel
from .stft import frame_kernel
from .weights import Weights, weights_of

_ALIGNMENT = 4  # Each part of a team's extra memory starts at a multiple of so many Reals.
_TEAMS_TOGETHER = 4  # They share the frames that a run repeats, and the reading of a bank's weights.


class _ValuesKernel(NamedTuple):
    """A kernel that is built on kernels/cuda/frames/frame_values.cuh."""

    kernel: BlockKernel
    weights: Weights

    def weight_buffers(self, builder: Builder, extras: Extras) -> tuple[int, int]:
        return self.weights.window_buffer(builder, extras), self.weights.bank_buffer(builder, extras)


def values_kernel(
    runtime: Runtime, name: str, plan: Backward, adder_reals: int, constants: dict[str, object]
) -> _ValuesKernel | None:
    frames, distance = plan
    if frames.n_fft % 2 or not plan.is_fusable:
        return None
    values, keeps_values = frames.values_per_frame, frames.mel or distance or frames.logs_later
    sizes = (
        frames.bins if frames.mel else 0,
        values if keeps_values else 0,
        values if distance else 0,
        adder_reals,
    )
    own, other, adder, end = itertools.accumulate(ceil_div(size, _ALIGNMENT) * _ALIGNMENT for size in sizes)
    value_constants = {
        "BANDS": frames.mel.n_mels if frames.mel else 0,
        "OUTPUT": frames.bin_output,
        "LOGS": frames.logs_later,
        "RAISES": frames.exponent is not None,
        "SQUARES_LOGS": bool(distance and distance.squares_logs),
        "OWN_START": own,
        "OTHER_START": other,
        "ADDER_START": adder,
    }
    kernel = frame_kernel(
        runtime,
        name,
        frames,
        constants | value_constants,
        extra_points=end // 2,
        teams_together=_TEAMS_TOGETHER,
    )
    if kernel is None:
        return None
    return _ValuesKernel(
        kernel, weights_of(runtime, frames, kernel.fft, is_backward=name == "frames/backward")
    )


def _steps_and_runs(kernel: BlockKernel, signals: int, hops: int, earlier: int) -> tuple[int, int]:
    """Return how many frames a team takes, and how many blocks a signal has.

    A block repeats so many `earlier` frames. Its teams take at least as many, so each hands its sums to one.
    """
    teams = kernel.fft.teams.rows
    run = quickest_run(kernel.compiled.concurrent_blocks, signals, hops, earlier + teams * SETUP_ROWS)
    steps = max(ceil_div(run + earlier, teams), earlier)
    return steps, ceil_div(hops, teams * steps - earlier)


@dataclass(frozen=True)
class _BackwardKernel:
    plan: Backward
    of_values: _ValuesKernel
    fold: Fold | None

    def __call__(
        self, builder: Builder, gradient: View, signals: View, others: View, extras: Extras, out: View
    ) -> None:
        kernel, (count, length) = self.of_values.kernel, signals.shape
        framed = self.plan.frames.framing
        width, hop, borders = framed.width, framed.hop, framed.borders
        hops, lengths_buffer = ceil_div(length + sum(borders), hop), builder.buffer_of(extras.lengths)
        steps, runs = _steps_and_runs(kernel, count, hops, (width - 1) // hop)
        margins = self.fold.margins(builder, count, out.dtype) if self.fold else out
        framing = framed.packed(signals, count, signals.strides[0])
        weights = self.of_values.weight_buffers(builder, extras)
        kernel.compiled.launch(
            builder,
            count * runs,
            (
                gradient.buffer,
                signals.buffer,
                others.buffer,
                lengths_buffer,
                *weights,
                margins.buffer,
                out.buffer,
            ),
            kernel.tables,
            by_value(framing),
            by_value(packed_strides(gradient)),
            steps,
            runs,
            by_value((self.plan.distance or Distance()).packed()),
            by_value(packed_number(self.plan.frames.exponent or 1)),
            by_value(self.plan.frames.packed_log()),
            by_value(self.of_values.weights.packed_bank_size()),
        )
        if self.fold:
            self.fold(builder, framing, lengths_buffer, margins, out)


@cached
def backward_kernel(runtime: Runtime, plan: Backward) -> BackwardKernel | None:
    frames, bank = plan.frames, plan.frames.mel
    framing, hop = frames.framing, frames.framing.hop
    if hop > frames.n_fft:
        return None
    constants: dict[str, object] = {
        "COMPARES": plan.distance is not None,
        "HOP": hop,
        "DEPTH": len(transposed_bands(bank).weights) if isinstance(bank, Bank) else 0,
    }
    of_values = values_kernel(
        runtime, "frames/backward", plan, frames.n_fft + SPLIT_PADDING * (hop % 2), constants
    )
    if of_values is None:
        return None
    return _BackwardKernel(plan, of_values, fold_kernel(runtime, framing, frames.precision))

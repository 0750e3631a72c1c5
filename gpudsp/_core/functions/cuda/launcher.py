"""Launches kernels/cuda/functions/frame_function.cu."""

from dataclasses import dataclass

import numpy as np

from ...arrays.kinds import Array
from ...cache import cached
from ...engine.layout import View
from ...engine.program import Builder
from ...frames.cuda.overlap_add import SPLIT_PADDING, Fold, fold_kernel
from ...frames.cuda.stft import frame_kernel, runs_of
from ...frames.cuda.sums import bind_sum_of_runs
from ...maths.factors import ceil_div
from ...maths.twiddles import Table
from ...targets.cuda.block_fft import BlockFft
from ...targets.cuda.block_kernel import BlockKernel, window_factors
from ...targets.cuda.runtime import Runtime, by_value
from ...targets.structs import INT64, pack_array
from ..graph import Op
from ..plan import Ending, FrameFunction, FunctionKernel, Sources, packed_places, window_products
from .printer import Printer

_LEAST_FRAME = 4  # The printer takes a vector of one bin for a lone value.
_MOST_SIGNALS = 3


def _weights(plan: FrameFunction, fft: BlockFft) -> Table:
    """Return the signals' windows, the ending's, and the products that give the gains near the ends."""
    windows = [np.frombuffer(window) for window in plan.windows]
    # The transform of a packed row comes out halved.
    ending = np.frombuffer(plan.ending_window) * (fft.n // fft.points / fft.n)
    products = window_products(plan.synthesis) if plan.synthesis else np.zeros(0)
    return np.concatenate([*(window_factors(window, fft) for window in (*windows, ending)), products])


@dataclass(frozen=True)
class _Kernel:
    plan: FrameFunction
    kernel: BlockKernel
    weights: Array
    runtime: Runtime
    fold: Fold | None
    number_count: int

    def __call__(self, builder: Builder, sources: Sources, numbers: tuple[float, ...], out: View) -> None:
        plan, (count, length) = self.plan, sources.signals[0].shape
        run, runs = self._runs(count, length)
        has_run_sums = plan.ending == Ending.SUM and runs > 1
        target = builder.scratch((count, runs, plan.graph.size), out.dtype) if has_run_sums else out
        margins = self.fold.margins(builder, count, out.dtype) if self.fold else target
        lengths = builder.buffer_of(sources.lengths)
        framing = plan.result_framing.packed(sources.signals[0], count, length)
        signals = [signal.buffer for signal in sources.signals]
        signals += signals[:1] * (_MOST_SIGNALS - len(signals))
        self.kernel.compiled.launch(
            builder,
            self.kernel.blocks(count * runs),
            (*signals, lengths, *(each.buffer for each in sources.inputs), margins.buffer, target.buffer),
            self.kernel.tables,
            self.weights,
            by_value(framing + self._rest_of_job(sources, numbers, out, run, runs)),
        )
        if has_run_sums:
            bind_sum_of_runs(self.runtime, builder, target, out)
        if self.fold:
            self.fold(builder, framing, lengths, margins, out)

    def _runs(self, count: int, length: int) -> tuple[int, int]:
        """Return how many frames, or hops of a signal, a team takes, and how many teams a signal has."""
        framing = self.plan.analysis.framing
        if not self.plan.makes_signals:
            return runs_of(self.kernel, count, framing.frames(length))
        hops = ceil_div(length + sum(framing.borders), framing.hop)
        run = self.kernel.run_length(count, hops, (framing.width - 1) // framing.hop)
        return run, ceil_div(hops, run)

    def _rest_of_job(
        self, sources: Sources, numbers: tuple[float, ...], out: View, run: int, runs: int
    ) -> bytes:
        """Pack the fields of a FunctionJob that follow its first. Their sizes depend on the function."""
        plan = self.plan
        framings = [
            plan.framing_of(number).packed(signal, signal.shape[0], signal.strides[0])
            for number, signal in enumerate(sources.signals)
        ]
        places = map(packed_places, (*sources.inputs, out.with_axis(-1) if plan.makes_signals else out))
        with np.errstate(over="ignore"):
            values = np.array(numbers, plan.analysis.precision.real)
        values.resize(self.number_count)
        sizes = pack_array(INT64, (run, runs))
        return b"".join([*framings, *places, plan.packed_envelope(), sizes, values.tobytes()])


def _ending_reals(plan: FrameFunction) -> int:
    """Return the shared memory that the ending takes in each team."""
    analysis = plan.analysis
    if plan.ending == Ending.SUM:
        return plan.graph.size * len(plan.graph.results)
    if not plan.makes_signals:
        return 0
    odd_frames_bins = 2 * analysis.bins * (analysis.n_fft % 2)
    return odd_frames_bins + analysis.n_fft + SPLIT_PADDING * (analysis.framing.hop % 2)


@cached
def function_kernel(runtime: Runtime, plan: FrameFunction) -> FunctionKernel | None:
    analysis, graph, framing = plan.analysis, plan.graph, plan.analysis.framing
    cannot_add_up = plan.makes_signals and (analysis.is_complex or framing.hop > framing.width)
    if cannot_add_up or analysis.n_fft < _LEAST_FRAME or (plan.reads_gradient and analysis.is_complex):
        return None
    printer, inputs = Printer(graph, analysis.bins), range(len(plan.layouts))
    read = [signal for signal in range(len(plan.windows)) if graph.reads_signal(signal)]
    last_number = max((node.detail[0] for node in graph.nodes if node.op == Op.NUMBER), default=0)
    number_count = 2 * ceil_div(last_number + 1, 2)  # The job then ends on a multiple of 8 bytes.
    constants = {
        "ENDING": plan.ending,
        "HOP": min(framing.hop, framing.width),
        "SIGNALS": len(plan.windows),
        "SIGNALS_READ": sum(1 << signal for signal in read),
        "READS_GRADIENT": plan.reads_gradient,
        "INPUTS": len(inputs),
        "INPUT_STEPS": (*(layout.step for layout in plan.layouts), 0),
        "INPUT_PARAMETERS": "".join(f"const Real* __restrict__ input_{number}, " for number in inputs),
        "INPUT_ARRAYS": "".join(f"input_{number}, " for number in inputs),
        "NUMBERS": number_count,
        "RESULT_SIZE": graph.size,
        "RESULT_PARTS": len(graph.results),
        "DENSE_RESULT": graph.size in (1, analysis.bins),
        "ENDING_START": printer.kept_reals,
        "FRAME_FUNCTION": " \\\n  ".join(["", *printer.lines()]),
    }
    extra_points = ceil_div(printer.kept_reals + _ending_reals(plan), 2)
    # Two spectra leave no registers for the tables.
    kernel = frame_kernel(
        runtime,
        "functions/frame_function",
        analysis,
        constants,
        extra_points=extra_points,
        may_persist=len(read) < 2,
        is_light=len(read) < 2,
    )
    if kernel is None:
        return None
    # The windows do not depend on the function, so all functions share their table.
    windows = plan._replace(graph=graph._replace(nodes=()), layouts=())
    return _Kernel(
        plan,
        kernel,
        runtime.table(_weights, analysis.precision.real, windows, kernel.fft),
        runtime,
        fold_kernel(runtime, plan.result_framing, analysis.precision),
        number_count,
    )

"""Launches the kernels that analyse frames: stft.cu, mel.cu and welch.cu."""

import functools

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.bands import band_terms
from ...plans.blocks import BlockFft, Rows
from ...plans.factors import ceil_div
from ...plans.framing import Stft, Welch
from ...plans.hardware import WARP, Hardware
from ...plans.twiddles import Table
from ..base import Kernel
from .blocks import BlockKernel, block_kernel, element_type, sample_constants, window_factors
from .runtime import Program, Runtime, program

_LONGEST_RUN = 256  # frames summed in the signal's precision; the runs are summed in double
_WORTHWHILE_RUN = 64  # makes the runs' sums a small part of the memory traffic
_SUM_THREADS = 256


def _frame_kernel(
    runtime: Runtime, hardware: Hardware, name: str, plan: Stft, extra: tuple[int, int], **constants: object
) -> BlockKernel | None:
    constants |= sample_constants(plan.sample_dtype)
    constants |= {
        "WIDTH": plan.framing.width,
        "DETRENDS": plan.detrend is not None,
        "TARGET": element_type(plan.target_dtype),
    }
    rows = Rows(plan.kind, plan.n_fft, plan.precision, hardware, 0, True, *extra)
    return block_kernel(runtime, name, rows, constants) if plan.is_fusable else None


def _window_factors(plan: Stft, fft: BlockFft) -> Table:
    return window_factors(plan.window, fft)


def _tables(kernel: BlockKernel, plan: Stft) -> tuple[Array, Array]:
    return kernel.tables(), kernel.runtime.table(_window_factors, plan.precision.real, plan, kernel.fft)


def _run_stft(kernel: BlockKernel, plan: Stft, signals: Array, values: Array) -> None:
    (count, frames, _), fft = values.shape, kernel.fft
    blocks = kernel.blocks(count * frames)
    if fft.walks:
        blocks = min(blocks, kernel.runtime.block_slots(kernel.program))
    arguments = [
        signals,
        values,
        *_tables(kernel, plan),
        plan.framing.packed(signals),
        *divmod(blocks * fft.teams.rows, frames),
    ]
    if plan.mel:
        terms = kernel.runtime.table(
            band_terms, plan.precision.real, plan.mel, fft.teams.rows, fft.extra_pitch, fft.block_threads
        )
        arguments += [terms, plan.mel.n_mels, terms.shape[1]]
    kernel.launch(blocks, *arguments)


@cached
def stft_kernel(runtime: Runtime, hardware: Hardware, plan: Stft) -> Kernel | None:
    name, extra_reals = ("mel", plan.bins) if plan.mel else ("stft", 0)
    kernel = _frame_kernel(runtime, hardware, name, plan, (extra_reals, 0), OUTPUT=plan.output)
    return None if kernel is None else functools.partial(_run_stft, kernel, plan)


def _run_welch(
    kernel: BlockKernel, adder: Program, plan: Welch, signals: Array, others: Array, means: Array
) -> None:
    framing, (count, bins) = plan.frames.framing, means.shape
    frames = framing.frames(signals.shape[1])
    run = min(kernel.run_length(count * frames, _WORTHWHILE_RUN), _LONGEST_RUN, frames)
    runs = ceil_div(frames, run)
    run_sums = means if runs == 1 else kernel.runtime.cupy.empty((count, runs, bins), means.dtype)
    framings, scales = (
        (framing.packed(signals), framing.packed(others)),
        (1 / frames, plan.inner_weight / frames),
    )
    kernel.launch(
        kernel.blocks(count * runs),
        signals,
        others,
        run_sums,
        *_tables(kernel, plan.frames),
        *framings,
        run,
        runs,
        *scales,
    )
    if runs > 1:
        width = bins * (1 + plan.is_cross)
        kernel.runtime.launch(adder, count * ceil_div(width, WARP), run_sums, means, runs, width)


@cached
def welch_kernel(runtime: Runtime, hardware: Hardware, plan: Welch) -> Kernel | None:
    bins = plan.frames.bins
    extra = (0, 2 * bins) if plan.is_cross else (bins, 0)
    kernel = _frame_kernel(runtime, hardware, "welch", plan.frames, extra, CROSS=str(int(plan.is_cross)))
    adder = program(
        "sum_runs", {"REAL": plan.frames.precision.c_name, "BLOCK_THREADS": _SUM_THREADS}, _SUM_THREADS
    )
    return None if kernel is None else functools.partial(_run_welch, kernel, adder, plan)

"""Launches kernels/cuda/stft.cu."""

import functools

import numpy as np

from ...arrays import Array
from ...plans.blocks import BlockFft, block_constants, block_fft, block_tables, fits_block
from ...plans.cache import cached
from ...plans.factors import ceil_div
from ...plans.framing import INTEGER_SAMPLES, Output, Stft
from ...plans.hardware import Hardware
from ...plans.twiddles import Table
from ..base import Kernel
from .runtime import Program, Runtime, program


def _window_factors(plan: Stft, points: int) -> Table:
    """Two weights for each point: those of two packed samples, or the same one twice."""
    return np.repeat(plan.window, 2 * points // plan.framing.n_fft)


def _run(runtime: Runtime, plan: Stft, fft: BlockFft, kernel: Program, signals: Array, spectra: Array) -> None:
    count, frames, _ = spectra.shape
    blocks = ceil_div(count * frames, fft.teams.rows)
    if fft.walks:
        blocks = min(blocks, runtime.block_slots(kernel))
    runtime.launch(
        kernel,
        blocks,
        signals,
        spectra,
        runtime.table(block_tables, plan.precision.complex, fft, plan.kind),
        runtime.table(_window_factors, plan.precision.real, plan, fft.points),
        plan.framing.packed(signals.shape, signals.strides, signals.itemsize),
        *divmod(blocks * fft.teams.rows, frames),
    )


@cached
def stft_kernel(runtime: Runtime, hardware: Hardware, plan: Stft) -> Kernel | None:
    if not fits_block(plan.kind, plan.framing.n_fft, plan.precision):
        return None
    fft = block_fft(plan.kind, plan.framing.n_fft, plan.precision, hardware, 0, True)
    constants = {
        **block_constants(fft, plan.kind),
        "PART": INTEGER_SAMPLES.get(plan.sample_dtype, "Real"),
        "COMPLEX_SAMPLES": plan.is_complex,
        "OUTPUT": plan.output,
        "TARGET": "Point" if plan.output == Output.SPECTRUM else "Real",
    }
    return functools.partial(_run, runtime, plan, fft, program("stft", constants, fft.block_threads, fft.shared_bytes))

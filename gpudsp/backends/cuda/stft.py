"""Launches kernels/cuda/stft.cu."""

import functools

import numpy as np

from ...arrays import Array
from ...plans.blocks import fits_block
from ...plans.cache import cached
from ...plans.framing import INTEGER_SAMPLES, Output, Stft
from ...plans.hardware import Hardware
from ...plans.twiddles import Table
from ..base import Kernel
from .blocks import BlockKernel, Rows, block_kernel
from .runtime import Runtime


def _window_factors(plan: Stft, points: int) -> Table:
    """Two weights for each point: those of two packed samples, or the same one twice."""
    return np.repeat(plan.window, 2 * points // plan.framing.n_fft)


def _run(kernel: BlockKernel, plan: Stft, signals: Array, spectra: Array) -> None:
    count, frames, _ = spectra.shape
    blocks = kernel.blocks(count * frames)
    if kernel.fft.walks:
        blocks = min(blocks, kernel.runtime.block_slots(kernel.program))
    window = kernel.runtime.table(_window_factors, plan.precision.real, plan, kernel.fft.points)
    framing = plan.framing.packed(signals.shape, signals.strides, signals.itemsize)
    kernel.launch(
        blocks,
        signals,
        spectra,
        kernel.tables(),
        window,
        framing,
        *divmod(blocks * kernel.fft.teams.rows, frames),
    )


@cached
def stft_kernel(runtime: Runtime, hardware: Hardware, plan: Stft) -> Kernel | None:
    if not fits_block(plan.kind, plan.framing.n_fft, plan.precision):
        return None
    constants = {
        "PART": INTEGER_SAMPLES.get(plan.sample_dtype, "Real"),
        "COMPLEX_SAMPLES": plan.is_complex,
        "OUTPUT": plan.output,
        "TARGET": "Point" if plan.output == Output.SPECTRUM else "Real",
    }
    rows = Rows(plan.kind, plan.framing.n_fft, plan.precision, hardware, may_walk=True)
    return functools.partial(_run, block_kernel(runtime, "stft", rows, constants), plan)

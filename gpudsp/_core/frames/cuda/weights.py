"""The window and the filter bank of a kernel on frames: tables from the host, or the caller's arrays."""

from dataclasses import dataclass

import numpy as np

from ...arrays.kinds import Array
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...maths.twiddles import Table
from ...targets.cuda.block_fft import BlockFft
from ...targets.cuda.block_kernel import window_factors
from ...targets.cuda.hardware import WARP
from ...targets.cuda.runtime import Runtime
from ..mel import SourceBank
from ..plan import Extras, Stft
from ..windows import SourceWindow
from .bands import BANK_SIZE, Round, band_layout, bank_tables, most_table_bytes, widest_rounds

_LAYOUT_THREADS = 512
_BYTE = np.dtype(np.uint8)


def window_constants(window: SourceWindow | None) -> dict[str, object]:
    """Return the constants of kernels/cuda/frames/window.cuh."""
    start, length = window or (0, 0)
    return {"WINDOW_START": start, "WINDOW_LENGTH": length}


def contiguous(builder: Builder, view: View) -> View:
    return view if view.is_contiguous else builder.converted(view, view.dtype)


def _window_factors(plan: Stft, fft: BlockFft) -> Table:
    return window_factors(plan.window, fft)


def window_table(runtime: Runtime, plan: Stft, fft: BlockFft) -> Array:
    return runtime.table(_window_factors, plan.precision.real, plan, fft)


@dataclass(frozen=True)
class Weights:
    """It holds the tables that the host can make. At each call, lay_out_bank.cu makes the others."""

    runtime: Runtime
    plan: Stft
    is_backward: bool
    window: Array  # It is None if it is one of the call's arrays.
    bank: Array  # It holds the tables of a fixed bank, or the widest rounds of a `SourceBank`, or is None.
    rounds: int
    steps: int

    def packed_bank_size(self) -> bytes:
        return BANK_SIZE.pack(rounds=self.rounds, steps=self.steps)

    def window_buffer(self, builder: Builder, extras: Extras) -> int:
        return (
            contiguous(builder, extras.window) if self.window is None else builder.holding(self.window)
        ).buffer

    def bank_buffer(self, builder: Builder, extras: Extras) -> int:
        bank = self.plan.mel
        if isinstance(bank, SourceBank):
            return self._lay_out(builder, extras.bank, bank).buffer
        return builder.buffer_of(bank and builder.holding(self.bank))

    def _lay_out(self, builder: Builder, filters: View, bank: SourceBank) -> View:
        tables = builder.scratch((most_table_bytes(bank, filters.dtype, self.is_backward),), _BYTE)
        constants = {
            "REAL": self.plan.precision.c_name,
            "BLOCK_THREADS": _LAYOUT_THREADS,
            "BINS": self.plan.bins,
            "BANDS": bank.n_mels,
            "BIN_STRIDE": filters.strides[0],
            "BAND_STRIDE": filters.strides[1],
            "ROUNDS": self.rounds,
            "STEPS": self.steps,
        }
        blocks = self.rounds + (ceil_div(self.plan.bins, WARP) if self.is_backward else 0)
        kernel = self.runtime.compile("frames/lay_out_bank", constants, _LAYOUT_THREADS)
        kernel.launch(builder, blocks, (filters.buffer, tables.buffer), self.bank)
        return tables


def weights_of(runtime: Runtime, plan: Stft, fft: BlockFft, is_backward: bool = False) -> Weights:
    window = None if plan.source_window else window_table(runtime, plan, fft)
    bank, real = plan.mel, plan.precision.real
    if bank is None:
        return Weights(runtime, plan, is_backward, window, None, rounds=0, steps=0)
    if isinstance(bank, SourceBank):
        rounds = widest_rounds(bank, real.itemsize)
        table = runtime.table(widest_rounds, np.dtype(np.int32), bank, real.itemsize)
    else:
        rounds = band_layout(bank, real.itemsize).rounds
        table = runtime.table(bank_tables, _BYTE, bank, real, is_backward)
    steps = sum(Round(*each).steps for each in rounds.tolist())
    return Weights(runtime, plan, is_backward, window, table, len(rounds), steps)

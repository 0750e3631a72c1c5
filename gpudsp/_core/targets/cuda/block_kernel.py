"""Specialises a kernel that is built around the block FFT."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, DType
from ...cache import cached
from ...maths.factors import ceil_div
from ...maths.precision import INTEGER_SAMPLES, precision_of
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table
from .block_fft import BlockFft, Rows, fits_large_block, fits_ordinary_block
from .block_tables import block_constants, block_tables
from .large_blocks import large_block_ffts
from .ordinary_blocks import block_ffts
from .runtime import Compiled, Runtime

_WAVES_TRIED = 6
SETUP_ROWS = 1  # Reading a team's tables, and storing any sums, take about as long as so many rows.
_THREADS_OF_A_PAIR = 256  # Two such blocks share an SM with 128 registers for each thread.


class BlockKernel(NamedTuple):
    fft: BlockFft
    compiled: Compiled
    tables: Array

    def blocks(self, rows: int) -> int:
        return ceil_div(rows, self.fft.teams.rows)

    def run_length(self, signals: int, rows_each: int, repeated: int = 0, longest: int | None = None) -> int:
        """Return how many of a signal's rows a team should take in turn, beside so many `repeated` ones."""
        teams = self.compiled.concurrent_blocks * self.fft.teams.rows
        return quickest_run(teams, signals, rows_each, repeated + SETUP_ROWS, longest)


def quickest_run(
    at_once: int, signals: int, rows_each: int, overhead: int, longest: int | None = None
) -> int:
    """Return the rows in a run, if the GPU works on so many runs `at_once`, each with an `overhead` in rows.

    A last wave of runs that is partly full takes as long as any, so each candidate fills its waves.
    """
    fewest_runs = ceil_div(rows_each, longest) if longest else 1
    fewest_waves = ceil_div(signals * fewest_runs, at_once)
    counts = range(fewest_waves, fewest_waves + _WAVES_TRIED)
    runs = ((waves, ceil_div(rows_each, waves * at_once // signals)) for waves in counts)
    return min(runs, key=lambda pair: pair[0] * (pair[1] + overhead))[1]


def specialised(
    runtime: Runtime, name: str, kind: Kind, fft: BlockFft, constants: Mapping[str, object], shared_bytes: int
) -> BlockKernel:
    compiled = runtime.compile(
        name, {**block_constants(fft, kind), **constants}, fft.block_threads, shared_bytes
    )
    return BlockKernel(fft, compiled, runtime.table(block_tables, fft.precision.complex, fft, kind))


def block_kernel(
    runtime: Runtime, name: str, rows: Rows, constants: Mapping[str, object]
) -> BlockKernel | None:
    """Compile a kernel for the rows, or return None if they and their extra memory do not fit a block."""
    return _first_without_spills(runtime, name, rows, tuple(constants.items()))


@cached
def _first_without_spills(
    runtime: Runtime, name: str, rows: Rows, constants: Iterable[tuple[str, object]]
) -> BlockKernel | None:
    """Only the compiler knows how many registers a plan takes, and it differs by GPU and by release."""

    def compiled(fft: BlockFft) -> BlockKernel:
        return specialised(runtime, name, rows.kind, fft, dict(constants), fft.shared_bytes)

    for kernel in map(compiled, _large_plans(rows)):
        if not kernel.compiled.spilled_bytes:
            return kernel
    tried = []
    for fft in block_ffts(rows) if fits_ordinary_block(rows) else ():
        if fft.shared_bytes > rows.hardware.shared_per_block:
            continue
        tried.append(compiled(fft))
        if not tried[-1].compiled.spilled_bytes:
            break
    return min(tried, key=lambda kernel: kernel.compiled.spilled_bytes, default=None)


def _large_plans(rows: Rows) -> Iterable[BlockFft]:
    if not fits_large_block(rows):
        return ()
    if not fits_ordinary_block(rows, rows.to_fill_a_sector):
        return large_block_ffts(rows, rows.to_fill_a_sector)
    if not rows.is_light:
        return ()
    # An ordinary block of many threads would be alone on its SM, unless its registers are held down.
    ordinary = next(block_ffts(rows))
    if ordinary.block_threads <= _THREADS_OF_A_PAIR:
        return ()
    return (plan for plan in large_block_ffts(rows, ordinary.teams.rows) if plan.min_blocks > 1)


def sample_constants(dtype: DType) -> dict[str, object]:
    return {"PART": INTEGER_SAMPLES.get(dtype, "Real"), "COMPLEX_SAMPLES": dtype.kind == "c"}


def c_type(dtype: DType) -> str:
    """Return the name of an element's type, whatever the kernel's own precision."""
    part = INTEGER_SAMPLES.get(dtype) or precision_of(dtype).c_name
    return f"Complex<{part}>" if dtype.kind == "c" else part


def element_type(dtype: DType) -> str:
    return "Point" if dtype.kind == "c" else "Real"


def window_factors(window: Table, fft: BlockFft) -> Table:
    """Return the window as kernels/cuda/frames/window.cuh reads it."""
    return np.repeat(np.pad(window, (0, fft.n - len(window))), 2 * fft.points // fft.n)

"""Specialises a kernel that is built around the block FFT."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...arrays import Array
from ...plans.blocks import BlockFft, block_constants, block_ffts, block_tables
from ...plans.cache import cached
from ...plans.factors import ceil_div
from ...plans.hardware import Hardware
from ...plans.precision import Precision
from ...plans.transform import Kind
from .runtime import Program, Runtime, program


class Rows(NamedTuple):
    """The rows that a kernel transforms: the arguments of `block_ffts`."""

    kind: Kind
    n: int
    precision: Precision
    hardware: Hardware
    strided_by: int = 0
    may_walk: bool = False


class BlockKernel(NamedTuple):
    runtime: Runtime
    kind: Kind
    fft: BlockFft
    program: Program

    def tables(self) -> Array:
        return self.runtime.table(block_tables, self.fft.precision.complex, self.fft, self.kind)

    def blocks(self, rows: int) -> int:
        return ceil_div(rows, self.fft.teams.rows)

    def launch(self, blocks: int, *arguments: object) -> None:
        self.runtime.launch(self.program, blocks, *arguments)


def block_kernel(runtime: Runtime, name: str, rows: Rows, constants: Mapping[str, object]) -> BlockKernel:
    return _first_without_spills(runtime, name, rows, tuple(constants.items()))


@cached
def _first_without_spills(
    runtime: Runtime, name: str, rows: Rows, constants: Iterable[tuple[str, object]]
) -> BlockKernel:
    """Only the compiler knows how many registers a plan takes, and it differs by GPU and by release."""
    tried = []
    for fft in block_ffts(*rows):
        specialised = program(
            name, block_constants(fft, rows.kind) | dict(constants), fft.block_threads, fft.shared_bytes
        )
        tried.append(BlockKernel(runtime, rows.kind, fft, specialised))
        if not runtime.spilled_bytes(specialised):
            break
    return min(tried, key=lambda kernel: runtime.spilled_bytes(kernel.program))

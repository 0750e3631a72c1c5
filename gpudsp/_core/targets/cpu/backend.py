"""The CPU's kernels: rows or frames across SIMD lanes, and threads."""

import math
from collections.abc import Callable

from ...arrays.kinds import Array, DType, Shape
from ...engine.backend import Backend, HostBackend
from ...resources import workers
from .extension import Extensions, choose_instruction_set
from .pool import POOLED_FROM, pooled


class NativeBackend(HostBackend):
    name = "native"
    target = "cpu"
    chunk_bytes = 1 << 22
    runtime: Extensions

    def __init__(self, instruction_set: str) -> None:
        self.instruction_set = instruction_set
        self.runtime = Extensions(instruction_set)

    def describe(self) -> str:
        return f"{self.instruction_set}, {workers()} thread(s)"

    def allocator(self, shape: Shape, dtype: DType) -> Callable[[], Array]:
        plain = super().allocator(shape, dtype)  # This refuses a size that cannot fit.
        return plain if math.prod(shape) * dtype.itemsize < POOLED_FROM else pooled(shape, dtype)


def open_backend() -> Backend:
    return NativeBackend(choose_instruction_set())

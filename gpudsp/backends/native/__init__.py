"""The CPU's kernels: rows or frames across SIMD lanes, and threads."""

from ...plans.cache import cached
from ...plans.framing import Stft
from ...plans.transform import Layout, Transform
from ...resources import workers
from ..base import Backend, HostBackend, Kernel
from .extension import Extension, choose_instruction_set
from .stft import stft_kernel
from .transform import transform_kernel

__all__: list[str] = []


class NativeBackend(HostBackend):
    name = "native"
    chunk_bytes = 1 << 22

    def __init__(self, instruction_set: str) -> None:
        self.instruction_set = instruction_set

    def describe(self) -> str:
        return f"{self.instruction_set}, {workers()} thread(s)"

    @cached
    def transform_kernel(self, plan: Transform, layout: Layout) -> Kernel | None:
        return transform_kernel(Extension(self.instruction_set, plan.precision), plan, layout)

    @cached
    def stft_kernel(self, plan: Stft) -> Kernel | None:
        return stft_kernel(Extension(self.instruction_set, plan.precision), plan)


def open_backend() -> Backend:
    return NativeBackend(choose_instruction_set())

"""The CPU's kernels: rows or frames across SIMD lanes, and threads."""

from ...cache import cached
from ...plans.costs import Costs
from ...plans.filtering import BlockFilter, HostTaps, PlaneFilter
from ...plans.framing import Stft, Welch
from ...plans.precision import SINGLE, Precision
from ...plans.synthesis import Istft
from ...plans.transform import Layout, Transform
from ...resources import workers
from ..base import Backend, HostBackend, Kernel
from .extension import Extension, choose_instruction_set
from .filters import LONGEST_BLOCK, block_filter_kernel, direct_filter_kernel, tile_filter_kernel
from .stft import istft_kernel, stft_kernel, welch_kernel
from .transform import transform_kernel

__all__: list[str] = []


class NativeBackend(HostBackend):
    name = "native"
    chunk_bytes = 1 << 22

    def __init__(self, instruction_set: str) -> None:
        self.instruction_set = instruction_set
        self.costs = Costs(
            tap=0.03, stage=0.11, comfortable_block=1 << 12, blocks_at_once=self._for(SINGLE).lanes
        )

    def _for(self, precision: Precision) -> Extension:
        return Extension(self.instruction_set, precision)

    def describe(self) -> str:
        return f"{self.instruction_set}, {workers()} thread(s)"

    @cached
    def transform_kernel(self, plan: Transform, layout: Layout) -> Kernel | None:
        return transform_kernel(self._for(plan.precision), plan, layout)

    @cached
    def stft_kernel(self, plan: Stft) -> Kernel | None:
        return stft_kernel(self._for(plan.precision), plan)

    def welch_kernel(self, plan: Welch, frames: int) -> Kernel | None:
        extension = self._for(plan.frames.precision)
        # The lanes hold frames of one signal, so with few of them it is faster to fill them across signals.
        return welch_kernel(extension, plan) if frames >= extension.lanes else None

    @cached
    def istft_kernel(self, plan: Istft, contiguous_bins: bool) -> Kernel | None:
        return istft_kernel(self._for(plan.precision), plan)

    def longest_fused_block(self, precision: Precision, is_complex: bool) -> int:
        return LONGEST_BLOCK

    @cached
    def block_filter_kernel(self, plan: BlockFilter) -> Kernel | None:
        return block_filter_kernel(self._for(plan.precision), plan)

    def direct_filter_kernel(self, plan: PlaneFilter) -> Kernel | None:
        return direct_filter_kernel(self._for(plan.precision), plan)

    @cached
    def tile_filter_kernel(
        self, plan: PlaneFilter, taps: HostTaps, outputs: tuple[int, int]
    ) -> Kernel | None:
        return tile_filter_kernel(self._for(plan.precision), plan, taps, outputs)


def open_backend() -> Backend:
    return NativeBackend(choose_instruction_set())

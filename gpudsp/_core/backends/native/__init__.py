"""The CPU's kernels: rows or frames across SIMD lanes, and threads."""

import math
from collections.abc import Callable

from ...arrays.kinds import Array, DType, Shape
from ...plans.backward import Backward, Distance
from ...plans.channelizer import Channelizer
from ...plans.costs import Costs
from ...plans.filtering import BlockFilter, PlaneFilter
from ...plans.framing import Stft, Welch
from ...plans.layout import View
from ...plans.makhoul import Step
from ...plans.picks import Picker
from ...plans.polyphase import Polyphase
from ...plans.precision import DOUBLE, SINGLE, Precision
from ...plans.recursion import Cascade
from ...plans.synthesis import Istft
from ...plans.transform import Transform
from ...resources import workers
from ..base import Backend, HostBackend, Kernel, TileKernel
from ..program import Builder
from .backward import backward_kernel, distances_kernel
from .channelizer import channelizer_kernel
from .cosines import bind_picked
from .extension import Extension, choose_instruction_set, instruction_sets
from .filters import LONGEST_BLOCK, bind_survey, block_filter_kernel, direct_filter_kernel, tile_filter_kernel
from .makhoul import bind_makhoul_step
from .polyphase import polyphase_kernel
from .pool import POOLED_FROM, pooled
from .recursion import recursion_kernel
from .stft import istft_kernel, stft_kernel, welch_kernel
from .transform import bind_transform, prefers_complex_rows

__all__: list[str] = []


class NativeBackend(HostBackend):
    name = "native"
    chunk_bytes = 1 << 22

    def __init__(self, instruction_set: str) -> None:
        self.instruction_set = instruction_set
        names = instruction_sets()
        widest_first = names[names.index(instruction_set) :: -1]
        self._all_widths = {
            each: [Extension(name, each) for name in widest_first] for each in (SINGLE, DOUBLE)
        }
        self._extensions = {precision: widths[0] for precision, widths in self._all_widths.items()}
        lanes = self._extensions[SINGLE].lanes
        self.costs = Costs(tap=0.03, stage=0.11, comfortable_block=1 << 12, blocks_at_once=lanes)

    def describe(self) -> str:
        return f"{self.instruction_set}, {workers()} thread(s)"

    def allocator(self, shape: Shape, dtype: DType) -> Callable[[], Array]:
        plain = super().allocator(shape, dtype)  # which refuses a size that cannot fit
        return plain if math.prod(shape) * dtype.itemsize < POOLED_FROM else pooled(shape, dtype)

    def bind_transform(self, builder: Builder, x: View, out: View, plan: Transform) -> bool:
        return bind_transform(self._all_widths[plan.precision], builder, x, out, plan)

    def bind_makhoul_step(self, builder: Builder, x: View, out: View, plan: Transform, step: Step) -> bool:
        return bind_makhoul_step(self._extensions[plan.precision], builder, x, out, plan, step)

    def bind_picked(self, builder: Builder, x: View, out: View, plan: Transform, make: Picker) -> bool:
        return bind_picked(self._extensions[plan.precision], builder, x, out, plan, make)

    def prefers_complex_rows(self, plan: Transform, rows: int) -> bool:
        return prefers_complex_rows(plan, rows)

    def filters_by_cosines(self, shape: Shape, precision: Precision) -> bool:
        return True

    def stft_kernel(self, plan: Stft) -> Kernel | None:
        return stft_kernel(self._extensions[plan.precision], plan)

    def floored_stft_kernel(self, plan: Stft, depth: float) -> Kernel | None:
        return stft_kernel(self._extensions[plan.precision], plan, depth)

    def channelizer_kernel(self, plan: Channelizer) -> Kernel | None:
        return channelizer_kernel(self._extensions[plan.precision], plan)

    def welch_kernel(self, plan: Welch, signals: int, frames: int) -> Kernel | None:
        extension = self._extensions[plan.frames.precision]
        # The lanes hold frames of one signal, so with few of them it is faster to fill them across signals.
        return welch_kernel(extension, plan) if signals == 1 or frames >= extension.lanes else None

    def distances_kernel(self, frames: Stft, distance: Distance) -> Kernel | None:
        return distances_kernel(self._extensions[frames.precision], frames, distance)

    def backward_kernel(self, plan: Backward) -> Kernel | None:
        return backward_kernel(self._extensions[plan.frames.precision], plan)

    def istft_kernel(self, plan: Istft, contiguous_bins: bool) -> Kernel | None:
        return None if plan.source_window else istft_kernel(self._extensions[plan.precision], plan)

    def longest_fused_block(self, precision: Precision, is_complex: bool) -> int:
        return LONGEST_BLOCK

    def block_filter_kernel(self, plan: BlockFilter) -> Kernel | None:
        return block_filter_kernel(self._extensions[plan.precision], plan)

    def direct_filter_kernel(self, plan: PlaneFilter) -> Kernel | None:
        return direct_filter_kernel(self._extensions[plan.precision], plan)

    def bind_survey(self, builder: Builder, x: View, surveys: View, plan: PlaneFilter) -> bool:
        bind_survey(self._extensions[plan.precision], builder, x, surveys, plan.extents)
        return True

    def polyphase_kernel(self, plan: Polyphase) -> Kernel | None:
        return polyphase_kernel(self._extensions[plan.precision], plan)

    def recursion_kernel(self, cascade: Cascade) -> Kernel | None:
        return recursion_kernel(self._extensions[cascade.precision], cascade)

    def tile_filter_kernel(self, plan: PlaneFilter, outputs: tuple[int, int]) -> TileKernel | None:
        return tile_filter_kernel(self._extensions[plan.precision], plan, outputs)


def open_backend() -> Backend:
    return NativeBackend(choose_instruction_set())

"""The CPU's kernels: rows or frames across SIMD lanes, and threads."""

import math
from collections.abc import Callable

from ...arrays.kinds import Array, DType, Shape
from ...dct.cpu.makhoul import bind_makhoul_step
from ...dct.cpu.types_1_and_4 import bind_picked
from ...dct.makhoul import Step
from ...dct.signed_permutation import Picker
from ...engine.backend import Backend, HostBackend, Kernel, TileKernel
from ...engine.layout import View
from ...engine.program import Builder
from ...estimates.cpu import welch_kernel
from ...estimates.plan import Welch
from ...fft.cpu.transform import bind_transform, prefers_complex_rows
from ...fft.plan import Transform
from ...filters.costs import Costs
from ...filters.cpu.block_filter import LONGEST_BLOCK, block_filter_kernel
from ...filters.cpu.direct_filter import direct_filter_kernel
from ...filters.cpu.outliers import bind_survey
from ...filters.cpu.tile_filter import tile_filter_kernel
from ...filters.plan import BlockFilter, PlaneFilter
from ...frames.backward_plan import Backward, Distance
from ...frames.cpu.backward import backward_kernel
from ...frames.cpu.stft import stft_kernel
from ...frames.plan import Stft
from ...iir.cpu import recursion_kernel
from ...iir.plan import Cascade
from ...loss.cpu import distances_kernel
from ...maths.precision import DOUBLE, SINGLE, Precision
from ...resample.channelizer_plan import Channelizer
from ...resample.cpu.channelizer import channelizer_kernel
from ...resample.cpu.polyphase import polyphase_kernel
from ...resample.plan import Polyphase
from ...resources import workers
from ...synthesis.cpu import istft_kernel
from ...synthesis.plan import Istft
from .extension import Extension, choose_instruction_set, instruction_sets
from .pool import POOLED_FROM, pooled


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

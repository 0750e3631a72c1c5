"""Our CUDA kernels through ``cupy.RawKernel``. The same code drives a GPU and the simulator."""

import copy
import functools
from collections.abc import Callable, Hashable
from typing import Any, Self

from ...arrays.kinds import Array, DType, Shape
from ...engine.backend import Backend, Kernel, TileKernel
from ...engine.layout import View
from ...engine.program import Builder
from ...estimates.cuda import welch_kernel
from ...estimates.plan import Welch
from ...features.cuda import cepstrum_kernel, floored_stft_kernel
from ...features.plan import Cosines
from ...fft.cuda.radix2 import radix2_kernel
from ...fft.cuda.transform import bind_transform
from ...fft.cuda.weigh import bind_weighed
from ...fft.plan import Transform
from ...fft.radix2_plan import Radix2Stage
from ...filters.costs import Costs
from ...filters.cuda.block_filter import block_filter_kernel
from ...filters.cuda.direct_filter import direct_filter_kernel
from ...filters.cuda.outliers import bind_repair
from ...filters.cuda.tile_filter import TILE_SHAPE, tile_filter_kernel
from ...filters.plan import BlockFilter, PlaneFilter
from ...frames.backward_plan import Backward, Distance
from ...frames.cuda.backward import backward_kernel
from ...frames.cuda.stft import stft_kernel
from ...frames.plan import Stft
from ...iir.cuda import RecursionKernel
from ...iir.plan import Cascade
from ...loss.cuda import bind_loss, distances_kernel
from ...loss.plan import Loss
from ...maths.precision import Precision
from ...maths.transform_kinds import Kind
from ...resample.channelizer_plan import Channelizer
from ...resample.cuda.channelizer import channelizer_kernel
from ...resample.cuda.polyphase import polyphase_kernel
from ...resample.plan import Polyphase
from ...synthesis.cuda import bind_window_gains, istft_kernel
from ...synthesis.plan import Istft
from .block_fft import BLOCK_BYTES, fits_block
from .runtime import Runtime


class CudaBackend(Backend):
    chunk_bytes = 1 << 27
    costs = Costs(tap=1.4, stage=3.2, comfortable_block=1 << 12, tile=TILE_SHAPE)  # in counted instructions
    runtime: Runtime  # only of the backends that `on_current_device` returns

    def __init__(
        self,
        name: str,
        cupy: Any,
        report: Callable[[], object] = lambda: None,
        model: Callable[[], Hashable] = lambda: None,
    ) -> None:
        """The simulator gives a `report` on each launch, and can change the `model` of its devices."""
        self.name, self.xp, self._report, self._model = name, cupy, report, model
        self._by_device: dict[Hashable, Self] = {}

    def on_current_device(self) -> Self:
        device = self.xp.cuda.runtime.getDevice(), self._model()
        if device not in self._by_device:
            bound = copy.copy(self)
            bound.runtime = Runtime(self.xp, self._report)
            self._by_device.setdefault(device, bound)
        return self._by_device[device]

    def describe(self) -> str:
        device = self.xp.cuda.Device()
        name = self.xp.cuda.runtime.getDeviceProperties(device.id)["name"].decode()
        return f"{name}, sm_{device.compute_capability}"

    def allocator(self, shape: Shape, dtype: DType) -> Callable[[], Array]:
        return functools.partial(self.xp.empty, shape, dtype)

    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        return self.runtime.table(build, dtype, *arguments)

    def bind_transform(self, builder: Builder, x: View, out: View, plan: Transform) -> bool:
        return bind_transform(self.runtime, builder, x, out, plan)

    def bind_weighed(self, builder: Builder, x: View, weights: View | None, out: View) -> bool:
        return bind_weighed(self.runtime, builder, x, weights, out)

    def filters_by_cosines(self, shape: Shape, precision: Precision) -> bool:
        height, width = shape
        rows_fit = fits_block(Kind.REAL_TO_HALF, 2 * width, precision)
        return not (rows_fit and fits_block(Kind.COMPLEX, 2 * height, precision))

    def cepstrum_kernel(self, plan: Cosines) -> Kernel | None:
        return cepstrum_kernel(self.runtime, plan)

    def stft_kernel(self, plan: Stft) -> Kernel | None:
        return stft_kernel(self.runtime, plan)

    def floored_stft_kernel(self, plan: Stft, depth: float) -> Kernel | None:
        return floored_stft_kernel(self.runtime, plan, depth)

    def bind_window_gains(self, builder: Builder, window: View, gains: View, plan: Istft) -> bool:
        bind_window_gains(self.runtime, builder, window, gains, plan, scale=1.0)
        return True

    def channelizer_kernel(self, plan: Channelizer) -> Kernel | None:
        return channelizer_kernel(self.runtime, plan)

    def welch_kernel(self, plan: Welch, signals: int, frames: int) -> Kernel | None:
        return welch_kernel(self.runtime, plan)

    def distances_kernel(self, frames: Stft, distance: Distance) -> Kernel | None:
        return distances_kernel(self.runtime, frames, distance)

    def bind_loss(self, builder: Builder, sums: View, gradient: View | None, out: View, plan: Loss) -> bool:
        bind_loss(self.runtime, builder, sums, gradient, out, plan)
        return True

    def backward_kernel(self, plan: Backward) -> Kernel | None:
        return backward_kernel(self.runtime, plan)

    def istft_kernel(self, plan: Istft, contiguous_bins: bool) -> Kernel | None:
        return istft_kernel(self.runtime, plan, contiguous_bins) if plan.hop <= plan.n_fft else None

    def longest_fused_block(self, precision: Precision, is_complex: bool) -> int:
        return BLOCK_BYTES // (precision.complex if is_complex else precision.real).itemsize

    def block_filter_kernel(self, plan: BlockFilter) -> Kernel | None:
        return block_filter_kernel(self.runtime, plan)

    def direct_filter_kernel(self, plan: PlaneFilter) -> Kernel | None:
        return direct_filter_kernel(self.runtime, plan)

    def tile_filter_kernel(self, plan: PlaneFilter, outputs: tuple[int, int]) -> TileKernel | None:
        return tile_filter_kernel(self.runtime, plan)

    def bind_repair(
        self, builder: Builder, x: View, taps: View, out: View, plan: PlaneFilter, keeps_sign: bool
    ) -> bool:
        bind_repair(self.runtime, builder, x, taps, out, plan, keeps_sign)
        return True

    def polyphase_kernel(self, plan: Polyphase) -> Kernel | None:
        return polyphase_kernel(self.runtime, plan)

    def recursion_kernel(self, cascade: Cascade) -> Kernel | None:
        return RecursionKernel(self.runtime, cascade)

    def radix2_kernel(self, stage: Radix2Stage) -> Kernel | None:
        return radix2_kernel(self.runtime, stage)

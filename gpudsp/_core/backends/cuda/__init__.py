"""Our CUDA kernels through ``cupy.RawKernel``. The same code drives a GPU and the simulator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays.kinds import Array, to_host
from ...plans.blocks import BLOCK_BYTES
from ...plans.costs import Costs
from ...plans.filtering import BlockFilter, HostTaps, PlaneFilter
from ...plans.framing import Stft, Welch
from ...plans.precision import DType, Precision
from ...plans.radix2 import Radix2Stage
from ...plans.synthesis import Istft
from ...plans.transform import Layout, Transform
from ..base import Backend, Kernel
from .filters import block_filter_kernel, direct_filter_kernel, tile_filter_kernel
from .istft import istft_kernel
from .radix2 import radix2_kernel
from .runtime import Runtime
from .stft import stft_kernel, welch_kernel
from .transform import transform_kernel

__all__: list[str] = []


class CudaBackend(Backend):
    chunk_bytes = 1 << 27
    costs = Costs(tap=0.3, stage=1.0, comfortable_block=1 << 12)  # from instruction counts

    def __init__(self, name: str, runtime: Runtime) -> None:
        self.name, self.runtime, self.xp = name, runtime, runtime.cupy

    def describe(self) -> str:
        device = self.xp.cuda.Device()
        name = self.xp.cuda.runtime.getDeviceProperties(device.id)["name"].decode()
        return f"{name}, sm_{device.compute_capability}"

    def adopt(self, data: Array, dtype: DType) -> Array:
        if not isinstance(data, self.xp.ndarray):
            return self.xp.asarray(np.asarray(to_host(data), dtype, order="C"))
        data = self.xp.asarray(data)  # brings it to the current device
        if data.dtype == dtype and math.gcd(*data.strides) % dtype.itemsize == 0:
            return data
        return data.astype(dtype, order="C")

    def empty(self, shape: tuple[int, ...], dtype: DType) -> Array:
        return self.xp.empty(shape, dtype)

    def can_write(self, out: Array) -> bool:
        return isinstance(out, self.xp.ndarray) and out.flags.c_contiguous

    def table(self, build: Callable[..., Any], dtype: DType, *arguments: Any) -> Array:
        return self.runtime.table(build, dtype, *arguments)

    def transform_kernel(self, plan: Transform, layout: Layout) -> Kernel | None:
        return transform_kernel(self.runtime, self.runtime.hardware(), plan, layout)

    def stft_kernel(self, plan: Stft) -> Kernel | None:
        return stft_kernel(self.runtime, self.runtime.hardware(), plan)

    def welch_kernel(self, plan: Welch, frames: int) -> Kernel | None:
        return welch_kernel(self.runtime, self.runtime.hardware(), plan)

    def istft_kernel(self, plan: Istft, contiguous_bins: bool) -> Kernel | None:
        return istft_kernel(self.runtime, self.runtime.hardware(), plan, contiguous_bins)

    def longest_fused_block(self, precision: Precision, is_complex: bool) -> int:
        return BLOCK_BYTES // (precision.complex if is_complex else precision.real).itemsize

    def block_filter_kernel(self, plan: BlockFilter) -> Kernel | None:
        return block_filter_kernel(self.runtime, self.runtime.hardware(), plan)

    def direct_filter_kernel(self, plan: PlaneFilter) -> Kernel | None:
        return direct_filter_kernel(self.runtime, self.runtime.hardware(), plan)

    def tile_filter_kernel(
        self, plan: PlaneFilter, taps: HostTaps, outputs: tuple[int, int]
    ) -> Kernel | None:
        return tile_filter_kernel(self.runtime, self.runtime.hardware(), plan, taps)

    def radix2_kernel(self, stage: Radix2Stage) -> Kernel | None:
        return radix2_kernel(self.runtime, stage)

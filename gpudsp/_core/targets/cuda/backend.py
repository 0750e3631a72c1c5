"""Our CUDA kernels through ``cupy.RawKernel``. The same code drives a GPU and the simulator."""

import copy
import functools
from collections.abc import Callable, Hashable
from typing import Any, Self

from ...arrays.kinds import Array, DType, Shape
from ...engine.backend import Backend
from .runtime import Runtime

# An unfused step holds a few chunks at once, and most of the card must be left to its user.
_CHUNKS_IN_MEMORY = 64


class CudaBackend(Backend):
    target = "cuda"
    chunk_bytes = 1 << 27  # A device with much memory takes more.
    runtime: Runtime  # Only the backends that `on_current_device` returns have one.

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
            bound.chunk_bytes = max(self.chunk_bytes, bound.runtime.memory_bytes // _CHUNKS_IN_MEMORY)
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

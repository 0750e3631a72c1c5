"""Everything that the kernels' host code asks of CuPy: compiling, tables on the device, and launching."""

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays.kinds import Array, DType
from ...arrays.transfers import resident
from ...cache import cached
from ...engine.program import Action, Builder
from ...kernel_source import kernel_source, loaded_kernel
from ...tracing import Launch
from .hardware import Hardware

_DEFAULT_SHARED_BYTES = 48 << 10  # A kernel must opt in to more.
_MAX_BLOCKS = 2**31 - 1

NULL = None  # CuPy passes it as a null pointer.

# RawKernel checks nothing. It passes an int as int64 and a float as double, so kernels take no other scalars.
Argument = int | float | np.void | Array | None


def by_value(struct: bytes) -> np.void:
    """CuPy passes this as its bytes, three times as fast as it passes a structured array."""
    return np.void(struct)


class Runtime:
    """Compiles and launches kernels on one GPU, which must be the current device."""

    def __init__(self, cupy: Any, report: Callable[[], object] = lambda: None) -> None:
        """`report` gives the simulator's record of the last launch."""
        device = cupy.cuda.Device()
        self.cupy, self.report, self.device_id = cupy, report, device.id
        self.hardware = Hardware.from_attributes(device.attributes, device.compute_capability)
        self.memory_bytes: int = cupy.cuda.runtime.getDeviceProperties(device.id)["totalGlobalMem"]

    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        return resident(self.cupy, self.device_id, build, dtype, *arguments)

    def compile(
        self, name: str, constants: Mapping[str, object], threads: int, shared_bytes: int = 0
    ) -> "Compiled":
        """The `name` is a path under kernels/cuda. Its last part names the kernel's function too."""
        return _compile(self, name.rpartition("/")[-1], kernel_source(name, constants), threads, shared_bytes)


class Compiled(NamedTuple):
    """A kernel specialised by its constants, and the shape of its blocks."""

    name: str
    source: str
    function: Callable[..., None]  # It is this device's, which a RawKernel would look up at each launch.
    threads: int
    shared_bytes: int
    spilled_bytes: int
    concurrent_blocks: int  # The whole GPU runs so many blocks at once.
    report: Callable[[], object]

    def action(self, blocks: int, *arguments: Argument) -> Action:
        """Return a launch, with the `arguments` that follow the program's arrays."""
        if not 0 < blocks <= _MAX_BLOCKS:  # CuPy would run one block for none.
            raise ValueError(f"this batch needs {blocks} blocks and a GPU takes {_MAX_BLOCKS}; split it")
        kernel = functools.partial(self.function, (blocks,), (self.threads,), shared_mem=self.shared_bytes)
        return kernel, arguments, functools.partial(self._record, blocks)

    def launch(self, builder: Builder, blocks: int, buffers: tuple[int, ...], *arguments: Argument) -> None:
        builder.launch(buffers, self.action(blocks, *arguments))

    def _record(self, blocks: int) -> Launch:
        return Launch(self.name, self.source, (blocks,), (self.threads,), self.shared_bytes, self.report())


@cached
def _compile(runtime: Runtime, name: str, source: str, threads: int, shared_bytes: int) -> Compiled:
    hardware = runtime.hardware
    raw = loaded_kernel(runtime.cupy, runtime.device_id, source, name)
    if shared_bytes + raw.shared_size_bytes > _DEFAULT_SHARED_BYTES:
        # Equal kernels share this limit, so each asks for all that there is, and none can lower another's.
        raw.max_dynamic_shared_size_bytes = hardware.shared_per_block - raw.shared_size_bytes
    at_once = hardware.multiprocessors * hardware.resident_blocks(threads, raw.num_regs, shared_bytes)
    return Compiled(
        name, source, raw.kernel, threads, shared_bytes, raw.local_size_bytes, at_once, runtime.report
    )

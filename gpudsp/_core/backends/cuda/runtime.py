"""Everything that the kernels' host code asks of CuPy: tables on the device, and the one launch path."""

import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.hardware import Hardware
from ...plans.precision import DType
from ...run.tracing import Launch, active_traces
from .source import kernel_source

_DEFAULT_SHARED_BYTES = 48 << 10  # a kernel must opt in to more
_MAX_BLOCKS = 2**31 - 1
_PER_THREAD_STREAM = 2  # one handle, but another stream in every thread


class Program(NamedTuple):
    """A kernel specialised for a plan, and the shape of its blocks."""

    name: str
    source: str
    threads: int
    shared_bytes: int


def program(name: str, constants: Mapping[str, object], threads: int, shared_bytes: int = 0) -> Program:
    return Program(name, kernel_source(name, constants), threads, shared_bytes)


def _argument(value: Any) -> Any:
    """RawKernel checks nothing, so each Python type stands for exactly one C type."""
    if value is None:
        return np.uint64(0)
    if isinstance(value, bytes):
        return np.frombuffer(value, [("words", np.int64, (len(value) // 8,))])
    if isinstance(value, int):
        return np.int64(value)
    if isinstance(value, float):
        return np.float64(value)
    if value.data.ptr % value.itemsize:  # a misaligned access would break every later CUDA call
        raise ValueError(
            f"a device array of {value.dtype} must start at a multiple of {value.itemsize} bytes"
        )
    return value


class Runtime:
    """Works on the current device and stream. `report` gives the simulator's record of the last launch."""

    def __init__(self, cupy: Any, report: Callable[[], Any] = lambda: None) -> None:
        self.cupy, self._report = cupy, report

    def hardware(self) -> Hardware:
        device = self.cupy.cuda.Device()
        return Hardware.from_attributes(device.attributes, device.compute_capability)

    def table(self, build: Callable[..., Any], dtype: DType, *arguments: Any) -> Array:
        # A copy for each stream needs no events, and CuPy's pool frees it in that stream's order.
        stream = self.cupy.cuda.get_current_stream().ptr
        place = (
            self.cupy.cuda.Device().id,
            stream,
            threading.get_ident() if stream == _PER_THREAD_STREAM else 0,
        )
        return self._table(place, build, dtype, arguments)

    @cached
    def _table(
        self, place: object, build: Callable[..., Any], dtype: DType, arguments: tuple[Any, ...]
    ) -> Array:
        return self.cupy.asarray(np.ascontiguousarray(build(*arguments), dtype))

    def _kernel(self, program: Program) -> Any:
        return self._kernel_on(self.cupy.cuda.Device().id, self.hardware(), program)

    @cached
    def _kernel_on(self, device: int, hardware: Hardware, program: Program) -> Any:
        kernel = self.cupy.RawKernel(program.source, program.name, options=("--std=c++17",))
        if program.shared_bytes > _DEFAULT_SHARED_BYTES:  # this holds for the current device only
            kernel.max_dynamic_shared_size_bytes = program.shared_bytes
        return kernel

    def spilled_bytes(self, program: Program) -> int:
        return int(self._kernel(program).local_size_bytes)

    def block_slots(self, program: Program) -> int:
        """How many blocks of `program` the whole GPU runs at once."""
        hardware, registers = self.hardware(), self._kernel(program).num_regs
        return hardware.multiprocessors * hardware.resident_blocks(
            program.threads, registers, program.shared_bytes
        )

    def launch(self, program: Program, blocks: int, *arguments: Any) -> None:
        if blocks == 0:  # CuPy would run one block
            return
        if blocks > _MAX_BLOCKS:
            raise ValueError(f"this batch needs {blocks} blocks and a GPU takes {_MAX_BLOCKS}; split it")
        kernel = self._kernel(program)
        grid, block = (blocks,), (program.threads,)
        kernel(grid, block, tuple(map(_argument, arguments)), shared_mem=program.shared_bytes)
        for record in active_traces.get():
            record.launches.append(
                Launch(program.name, program.source, grid, block, program.shared_bytes, self._report())
            )

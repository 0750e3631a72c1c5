"""Stands in for ``cupy.RawKernel``, and checks what CuPy does not."""

import functools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .. import devices
from ..counters import Counters
from ..errors import KernelFault, LaunchError
from ..machine import Machine
from ..memory import Allocation, allocation_at
from ..nvrtc import Resources, compile_source
from ..ptx import Parameter, parse
from ..threads import WARP, Dimensions
from .array import ndarray
from .cuda.runtime import current
from .cuda.stream import Event, enqueue

_thread = threading.local()
# CuPy loads equal kernels once for each device, so they share their attributes there.
_dynamic_limits: dict[tuple[object, ...], int] = {}


class _Module(NamedTuple):
    ptx: str
    resources: Resources
    machine: Machine


@functools.lru_cache(maxsize=64)
def _load(source: str, name: str, options: tuple[str, ...], architecture: int) -> _Module:
    compiled = compile_source(source, architecture, options)
    return _Module(compiled.ptx, compiled.resources(name), Machine(parse(compiled.ptx, name)))


class Report:
    """The facts that are known of a launch. Reading a counter waits for the launch."""

    def __init__(self, module: _Module) -> None:
        self._known = {"ptx": module.ptx, **module.resources._asdict()}
        self.counters: Counters | None = None
        self.finished = Event()

    def read(self, name: str) -> Any:
        if name in self._known:
            return self._known[name]
        self.finished.synchronize()
        if self.counters is None:
            raise KernelFault("the launch did not finish, so it has no counters")
        return getattr(self.counters, name)


def last_report() -> Report:
    """Return the report of this thread's latest launch."""
    report: Report = _thread.report
    return report


@contextmanager
def only_blocks(choose: Callable[[int], Iterable[int]]) -> Iterator[None]:
    """Of each launch in this thread, run just the blocks ``choose(number of blocks)``."""
    _thread.choose = choose
    try:
        yield
    finally:
        del _thread.choose


def _marshal(value: Any) -> tuple[bytes, str]:
    """Return the bytes that CuPy hands to the driver, and what they are."""
    if isinstance(value, ndarray):
        return np.uint64(value.data.ptr).tobytes(), "integer"
    if value is None:
        return bytes(8), "integer"
    if type(value) in (bool, int, float, complex):
        value = np.uint64(value) if isinstance(value, int) and value >= 2**63 else np.asarray(value)[()]
    if isinstance(value, np.void) or (
        isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names
    ):
        return value.tobytes(), "struct"
    if isinstance(value, np.number | np.bool_):
        return value.tobytes(), {"f": "float", "c": "struct"}.get(value.dtype.kind, "integer")
    raise TypeError(f"a kernel takes device arrays, scalars and structs, got {type(value).__name__}")


def _allocation_of(value: Any) -> Allocation | None:
    """A kernel may touch only the memory that it is given, as an array or as an address."""
    if isinstance(value, ndarray):
        return value._allocation
    return allocation_at(value) if type(value) is int else None


def _parameters(name: str, declared: tuple[Parameter, ...], arguments: tuple[Any, ...]) -> bytes:
    if len(arguments) != len(declared):
        raise LaunchError(f"kernel {name} takes {len(declared)} arguments, got {len(arguments)}")
    if sum(parameter.size for parameter in declared) > devices.MAX_PARAMETER_BYTES:
        raise LaunchError(f"kernel {name} has more than {devices.MAX_PARAMETER_BYTES} bytes of parameters")
    space = b""
    for index, (parameter, argument) in enumerate(zip(declared, arguments, strict=True)):
        value, kind = _marshal(argument)
        size = len(value)
        if (size, kind) != (parameter.size, parameter.kind):
            raise LaunchError(
                f"argument {index} of kernel {name} must be a {parameter.size}-byte {parameter.kind}, "
                f"got a {size}-byte {kind}"
            )
        space += value.ljust(parameter.padded_size, b"\0")
    return space


def _dimensions(what: str, sizes: tuple[int, ...], limits: Dimensions) -> Dimensions:
    if not isinstance(sizes, tuple) or not 1 <= len(sizes) <= 3:
        raise TypeError(f"the {what} must be a tuple of one to three integers, got {sizes!r}")
    x, y, z = (*sizes, 1, 1)[:3]
    # CuPy would run one block of an empty grid, which nobody means.
    if not all(1 <= size <= limit for size, limit in zip((x, y, z), limits, strict=True)):
        raise LaunchError(f"a {what} of {sizes} is beyond the device's limits of 1 to {limits}")
    return x, y, z


class RawKernel:
    def __init__(self, code: str, name: str, options: tuple[str, ...] = ()) -> None:
        if not isinstance(options, tuple):
            raise TypeError(f"options must be a tuple, got {type(options).__name__}")
        self.code, self.name, self.options = code, name, options

    @property
    def _function(self) -> tuple[object, ...]:
        return self.code, self.name, self.options, current.device, devices.current_model().architecture

    @property
    def _module(self) -> _Module:
        return _load(self.code, self.name, self.options, devices.current_model().architecture)

    @property
    def kernel(self) -> Callable[..., None]:
        """The function of the current device, which no other device can launch."""
        device = current.device
        if not current.has_context:  # CuPy makes one to load a module, but not to look into a loaded one.
            raise LaunchError(f"kernel {self.name} is looked up in a thread that has no context")

        def launch(*arguments: Any, **options: Any) -> None:
            if current.device != device:
                raise LaunchError(
                    f"kernel {self.name} is of device {device}, and {current.device} is current"
                )
            self(*arguments, **options)

        return launch

    def compile(self) -> None:
        _load(self.code, self.name, self.options, devices.current_model().architecture)

    @property
    def num_regs(self) -> int:
        return self._module.resources.registers

    @property
    def local_size_bytes(self) -> int:
        return self._module.resources.stack_bytes

    @property
    def shared_size_bytes(self) -> int:
        return self._module.machine.entry.static_shared_bytes

    @property
    def max_threads_per_block(self) -> int:
        warp_registers = math.ceil(self.num_regs / 8) * 8 * WARP
        by_registers = devices.REGISTERS // warp_registers // 4 * 4 * WARP
        return min(self._module.machine.entry.max_threads or devices.MAX_THREADS, by_registers)

    @property
    def max_dynamic_shared_size_bytes(self) -> int:
        return _dynamic_limits.get(self._function, devices.DEFAULT_SHARED_BYTES - self.shared_size_bytes)

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, nbytes: int) -> None:
        self._check_shared(nbytes, devices.current_model().shared_per_block - self.shared_size_bytes)
        _dynamic_limits[self._function] = nbytes

    def _check_shared(self, nbytes: int, limit: int) -> None:
        if nbytes > limit:
            raise LaunchError(
                f"kernel {self.name} asks for {nbytes} bytes of dynamic shared memory, beyond its limit "
                f"of {limit}"
            )

    def __call__(
        self, grid: tuple[int, ...], block: tuple[int, ...], args: tuple[Any, ...], *, shared_mem: int = 0
    ) -> None:
        module = self._module
        blocks = _dimensions(f"grid for kernel {self.name}", grid, devices.MAX_GRID)
        threads = _dimensions(f"block for kernel {self.name}", block, devices.MAX_BLOCK)
        if math.prod(threads) > self.max_threads_per_block:
            raise LaunchError(
                f"kernel {self.name} is launched with {math.prod(threads)} threads, beyond its limit of "
                f"{self.max_threads_per_block}"
            )
        self._check_shared(shared_mem, self.max_dynamic_shared_size_bytes)
        parameters = _parameters(self.name, module.machine.entry.parameters, args)
        allocations = [allocation for allocation in map(_allocation_of, args) if allocation]
        if any(allocation.nbytes and allocation.device != current.device for allocation in allocations):
            raise LaunchError(f"kernel {self.name} is given an array that is not on the current device")
        chosen = np.fromiter(getattr(_thread, "choose", range)(math.prod(blocks)), np.int64)
        report = _thread.report = Report(module)

        def run() -> None:
            report.counters = module.machine.run(blocks, threads, chosen, shared_mem, parameters, allocations)

        enqueue(run, allocations)
        report.finished.record()

"""The scratch memory of a prepared function. It is allocated once, and calls take turns with it."""

import threading
from typing import Any

from ..arrays.kinds import Array
from ..arrays.transfers import driver_memory
from ..backends.program import Arrays, Program


class HostWorkspace:
    """A thread that finds the memory in use allocates more, which is then kept too."""

    def __init__(self, program: Program) -> None:
        self._program, self.form = program, program.form
        self._idle = [self._allocate()]

    def _allocate(self) -> Arrays:
        return tuple(allocate() for allocate in self._program.scratch)

    def run(self, sources: Arrays, target: Array = None) -> Array:
        try:
            scratch = self._idle.pop()
        except IndexError:
            scratch = self._allocate()
        result = self._program.run(sources, target, scratch)
        self._idle.append(scratch)
        return result


class _Lease:
    """Puts a block back among the free ones when the last array in it is dropped."""

    def __init__(self, block: Any, free: list[Any]) -> None:
        self._block, self._free = block, free

    def __del__(self) -> None:
        self._free.append(self._block)


class DeviceWorkspace:
    """It also serves CuPy's own temporaries. Streams take turns by an event, on the device."""

    def __init__(self, program: Program, cupy: Any) -> None:
        self._program, self.form, self._cupy = program, program.form, cupy
        self._device = cupy.cuda.runtime.getDevice()
        self._free: dict[int, list[Any]] = {}  # blocks by size
        self._turn, self._last_use = threading.Lock(), cupy.cuda.Event(disable_timing=True)
        with cupy.cuda.using_allocator(self._allocate):
            self._scratch = tuple(allocate() for allocate in program.scratch)

    def _allocate(self, nbytes: int) -> Any:
        cuda, free = self._cupy.cuda, self._free.setdefault(nbytes, [])
        block = free.pop() if free else driver_memory(self._cupy, nbytes)
        return cuda.MemoryPointer(cuda.UnownedMemory(block.ptr, nbytes, _Lease(block, free), self._device), 0)

    def run(self, sources: Arrays, target: Array = None) -> Array:
        stream = self._cupy.cuda.get_current_stream(self._device)
        # A capture cannot wait for work outside it, so ordering a graph's replays is left to its user.
        takes_turns = not (stream.ptr and stream.is_capturing())
        with self._turn:
            if takes_turns:
                stream.wait_event(self._last_use)
            if self._program.is_fused:
                target = self._program.run(sources, target, self._scratch)
            else:
                target = self._program.new_result() if target is None else target
                with self._cupy.cuda.using_allocator(self._allocate):
                    self._program.run(sources, target, self._scratch)
            if takes_turns:
                self._last_use.record(stream)
        return target

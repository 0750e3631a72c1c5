"""The scratch memory of a prepared function. It is allocated once, and calls take turns with it."""

import threading
from functools import partial
from typing import Any

from ..arrays.device_memory import Recycler, driver_memory
from ..arrays.kinds import Array
from .program import Arrays, Program


class HostWorkspace:
    """A thread that finds the memory in use allocates more, which is then kept too."""

    def __init__(self, program: Program) -> None:
        self._program, self.spec = program, program.spec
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


class DeviceWorkspace:
    """It also serves CuPy's own temporaries. Streams take turns by an event, on the device."""

    scratch_bytes = ()  # A caller would have to give it so much.

    def __init__(self, program: Program, cupy: Any) -> None:
        self._program, self.spec, self._cupy = program, program.spec, cupy
        self.is_fused = program.is_fused
        self._device = cupy.cuda.runtime.getDevice()
        self._allocate = Recycler(cupy, partial(driver_memory, cupy))
        self._turn, self._last_use = threading.Lock(), cupy.cuda.Event(disable_timing=True)
        with cupy.cuda.using_allocator(self._allocate):
            self._scratch = tuple(allocate() for allocate in program.scratch)

    def run(self, sources: Arrays, target: Array = None) -> Array:
        stream = self._cupy.cuda.get_current_stream(self._device)
        # A capture cannot wait for work outside it, so ordering a graph's replays is left to its user.
        takes_turns = not (stream.ptr and stream.is_capturing())
        with self._turn:
            if takes_turns:
                stream.wait_event(self._last_use)
            if self.is_fused:
                target = self._program.run(sources, target, self._scratch)
            else:
                target = self._program.new_result() if target is None else target
                with self._cupy.cuda.using_allocator(self._allocate):
                    self._program.run(sources, target, self._scratch)
            if takes_turns:
                self._last_use.record(stream)
        return target

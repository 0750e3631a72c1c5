"""The short way for a stream on the host, whose chunks keep one shape, as those of an audio callback do.

Such a chunk is copied behind the held elements, into a buffer on which a program is already bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays.contexts import HOST
from ..arrays.kinds import Array
from ..resources import workers_override
from ..tracing import active_traces
from .bound_call import Request, backend_for, bind
from .dispatch import backend_override
from .operation import Operation, Runnable

LARGEST_CHUNK = 1 << 14  # This counts elements. Beside the work of more, the general way costs nothing.
_MOST_PHASES = 512


class Work(NamedTuple):
    """All that a chunk adds to a stream's results: one operation on a stretch of the latest elements."""

    operation: Operation
    stretch: slice  # It counts from the first held element.


class Steady:
    def __init__(self, held: Array, chunk: Array) -> None:
        """Later chunks must be like this one, and come under the same settings."""
        self._key = chunk.shape, chunk.dtype, backend_override.get(), workers_override.get()
        memory = held.shape[-1]
        self._joined = np.empty((*held.shape[:-1], memory + chunk.shape[-1]), held.dtype)
        self.held, self._new = self._joined[..., :memory], self._joined[..., memory:]
        self._latest = self._joined[..., chunk.shape[-1] :]
        self.held[...] = held
        self._by_phase: dict[int, tuple[Runnable, tuple[Array]]] = {}

    def takes(self, chunk: Array) -> bool:
        key = chunk.shape, chunk.dtype, backend_override.get(), workers_override.get()
        return key == self._key and not active_traces.get()

    def process(self, chunk: Array, phase: int, work_for: Callable[[int], Work]) -> Array:
        """``work_for(length of the chunk)`` is asked only once for each `phase`."""
        program, sources = self._by_phase.get(phase) or self._bound(phase, work_for(chunk.shape[-1]))
        self._new[...] = chunk
        result = program.run(sources)
        self.held[...] = self._latest
        return result

    def _bound(self, phase: int, work: Work) -> tuple[Runnable, tuple[Array]]:
        sources = (self._joined[..., work.stretch],)
        bound = bind(Request(work.operation), backend_for(work.operation, HOST, sources), HOST, sources)
        if len(self._by_phase) < _MOST_PHASES:
            self._by_phase[phase] = bound.program, sources
        return bound.program, sources

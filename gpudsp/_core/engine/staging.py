"""Runs an operation on a backend whose memory its arrays are not in.

A large host array goes through the GPU in pieces, so that it may be larger than the card.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..arrays.device_memory import free_idle_memory, is_out_of_memory
from ..arrays.kinds import Array, DType, Shape
from ..arrays.transfers import download, upload
from ..maths.factors import ceil_div
from ..resources import within_memory_limit
from ..tracing import active_traces
from .backend import Backend
from .dispatch import fallback_backend, open_backend
from .layout import inverse_order
from .operation import Operation, Runnable
from .pieces import Index, Piece, pieces_of
from .program import Arrays
from .staging_streams import PINNED_BYTES, STAGING_STREAMS, StagingStream, borrowed_streams

_PIECE_BYTES = PINNED_BYTES * 7 // 8  # This is enough to fill the bus, and leaves room for a piece's halo.
_SHARE_OF_FREE_MEMORY = 8  # This leaves room for both staging streams, and for an operation's own scratch.
_LEAST_FREE_BYTES = 1 << 16
_MOST_PROGRAMS = 64


def on_host_arrays(operation: Operation, backend: Backend, sources: Arrays) -> Runnable:
    if backend.xp is np:
        return operation.program(backend, sources)
    return Staged(operation, backend, [source.shape for source in sources])


def _each(function: Callable[[Array], Array], results: Array) -> Array:
    return tuple(map(function, results)) if type(results) is tuple else function(results)


class ThroughTheHost:
    """Runs arrays that lie on a device on a backend that the user has named, and that works elsewhere."""

    spec = None

    def __init__(self, operation: Operation, backend: Backend, cupy: Any) -> None:
        self._operation, self._backend, self._cupy = operation, backend, cupy
        self._program: Runnable | None = None

    def run(self, sources: Arrays, target: Array = None) -> Array:
        on_host = tuple(map(download, sources))
        self._program = self._program or on_host_arrays(self._operation, self._backend, on_host)
        return _each(lambda result: upload(self._cupy, result), self._program.run(on_host))


def _part_of(other: Array, index: Index) -> Array:
    """Return a further source's part of a piece. An axis of size 1 serves every item."""
    return other[
        *(part if size > 1 else slice(None) for part, size in zip(index, other.shape, strict=False)), ...
    ]


def _as_stored(array: Array, order: Shape | None) -> Array:
    return array.transpose(order) if order else array


def _as_seen(stored: Array, order: Shape | None) -> Array:
    return stored.transpose(inverse_order(order)) if order else stored


class _InFlight(NamedTuple):
    piece: Piece
    staging: StagingStream
    sent: Array  # It must live until the stream has read it.
    received: Array


class Staged:
    """Runs host arrays on a GPU. If the card has no room even for small pieces, `auto` takes the CPU."""

    def __init__(self, operation: Operation, backend: Backend, shapes: list[Shape]) -> None:
        self._operation, self._backend, self._cupy = operation, backend, backend.xp
        self._splits, self._fallback = operation.splits(*shapes), fallback_backend()
        self.spec = operation.result(*shapes) if self._splits else None
        self._programs: dict[Hashable, Runnable] = {}

    def run(self, sources: Arrays, target: Array = None) -> Array:
        for is_last_try in (False, True):
            try:
                return self._on_the_card(sources, target)
            except Exception as error:
                if not is_out_of_memory(error) or (is_last_try and self._fallback is None):
                    raise
            free_idle_memory(self._cupy)
        assert self._fallback is not None
        for trace in active_traces.get():
            trace.backends[-1] = self._fallback.name
        return self._operation.program(self._fallback, sources).run(sources, target)

    def _on_the_card(self, sources: Arrays, target: Array) -> Array:
        spec, x = self.spec, sources[0]
        if spec is None:
            return self._whole(sources, target)
        nbytes = (
            x.size * self._operation.source_dtypes[0].itemsize + math.prod(spec.shape) * spec.dtype.itemsize
        )
        wanted, tried = ceil_div(nbytes, self._piece_bytes()), 0
        while True:
            pieces = (
                list(pieces_of(self._splits, x.ndim, len(spec.shape), wanted)) if 0 not in spec.shape else []
            )
            if target is None and len(pieces) > 1:
                target = _as_seen(
                    open_backend("numpy").allocator(spec.stored_shape, spec.dtype)(), spec.order
                )
            try:
                return (
                    self._in_pieces(sources, pieces, target)
                    if len(pieces) > 1
                    else self._whole(sources, target)
                )
            except MemoryError:
                if len(pieces) == tried:
                    raise
                wanted, tried = 2 * max(wanted, len(pieces)), len(pieces)

    def _piece_bytes(self) -> int:
        # To the driver, the free blocks of CuPy's pool are in use.
        free = self._cupy.cuda.Device().mem_info[0] + self._cupy.get_default_memory_pool().free_bytes()
        on_the_card = max(free, _LEAST_FREE_BYTES) // _SHARE_OF_FREE_MEMORY
        return max(
            1, min(within_memory_limit(_PIECE_BYTES * STAGING_STREAMS) // STAGING_STREAMS, on_the_card)
        )

    def _run_on_device(self, operation: Operation, sources: Arrays) -> Array:
        backend = self._backend.on_current_device()
        key = (operation, backend, *(source.shape for source in sources))
        program = self._programs.get(key) or operation.program(backend, sources)
        if len(self._programs) < _MOST_PROGRAMS:
            self._programs[key] = program
        return program.run(sources)

    @contextmanager
    def _uploaded(self, sources: Arrays, dtypes: tuple[DType, ...]) -> Iterator[Arrays]:
        """The caller's arrays have been read by the end of the block, whatever happens in it."""
        on_host = [
            np.asarray(source, dtype, order="C") for source, dtype in zip(sources, dtypes, strict=True)
        ]
        try:
            yield tuple(upload(self._cupy, each) for each in on_host)
        finally:
            self._cupy.cuda.get_current_stream().synchronize()

    def _whole(self, sources: Arrays, target: Array) -> Array:
        order = self._operation.source_order(sources[0].ndim)
        stored = (_as_stored(sources[0], order), *sources[1:])
        with self._uploaded(stored, self._operation.source_dtypes) as (x, *others):
            result = _each(download, self._run_on_device(self._operation, (_as_seen(x, order), *others)))
        if target is None:
            return result
        target[...] = result
        return target

    def _in_pieces(self, sources: Arrays, pieces: list[Piece], out: Array) -> Array:
        operation, others = self._operation.on_pieces(), ()
        if len(sources) > 1:
            with self._uploaded(sources[1:], operation.source_dtypes[1:]) as others:
                pass  # They must have arrived before another stream reads them.
        is_reduced = any(piece.weight != 1 for piece in pieces)
        takes_largest = any(split.takes_largest for split in self._splits)
        total = np.zeros(out.shape, np.result_type(out.dtype, float)) if is_reduced else out
        flying: deque[_InFlight] = deque()

        def land() -> None:
            piece, staging, _, received = flying.popleft()
            staging.stream.synchronize()
            if takes_largest and is_reduced:
                total[piece.target] = np.maximum(total[piece.target], received[piece.kept])
            elif is_reduced:
                total[piece.target] += piece.weight * received[piece.kept]
            else:
                total[piece.target] = received[piece.kept]

        with borrowed_streams(self._cupy) as stagings:
            try:
                for piece, staging in zip(pieces, itertools.cycle(stagings)):
                    if len(flying) == STAGING_STREAMS:
                        land()
                    flying.append(self._start(operation, sources[0], others, piece, staging))
                while flying:
                    land()
            finally:
                for staging in stagings:
                    staging.stream.synchronize()
        if is_reduced:
            out[...] = total
        return out

    def _start(
        self, operation: Operation, x: Array, others: Arrays, piece: Piece, staging: StagingStream
    ) -> _InFlight:
        rows, order = x[piece.source], operation.source_order(x.ndim)
        if operation.has_batched_others:
            others = tuple(_part_of(other, piece.source) for other in others)
        for split, chunk in zip(self._splits, piece.chunks, strict=True):
            others = split.parts_of(others, chunk)
        spec = operation.result(rows.shape, *(other.shape for other in others))
        stored = _as_stored(rows, order)
        sent, received = staging.buffers(
            (stored.shape, operation.source_dtypes[0]), (spec.stored_shape, spec.dtype)
        )
        sent[...] = stored
        with staging.stream:
            result = self._run_on_device(operation, (_as_seen(upload(self._cupy, sent), order), *others))
            result = _as_stored(result, spec.order)
            (result if result.flags.c_contiguous else result.copy()).get(out=received, blocking=False)
        return _InFlight(piece, staging, sent, _as_seen(received, spec.order))

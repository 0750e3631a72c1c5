"""Takes a host array through the GPU in pieces, so that it may be larger than the card.

Two lanes take turns, each with its own stream and pinned memory: while one computes, the other copies.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..cache import cached
from ..operations.base import Operation, Shape
from ..plans.factors import ceil_div
from ..plans.precision import DType
from ..resources import within_memory_limit

_LANES = 2
_PIECE_BYTES = 1 << 26  # large enough to fill the bus, small enough for copies to overlap the work
_SHARE_OF_FREE_MEMORY = 8  # leaves room for both lanes, and for an operation's own scratch

Index = tuple[slice, ...]


class _Piece(NamedTuple):
    source: Index
    part: Index  # of the piece's result
    target: Index
    weight: float  # in a mean


def _pieces(operation: Operation, shape: Shape, wanted: int) -> Iterator[_Piece]:
    """At least `wanted`, if the operation can be cut so often."""
    choices = []
    for cut in operation.cuts(shape):
        step = max(1, cut.outputs // wanted)
        choices.append([(cut, a, min(a + step, cut.outputs)) for a in range(0, cut.outputs, step)])
        wanted = ceil_div(wanted, len(choices[-1]))
    ndim = len(operation.target_shape(shape))
    for ranges in itertools.product(*choices):
        source, part, target, weight = (
            [slice(None)] * len(shape),
            [slice(None)] * ndim,
            [slice(None)] * ndim,
            1.0,
        )
        for cut, a, b in ranges:
            source[cut.source_axis], kept = cut.piece(a, b)
            if cut.target_axis is None:
                weight *= (b - a) / cut.outputs
            else:
                part[cut.target_axis], target[cut.target_axis] = kept, slice(a, b)
        yield _Piece(tuple(source), tuple(part), tuple(target), weight)


@cached
def _streams(cupy: Any, device: int) -> tuple[Any, ...]:
    """Kept, since each stream has its own copy of the tables."""
    return tuple(cupy.cuda.Stream(non_blocking=True) for _ in range(_LANES))


def _pinned(cupy: Any, shape: Shape, dtype: DType) -> Any:
    count = math.prod(shape)
    return np.frombuffer(cupy.cuda.alloc_pinned_memory(count * dtype.itemsize), dtype, count).reshape(shape)


class _InFlight(NamedTuple):
    piece: _Piece
    stream: Any
    upload: Any  # must live until the stream has read it
    download: Any


def _start(backend: Backend, operation: Operation, x: Array, piece: _Piece, stream: Any) -> _InFlight:
    cupy, rows = backend.xp, x[piece.source]
    with stream:
        source = backend.empty(rows.shape, operation.source_dtype)
        target = backend.result(
            operation.target_shape(rows.shape), operation.target_dtype, operation.frame_major
        )
        upload = _pinned(cupy, rows.shape, source.dtype)
        upload[...] = rows
        try:
            source.set(upload)
            operation.apply(backend, source, target)
            storage = target.swapaxes(-1, -2) if operation.frame_major else target
            download = storage.get(out=_pinned(cupy, storage.shape, target.dtype), blocking=False)
        except BaseException:
            stream.synchronize()
            raise
    return _InFlight(piece, stream, upload, download.swapaxes(-1, -2) if operation.frame_major else download)


def _run(backend: Backend, operation: Operation, x: Array, pieces: list[_Piece], out: Array) -> None:
    is_mean = any(piece.weight != 1 for piece in pieces)
    total = np.zeros(out.shape, np.result_type(out.dtype, float)) if is_mean else out
    flying: list[_InFlight] = []

    def land() -> None:
        piece, stream, _, download = flying[0]
        stream.synchronize()
        total[piece.target] = (
            total[piece.target] + piece.weight * download[piece.part] if is_mean else download[piece.part]
        )
        del flying[0]

    try:
        for piece, stream in zip(pieces, itertools.cycle(_streams(backend.xp, backend.xp.cuda.Device().id))):
            if len(flying) == _LANES:
                land()
            flying.append(_start(backend, operation, x, piece, stream))
    finally:
        while flying:
            land()
    if is_mean:
        out[...] = total


def stage(backend: Backend, operation: Operation, x: Array, out: Array) -> None:
    """From one host array to another. If the card runs out of memory, it starts again with smaller pieces."""
    if out.size == 0:
        return None
    free, _ = backend.xp.cuda.Device().mem_info
    budget = max(
        1,
        min(
            within_memory_limit(_PIECE_BYTES * _LANES) // _LANES, max(free, 1 << 16) // _SHARE_OF_FREE_MEMORY
        ),
    )
    wanted, tried = ceil_div(x.size * operation.source_dtype.itemsize + out.nbytes, budget), 0
    while True:
        pieces = list(_pieces(operation, x.shape, wanted))
        try:
            if len(pieces) == 1:
                return _run(backend, operation, x, [_Piece((), (), (), 1.0)], out)
            return _run(backend, operation.on_pieces() if operation.on_pieces else operation, x, pieces, out)
        except MemoryError:
            if len(pieces) == tried:
                raise
            wanted, tried = 2 * max(wanted, len(pieces)), len(pieces)

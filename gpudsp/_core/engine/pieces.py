"""Cuts an operation into pieces along its splits, so that its intermediate arrays stay small."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..arrays.kinds import Array, Shape
from ..maths.factors import ceil_div
from ..resources import within_memory_limit
from .backend import Backend
from .operation import Chunk, Operation, SplitAxis
from .program import Runner

Index = tuple[slice, ...]


class Piece(NamedTuple):
    source: Index
    kept: Index  # This part of the piece's result is kept.
    target: Index
    weight: float  # The piece has this weight in a mean.
    chunks: list[Chunk]  # It has one along each split.


def pieces_of(splits: list[SplitAxis], source_ndim: int, target_ndim: int, wanted: int) -> Iterator[Piece]:
    """Yield at least `wanted` pieces, if the operation can be split so often."""
    ranges_by_cut = []
    for split in splits:
        step = max(1, split.outputs // wanted)
        ranges_by_cut.append(
            [(start, min(start + step, split.outputs)) for start in range(0, split.outputs, step)]
        )
        wanted = ceil_div(wanted, len(ranges_by_cut[-1]))
    for ranges in itertools.product(*ranges_by_cut):
        source = [slice(None)] * source_ndim
        kept, target = [slice(None)] * target_ndim, [slice(None)] * target_ndim
        weight = 1.0
        chunks = [split.chunk(*each) for split, each in zip(splits, ranges, strict=True)]
        for split, chunk, (start, stop) in zip(splits, chunks, ranges, strict=True):
            source[split.source_axis] = chunk.source
            if split.target_axis is None:
                weight *= (stop - start) / split.outputs
            else:
                kept[split.target_axis], target[split.target_axis] = chunk.kept, slice(start, stop)
        yield Piece(tuple(source), tuple(kept), tuple(target), weight, chunks)


def least_piece(reach: int) -> int:
    """In a shorter piece, halos of so many samples would be much of the work."""
    return 16 * reach


def piece_count(backend: Backend, shape: Shape, sample_bytes: int, reach: int) -> int:
    samples = max(within_memory_limit(backend.chunk_bytes) // sample_bytes, least_piece(reach), 1)
    return ceil_div(math.prod(shape), samples)


def in_pieces(
    runner: Runner,
    x: Array,
    out: Array,
    operation: Operation,
    whole: Callable[[Runner, Array, Array], object],
    sample_bytes: int,
    reach: int,
) -> None:
    """Call ``whole(runner, source, result)`` on pieces of a one-source operation that takes no mean.

    It needs so many `sample_bytes` of scratch memory for each sample, and reads so far to each side.
    """
    wanted = piece_count(runner.backend, x.shape, sample_bytes, reach)
    for piece in pieces_of(operation.splits(x.shape), x.ndim, out.ndim, wanted):
        source, target = x[piece.source], out[piece.target]
        if source.shape[-1] == x.shape[-1] and target.shape[-1] == out.shape[-1]:
            whole(runner, source, target)
            continue
        result = runner.empty(operation.on_pieces().result(source.shape).shape, out.dtype)
        whole(runner, source, result)
        target[...] = result[piece.kept]

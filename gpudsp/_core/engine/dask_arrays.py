"""Builds an operation into the graph of a Dask array."""

import bisect
import itertools
import operator
import sys
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, Shape, is_lazy, library_of
from ..arrays.shapes import along, resized
from .layout import ArraySpec
from .operation import Carry, Operation, SplitAxis
from .program import Arrays

Lazy = Any  # This is a Dask array, most of whose functions have no types.
OnChunk = Callable[..., Array]  # It takes an operation, a chunk, and the other sources.


def _dask() -> Any:
    return sys.modules["dask.array"]  # The user has imported it, to make the array.


def _empty_like(x: Lazy, ndim: int, dtype: DType) -> Array:
    """Return what tells Dask the kind of a result's chunks.

    Casting complex values to real ones would warn.
    """
    return _dask().utils.meta_from_array(_dask().utils.meta_from_array(x).real, ndim, dtype)


@dataclass(frozen=True)
class Graph:
    on_chunk: OnChunk  # It runs on the workers.
    name: str  # Errors give it to the first source.

    def run(self, operation: Operation, x: Lazy, *others: Array) -> Lazy:
        """Chunks merge along the axes that cannot be cut."""
        name, on_chunk, x = self.name, self.on_chunk, _dask().asarray(x)
        if np.isnan(x.size):
            raise ValueError(f"{name} has chunks of unknown size; call {name}.compute_chunk_sizes() first")
        shapes = [other.shape for other in others]
        splits = operation.lazy_splits(x.shape, *shapes)
        if not splits and not operation.is_lazy_when_whole:
            raise TypeError(
                f"{name} is a Dask array, and this call cannot be done in parts; call {name}.compute() first"
            )
        spec = operation.result(
            x.shape, *shapes
        )  # This names a shape that does not suit as a whole, and at once.
        if (staged := operation.in_stages(self, x, *others)) is not None:
            return staged
        chunked = [split for split in splits if x.numblocks[split.source_axis] > 1 and split.outputs]
        if any(split.other_axes for split in splits) or any(map(is_lazy, others)):
            return _in_chunks(x, others, chunked, partial(_as_one_chunk, operation, on_chunk))
        batch = [split for split in splits if not split.with_halo]
        overlapping = [split for split in chunked if split.with_halo]
        if overlapping and operation.on_pieces() != operation:
            # The pieces' operation gives more than is wanted along every convolved axis, chunked or not.
            operation, overlapping = operation.on_pieces(), [split for split in splits if split.with_halo]
        if len(overlapping) == 1:
            return _along_one_axis(operation, spec, x, others, batch, overlapping[0], on_chunk)
        return _in_chunks(
            x, (), overlapping, lambda piece: _per_chunk(operation, piece, others, batch, on_chunk)
        )

    def carried(self, carry: Carry, x: Lazy, axis: int, dtype: DType) -> Lazy:
        name, tasks = _new_name(), dict[Any, Any]()
        step = partial(carry, self.on_chunk)
        for index in np.ndindex(x.numblocks):
            earlier = resized(index, axis, index[axis] - 1)
            tasks[f"both-{name}", *index] = (
                step,
                (x.name, *index),
                (f"state-{name}", *earlier) if index[axis] else None,
            )
            tasks[name, *index] = operator.getitem, (f"both-{name}", *index), 0
            tasks[f"state-{name}", *index] = operator.getitem, (f"both-{name}", *index), 1
        return _array_of(name, tasks, x, x.chunks, dtype)


def _new_name() -> str:
    return f"gpudsp-{uuid.uuid4().hex}"


def _array_of(name: str, tasks: dict[Any, Any], x: Lazy, chunks: Sequence[Shape], dtype: DType) -> Lazy:
    graph = sys.modules["dask.highlevelgraph"].HighLevelGraph.from_collections(name, tasks, [x])
    return _dask().Array(graph, name, tuple(chunks), meta=_empty_like(x, len(chunks), dtype))


def _output_edges(x: Lazy, split: SplitAxis) -> list[int]:
    """Return where the result's chunks begin and end, which follows the source's."""
    chunk_ends, length = itertools.accumulate(x.chunks[split.source_axis]), x.shape[split.source_axis]
    return sorted({0, *(end * split.outputs // length for end in chunk_ends)})


@dataclass(frozen=True)
class _Piece:
    """The task for one chunk of a result. It takes the source's chunks that hold its stretch."""

    on_chunk: OnChunk
    operation: Operation
    others: Arrays
    source_axis: int
    parts: tuple[slice, ...]  # It reads so much of each chunk.
    kept: tuple[Any, ...]  # This indexes the operation's result.

    def __call__(self, *chunks: Array) -> Array:
        parts = [chunk[along(self.source_axis, part)] for chunk, part in zip(chunks, self.parts, strict=True)]
        stretch = (
            parts[0] if len(parts) == 1 else library_of(parts[0]).concatenate(parts, axis=self.source_axis)
        )
        return self.on_chunk(self.operation, stretch, *self.others)[self.kept]


def _along_one_axis(
    operation: Operation,
    spec: ArraySpec,
    x: Lazy,
    others: Arrays,
    batch: list[SplitAxis],
    split: SplitAxis,
    on_chunk: OnChunk,
) -> Lazy:
    """Build one layer of tasks.

    Slicing `x` for each piece would take time that grows with their count squared.
    """
    axis, is_reduced = split.source_axis, split.target_axis is None
    # The pieces of a reduction are first stacked along a new axis in front.
    targets = {each.source_axis: (each.target_axis or 0) + is_reduced for each in batch} | {
        axis: split.target_axis or 0
    }
    x = x.rechunk({each: -1 for each in range(x.ndim) if each not in targets})
    starts, edges = [0, *itertools.accumulate(x.chunks[axis])], _output_edges(x, split)
    sizes = tuple(np.diff(edges).tolist())
    chunks: list[Shape] = [(size,) for size in (1,) * is_reduced + spec.shape]
    for source, target in targets.items():
        chunks[target] = x.chunks[source] if source != axis else (1,) * len(sizes) if is_reduced else sizes

    name, tasks = _new_name(), {}
    for number, (start, stop) in enumerate(itertools.pairwise(edges)):
        chunk = split.chunk(start, stop)
        begin, end, _ = chunk.source.indices(x.shape[axis])
        blocks = range(bisect.bisect_right(starts, begin) - 1, bisect.bisect_left(starts, end))
        parts = tuple(slice(max(0, begin - starts[block]), end - starts[block]) for block in blocks)
        kept = (np.newaxis,) if is_reduced else along(targets[axis], chunk.kept)
        piece = _Piece(on_chunk, chunk.operation or operation, others, axis, parts, kept)
        for index in np.ndindex(resized(x.numblocks, axis, 1)):
            places = {targets[source]: index[source] for source in targets} | {targets[axis]: number}
            key = name, *(places.get(target, 0) for target in range(len(chunks)))
            tasks[key] = piece, *((x.name, *resized(index, axis, block)) for block in blocks)
    result = _array_of(name, tasks, x, chunks, spec.dtype)
    return _reduced(result, sizes, split) if is_reduced else result


def _reduced(stacked: Lazy, sizes: Sequence[int], split: SplitAxis) -> Lazy:
    """Join the results of pieces of so many outputs each, which lie along the first axis."""
    if split.takes_largest:
        return stacked.max(axis=0)
    shares = np.reshape(sizes, (-1, *[1] * (stacked.ndim - 1))) / split.outputs
    return (stacked * shares).sum(axis=0).astype(stacked.dtype)


def _in_chunks(x: Lazy, others: Arrays, splits: list[SplitAxis], whole: Callable[..., Lazy]) -> Lazy:
    if not splits:
        return whole(x, *others)
    split, results = splits[0], []
    edges = _output_edges(x, split)
    for start, stop in itertools.pairwise(edges):
        chunk = split.chunk(start, stop)
        piece = x[along(split.source_axis, chunk.source)]
        result = _in_chunks(piece, split.parts_of(others, chunk), splits[1:], whole)
        results.append(result if split.target_axis is None else result[along(split.target_axis, chunk.kept)])
    if split.target_axis is None:
        return _reduced(_dask().stack(results), np.diff(edges).tolist(), split)
    return _dask().concatenate(results, axis=split.target_axis)


def _as_one_chunk(operation: Operation, on_chunk: OnChunk, *sources: Lazy) -> Lazy:
    """Each axis has a label of its own, so Dask joins all the chunks of each source."""
    shape, dtype, _ = operation.result(*[source.shape for source in sources])
    labels, labelled = itertools.count(len(shape)), []
    for source in sources:
        labelled += [_dask().asarray(source), tuple(itertools.islice(labels, source.ndim))]
    return _dask().blockwise(
        partial(on_chunk, operation),
        range(len(shape)),
        *labelled,
        new_axes=dict(enumerate(shape)),
        concatenate=True,
        meta=_empty_like(labelled[0], len(shape), dtype),
        token="gpudsp",
    )


def _per_chunk(
    operation: Operation, x: Lazy, others: Arrays, batch: list[SplitAxis], on_chunk: OnChunk
) -> Lazy:
    shape, dtype, _ = operation.result(x.shape, *[other.shape for other in others])
    shared = {split.source_axis: split.target_axis for split in batch}
    source_labels = [shared.get(axis, len(shape) + axis) for axis in range(x.ndim)]
    cut_alike, whole = (others, ()) if operation.has_batched_others else ((), others)
    labelled = []
    for other in cut_alike:
        spread = np.broadcast_to(other, x.shape[: other.ndim])
        labelled += [_dask().from_array(spread, x.chunks[: other.ndim]), source_labels[: other.ndim]]
    return _dask().blockwise(
        lambda *chunks: on_chunk(operation, *chunks, *whole),
        range(len(shape)),
        x,
        source_labels,
        *labelled,
        new_axes={axis: size for axis, size in enumerate(shape) if axis not in shared.values()},
        concatenate=True,
        meta=_empty_like(x, len(shape), dtype),
        token="gpudsp",
    )

"""Builds an operation into the graph of a Dask array."""

import itertools
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, is_lazy
from ..arrays.shapes import along
from .operation import Operation, SplitAxis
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


def lazily(operation: Operation, x: Lazy, others: Arrays, on_chunk: OnChunk, name: str) -> Lazy:
    """`on_chunk` runs on the workers. Chunks merge along the axes that cannot be cut."""
    if np.isnan(x.size):
        raise ValueError(f"{name} has chunks of unknown size; call {name}.compute_chunk_sizes() first")
    shapes = [other.shape for other in others]
    splits = operation.splits(x.shape, *shapes)
    if not splits and not operation.is_lazy_when_whole:
        raise TypeError(
            f"{name} is a Dask array, and this call cannot be done in parts; call {name}.compute() first"
        )
    operation.result(x.shape, *shapes)  # This names a shape that does not suit as a whole, and at once.
    if any(split.other_axes for split in splits) or any(map(is_lazy, others)):
        chunked = [split for split in splits if x.numblocks[split.source_axis] > 1]
        return _in_chunks(x, others, chunked, partial(_as_one_chunk, operation, on_chunk))
    batch = [split for split in splits if not split.with_halo]
    overlapping = [split for split in splits if split.with_halo and x.numblocks[split.source_axis] > 1]
    if overlapping and operation.on_pieces() != operation:
        # The pieces' operation gives more than is wanted along every convolved axis, chunked or not.
        operation, overlapping = operation.on_pieces(), [split for split in splits if split.with_halo]
    return _in_chunks(x, (), overlapping, lambda piece: _per_chunk(operation, piece, others, batch, on_chunk))


def _in_chunks(x: Lazy, others: Arrays, splits: list[SplitAxis], whole: Callable[..., Lazy]) -> Lazy:
    if not splits:
        return whole(x, *others)
    split = splits[0]
    chunk_ends, length = itertools.accumulate(x.chunks[split.source_axis]), x.shape[split.source_axis]
    edges = sorted({0, *(end * split.outputs // length for end in chunk_ends)})
    results = []
    for start, stop in itertools.pairwise(edges):
        chunk = split.chunk(start, stop)
        piece = x[along(split.source_axis, chunk.source)]
        result = _in_chunks(piece, split.parts_of(others, chunk), splits[1:], whole)
        if split.takes_largest:
            results.append(result)
        elif split.target_axis is None:
            results.append(result * ((stop - start) / split.outputs))
        else:
            results.append(result[along(split.target_axis, chunk.kept)])
    if split.takes_largest:
        return _dask().stack(results).max(axis=0)
    if split.target_axis is None:
        dtype = results[0].dtype
        return _dask().stack(results).sum(axis=0, dtype=np.result_type(dtype, float)).astype(dtype)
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

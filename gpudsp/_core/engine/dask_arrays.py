"""Builds an operation into the graph of a Dask array."""

import itertools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays.kinds import Array
from ..arrays.shapes import along
from .operation import Cut, Operation
from .program import Arrays

Lazy = Any  # a Dask array, most of whose functions have no types
OnChunk = Callable[..., Array]  # takes an operation, a chunk, and the other sources


def _dask() -> Any:
    return sys.modules["dask.array"]  # the user has imported it, to make the array


def lazily(operation: Operation, x: Lazy, others: Arrays, on_chunk: OnChunk, name: str) -> Lazy:
    """`on_chunk` runs on the workers. Chunks merge along the axes that cannot be cut."""
    if np.isnan(x.size):
        raise ValueError(f"{name} has chunks of unknown size; call {name}.compute_chunk_sizes() first")
    shapes = [other.shape for other in others]
    cuts = operation.cuts(x.shape, *shapes)
    if not cuts and not operation.is_lazy_when_whole:
        raise TypeError(
            f"{name} is a Dask array, and this call cannot be done in parts; call {name}.compute() first"
        )
    operation.result(x.shape, *shapes)  # a shape that does not suit is named as a whole, and now
    batch = [cut for cut in cuts if not cut.with_halo]
    overlapping = [cut for cut in cuts if cut.with_halo and x.numblocks[cut.source_axis] > 1]
    if overlapping and operation.on_pieces() != operation:
        # The pieces' operation gives more than is wanted along every convolved axis, chunked or not.
        operation, overlapping = operation.on_pieces(), [cut for cut in cuts if cut.with_halo]
    return _in_stretches(x, overlapping, lambda piece: _per_chunk(operation, piece, others, batch, on_chunk))


def _in_stretches(x: Lazy, cuts: list[Cut], whole: Callable[[Lazy], Lazy]) -> Lazy:
    if not cuts:
        return whole(x)
    cut = cuts[0]
    chunk_ends, length = itertools.accumulate(x.chunks[cut.source_axis]), x.shape[cut.source_axis]
    edges = sorted({0, *(end * cut.outputs // length for end in chunk_ends)})
    results = []
    for start, stop in itertools.pairwise(edges):
        stretch = cut.stretch(start, stop)
        result = _in_stretches(x[along(cut.source_axis, stretch.source)], cuts[1:], whole)
        if cut.target_axis is None:
            results.append(result * ((stop - start) / cut.outputs))
        else:
            results.append(result[along(cut.target_axis, stretch.kept)])
    if cut.target_axis is None:
        return _dask().stack(results).sum(axis=0, dtype=np.float64).astype(results[0].dtype)
    return _dask().concatenate(results, axis=cut.target_axis)


def _per_chunk(operation: Operation, x: Lazy, others: Arrays, batch: list[Cut], on_chunk: OnChunk) -> Lazy:
    shape, dtype, _ = operation.result(x.shape, *[other.shape for other in others])
    shared = {cut.source_axis: cut.target_axis for cut in batch}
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
        meta=_dask().utils.meta_from_array(x, len(shape), dtype),
        token="gpudsp",
    )

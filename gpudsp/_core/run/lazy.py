"""Builds an operation into the graph of a Dask array."""

import itertools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays.kinds import Array, along
from ..operations.base import Cut, Operation


def _dask() -> Any:
    return sys.modules["dask.array"]  # the user has imported it, to make the array


def lazily(operation: Operation, x: Any, compute: Callable[[Operation, Array], Array]) -> Any:
    """``compute(operation, chunk)`` runs on the workers. Chunks merge along the axes that cannot be cut."""
    if np.isnan(x.size):
        raise ValueError("x has chunks of unknown size; call x.compute_chunk_sizes() first")
    cuts = operation.cuts(x.shape)
    overlapping = [cut for cut in cuts if cut.stretch and x.numblocks[cut.source_axis] > 1]
    if overlapping and operation.on_pieces:
        # The pieces' operation gives more than is wanted along every convolved axis, chunked or not.
        operation, overlapping = operation.on_pieces(), [cut for cut in cuts if cut.stretch]
    return _in_stretches(
        x, overlapping, lambda x: _per_chunk(operation, x, [cut for cut in cuts if not cut.stretch], compute)
    )


def _in_stretches(x: Any, cuts: list[Cut], whole: Callable[[Any], Any]) -> Any:
    if not cuts:
        return whole(x)
    cut, length = cuts[0], x.shape[cuts[0].source_axis]
    edges = sorted(
        {0, *(edge * cut.outputs // length for edge in itertools.accumulate(x.chunks[cut.source_axis]))}
    )
    results = []
    for a, b in itertools.pairwise(edges):
        stretch, part = cut.piece(a, b)
        result = _in_stretches(x[along(cut.source_axis, stretch)], cuts[1:], whole)
        results.append(
            result * ((b - a) / cut.outputs)
            if cut.target_axis is None
            else result[along(cut.target_axis, part)]
        )
    if cut.target_axis is None:
        return _dask().stack(results).sum(axis=0, dtype=np.float64).astype(results[0].dtype)
    return _dask().concatenate(results, axis=cut.target_axis)


def _per_chunk(
    operation: Operation, x: Any, batch: list[Cut], compute: Callable[[Operation, Array], Array]
) -> Any:
    shape = operation.target_shape(x.shape)
    shared = {cut.source_axis: cut.target_axis for cut in batch}
    source_labels = [shared.get(axis, len(shape) + axis) for axis in range(x.ndim)]
    new_axes = {axis: size for axis, size in enumerate(shape) if axis not in shared.values()}
    meta = _dask().utils.meta_from_array(x, len(shape), operation.target_dtype)
    return _dask().blockwise(
        lambda chunk: compute(operation, chunk),
        range(len(shape)),
        x,
        source_labels,
        new_axes=new_axes,
        concatenate=True,
        meta=meta,
        token="gpudsp",
    )

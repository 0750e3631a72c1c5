"""Cuts arrays into views that kernels take, and that fit a budget of scratch memory."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextvars import copy_context

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..resources import within_memory_limit

_THREAD_CHUNK_BYTES = 1 << 20  # with smaller ones, threads mostly wait for the GIL
_THREAD_CHUNKS = 4  # fewer do not repay starting a thread


def flat_batches(arrays: Sequence[Array], batch_axes: int, wanted: int = 1) -> Iterator[list[Array]]:
    """Views of arrays that share their first `batch_axes` axes, with `wanted` batch axes instead."""
    sizes: list[int] = []
    previous = None
    for axis in (axis for axis in range(batch_axes) if arrays[0].shape[axis] != 1):
        size = arrays[0].shape[axis]
        if previous is not None and all(a.strides[previous] == size * a.strides[axis] for a in arrays):
            size *= sizes.pop()
        sizes.append(size)
        previous = axis
    shape = (*[1] * (wanted - len(sizes)), *sizes)
    merged = [array.reshape(*shape, *array.shape[batch_axes:]) for array in arrays]
    for index in itertools.product(*map(range, shape[:-wanted])):
        yield [array[index] for array in merged] if index else merged


def chunks(
    backend: Backend, rows: int, columns: int, cell_bytes: int, least: int = 1
) -> Iterator[tuple[slice, slice]]:
    """Covers a grid with pieces of the backend's chunk size: several whole rows, or part of one."""
    return _pieces(rows, columns, max(least, within_memory_limit(backend.chunk_bytes) // cell_bytes))


def for_each_chunk(
    backend: Backend,
    rows: int,
    columns: int,
    cell_bytes: int,
    work: Callable[[slice, slice], None],
    threads: int,
) -> None:
    """Call `work` on chunks that cover a grid, in any order, and on several threads if there are enough."""
    threads = min(threads, rows * columns * cell_bytes // (_THREAD_CHUNKS * _THREAD_CHUNK_BYTES))
    if threads < 2:
        for chunk in chunks(backend, rows, columns, cell_bytes):
            work(*chunk)
        return
    from concurrent.futures import ThreadPoolExecutor

    cells = max(1, within_memory_limit(threads * _THREAD_CHUNK_BYTES) // threads // cell_bytes)
    settings = copy_context()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda chunk: settings.copy().run(work, *chunk), _pieces(rows, columns, cells)))


def _pieces(rows: int, columns: int, cells: int) -> Iterator[tuple[slice, slice]]:
    together = max(1, cells // columns)
    for row in range(0, rows, together):
        for column in range(0, columns, cells):
            yield slice(row, min(row + together, rows)), slice(column, min(column + cells, columns))

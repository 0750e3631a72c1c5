"""Cuts work into batches that kernels take, and into chunks that fit a budget of scratch memory."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from ..arrays.kinds import Array, Shape
from ..resources import within_memory_limit
from .backend import Backend
from .layout import ONE_ITEM, Batch, View, batch_of
from .program import Bind, Builder, Runner

_Key = TypeVar("_Key")

_THREAD_CHUNK_BYTES = 1 << 20  # With smaller chunks, threads mostly wait for the GIL.
_THREAD_CHUNKS = 4  # Fewer chunks do not repay starting a thread.


def bind_flat(
    builder: Builder,
    bind: Bind,
    batch: Batch,
    views: Sequence[View],
    item_axes: Sequence[int],
    *options: Hashable,
    batch_axes: int = 1,
) -> None:
    """Bind with one batch axis in front of each view, or up to `batch_axes`. Any others are looped over.

    The views are the source, perhaps a second one, and the target, from which `batch` was made.
    """
    axes = batch or [ONE_ITEM]
    sizes, source_strides, second_strides, target_strides = zip(*axes, strict=True)
    has_second = len(views) == 3
    all_strides = (
        (source_strides, second_strides, target_strides) if has_second else (source_strides, target_strides)
    )
    flat = [
        View(view.buffer, sizes + view.shape[-count:], strides + view.strides[-count:], view.dtype)
        for view, strides, count in zip(views, all_strides, item_axes, strict=True)
    ]
    if len(axes) <= batch_axes:
        bind(builder, *flat, *options)
    else:
        builder.compute(partial(_loop, bind, sizes[:-batch_axes], options), flat)


def _loop(
    bind: Bind, sizes: tuple[int, ...], options: tuple[Hashable, ...], runner: Runner, *arrays: Array
) -> None:
    for index in itertools.product(*map(range, sizes)):
        runner.run(bind, tuple(array[index] for array in arrays), *options)


def along_one_axis(builder: Builder, view: View, item_axes: int = 1) -> View:
    """Return `view` with one batch axis before its last `item_axes`. Unevenly spaced items are copied."""
    batch = batch_of(view, view, view, (item_axes, item_axes, item_axes))
    if len(batch) > 1:
        return along_one_axis(builder, builder.converted(view, view.dtype), item_axes)
    (axis,) = batch or [ONE_ITEM]
    return view.last_axes(item_axes).with_axis(0, axis.size, axis.source)


def cells_per_chunk(backend: Backend, cell_bytes: int, least: int = 1) -> int:
    return max(least, within_memory_limit(backend.chunk_bytes) // cell_bytes)


def chunks(rows: int, columns: int, cells: int) -> Iterator[tuple[slice, slice]]:
    """Covers a grid with pieces of at most so many cells: several whole rows, or part of one."""
    together = max(1, cells // columns)
    for row in range(0, rows, together):
        for column in range(0, columns, cells):
            yield slice(row, min(row + together, rows)), slice(column, min(column + cells, columns))


def groups_of_items(batch: Shape, most: int) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cover a batch of any axes, each with at least one item and no more than `most`."""
    most = max(1, most)
    while batch and batch[-1] <= most:
        most, batch = most // max(1, batch[-1]), batch[:-1]
    if not batch:
        yield (...,)
        return
    for index in itertools.product(*map(range, batch[:-1])):
        yield from ((*index, slice(row, row + most)) for row in range(0, batch[-1], most))


def runs_of_equals(keys: Sequence[_Key], first: int = 0) -> Iterator[tuple[_Key, slice]]:
    """Yield each key, with the range of neighbours that have it. The ranges count from `first`."""
    for key, run in itertools.groupby(keys):
        rows = slice(first, first + len(list(run)))
        yield key, rows
        first = rows.stop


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
        for chunk in chunks(rows, columns, cells_per_chunk(backend, cell_bytes)):
            work(*chunk)
        return
    from concurrent.futures import ThreadPoolExecutor

    cells = max(1, within_memory_limit(threads * _THREAD_CHUNK_BYTES) // threads // cell_bytes)
    settings = copy_context()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda chunk: settings.copy().run(work, *chunk), chunks(rows, columns, cells)))

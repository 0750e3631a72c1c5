"""Finds accesses to one place, at least one of them a write, that no barrier puts in order.

Lanes of a warp are independent until they synchronise, and nothing orders two blocks.
"""

import numpy as np

from .arithmetic import Values
from .threads import Threads

_NOBODY = 0


class AccessLog:
    """Records each cell's last writer, and the range of threads that have read it since a barrier."""

    def __init__(self, cells: int) -> None:
        self.writer, self.written_at, self.first_reader, self.last_reader, self.read_at = (
            np.zeros(cells, np.int32) for _ in range(5)
        )
        self.has_writes = False

    def read(self, threads: Threads, indices: Values, cells: Values) -> tuple[Values, Values]:
        """Log reads by `indices`. Returns which of them race, and with whom."""
        writer = self.writer[cells]
        racing = (
            ~_precede(threads, indices, writer, writer, self.written_at[cells])
            if self.has_writes
            else writer != _NOBODY
        )
        superseded = cells[
            _precede(threads, indices, self.first_reader[cells], self.last_reader[cells], self.read_at[cells])
        ]
        self.first_reader[superseded], self.last_reader[superseded] = np.iinfo(np.int32).max, _NOBODY
        me = threads.identity[indices]
        np.minimum.at(self.first_reader, cells, me)
        np.maximum.at(self.last_reader, cells, me)
        self.read_at[cells] = threads.clock
        return racing, writer

    def write(self, threads: Threads, indices: Values, cells: Values) -> tuple[Values, Values]:
        """Log writes by `indices`. Returns which of them race, and with whom."""
        me, writer, first, last = (
            threads.identity[indices],
            self.writer[cells],
            self.first_reader[cells],
            self.last_reader[cells],
        )
        after_writer = _precede(threads, indices, writer, writer, self.written_at[cells])
        after_readers = _precede(threads, indices, first, last, self.read_at[cells])
        self.writer[cells], self.written_at[cells], self.has_writes = me, threads.clock, True
        winner = self.writer[cells]  # One wins among several threads that write one cell together.
        other = np.where(
            after_writer, np.where(after_readers, winner, np.where(first == me, last, first)), writer
        )
        return ~(after_writer & after_readers & (winner == me)), other


def _precede(threads: Threads, indices: Values, first: Values, last: Values, time: Values) -> Values:
    """Return whether what threads `first` to `last` did by `time` surely precedes what `indices` do now."""
    ordered: Values = first == _NOBODY
    if ordered.all():
        return ordered
    me = threads.identity[indices]
    for size, synced in threads.synced.items():
        start = me // size * size
        ordered |= (time < synced[indices]) & (first >= start) & (last < start + size)
    return np.asarray(ordered | ((first == me) & (last == me)))

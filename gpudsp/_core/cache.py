"""What is kept between calls. It is bounded in bytes, shared by threads, and safe across a fork.

Plans, tables and kernels go out least recently used first. The programs of warm calls point into them, so
those are all forgotten whenever anything goes out. They are cheap to bind again.

A job may need larger tables than the limit. Making those anew would take far longer than the job itself, so
while one is kept, the limit is a few times its size.
"""

import functools
import itertools
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

LIMIT_BYTES = 128 << 20
_WARM_SHARE = 8  # Warm calls may take an eighth of that.
# There is always room for so many of the largest: a job's own tables, its gradient's, and another job's.
_LARGE_ENTRIES = 8
# This is generous for the Python objects of an entry, so that small ones are bounded too.
_ENTRY_BYTES = 4096

_BUFFERS = (bytes, str)
_SIZELESS = frozenset([int, float, bool, type(None), *(type(np.dtype(code)) for code in "fdFD")])

_Build = TypeVar("_Build", bound=Callable[..., Any])


@dataclass(slots=True)
class _Entry:
    value: Any
    nbytes: int
    last_use: int


# The route reads this without a lock. A reader that races with `forget_warm_calls` merely binds again.
warm_calls: dict[object, Any] = {}

# `forget_warm_calls` and `clear_cache` call these, to let go of what is kept elsewhere.
on_forget: list[Callable[[], None]] = []
on_clear: list[Callable[[], None]] = []


class _Store:
    def __init__(self) -> None:
        self.entries: dict[Any, _Entry] = {}
        self.nbytes = self.warm_bytes = self.largest_bytes = 0
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()

    @property
    def limit(self) -> int:
        return max(LIMIT_BYTES - LIMIT_BYTES // _WARM_SHARE, _LARGE_ENTRIES * self.largest_bytes)

    def add(self, key: Any, entry: _Entry) -> None:
        with self.lock:
            if self.entries.setdefault(key, entry) is not entry:
                return
            self.nbytes += entry.nbytes
            self.largest_bytes = max(self.largest_bytes, entry.nbytes)
            if self.nbytes <= self.limit:
                return
            self._evict()
        forget_warm_calls()

    def _evict(self) -> None:
        """Freeing an extra eighth spreads the cost of the sort over many additions."""
        oldest_first = sorted(self.entries.items(), key=lambda item: item[1].last_use)
        newest_first = (entry.nbytes for _, entry in reversed(oldest_first))
        largest_left = list(itertools.accumulate(newest_first, max))[::-1]
        for (key, entry), largest in zip(oldest_first, largest_left, strict=True):
            self.largest_bytes = largest
            if self.nbytes <= self.limit * 7 // 8:
                return
            self.nbytes -= entry.nbytes
            del self.entries[key]


_store = _Store()
_clock = itertools.count()
if hasattr(os, "register_at_fork"):  # Another thread may hold the lock at the moment of a fork.
    os.register_at_fork(after_in_child=_store.renew_lock)


def forget_warm_calls() -> None:
    _store.warm_bytes = 0
    warm_calls.clear()
    for forget in on_forget:
        forget()


def reserve_warm(nbytes: int) -> bool:
    """Return whether a warm call may keep so much. To make room, it may forget all the others."""
    limit = LIMIT_BYTES // _WARM_SHARE
    if nbytes > limit // 2:  # It would only push out the others, again and again.
        return False
    if _store.warm_bytes + nbytes > limit:
        forget_warm_calls()
    _store.warm_bytes += nbytes
    return True


def keep_warm(table: dict[Any, Any], key: object, value: object, nbytes: int) -> None:
    """Store `value` in a table that goes when the warm calls are forgotten."""
    if reserve_warm(nbytes):
        table[key] = value


def footprint(value: Any) -> int:
    """Return the bytes of the arrays and strings in `value`."""
    if isinstance(value, type):
        return 0
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    if isinstance(value, tuple):
        return sum([footprint(each) for each in value if type(each) not in _SIZELESS])
    if isinstance(value, _BUFFERS):
        return len(value)
    if isinstance(value, functools.partial):
        return footprint((*value.args, *value.keywords.values()))
    return footprint(tuple(vars(value).values())) if hasattr(value, "__dataclass_fields__") else 0


def cached(build: _Build) -> _Build:
    """Remember a pure function of hashable positional arguments. It runs outside the lock."""

    @functools.wraps(build)
    def lookup(*arguments: Any) -> Any:
        key = (build, arguments)
        entry = _store.entries.get(key)
        if entry is None:
            value = build(*arguments)
            _store.add(
                key, _Entry(value, _ENTRY_BYTES + footprint(arguments) + footprint(value), next(_clock))
            )
            return value
        entry.last_use = next(_clock)
        return entry.value

    return cast(_Build, lookup)


def cached_bytes() -> int:
    return _store.nbytes + _store.warm_bytes


def clear_cache() -> None:
    """Free every cached plan, table, kernel and staging buffer, and the memory of dropped results.

    They are rebuilt when next needed. Functions from `prepare` keep what they need.

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.clear_cache()
    """
    with _store.lock:
        _store.entries = {}
        _store.nbytes = _store.largest_bytes = 0
    forget_warm_calls()
    for release in on_clear:
        release()

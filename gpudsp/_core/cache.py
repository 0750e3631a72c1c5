"""The one cache for plans, tables and kernels: bounded in bytes, least recently used out first."""

import functools
import itertools
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

LIMIT_BYTES = 128 << 20
_ENTRY_BYTES = 4096  # generous for the Python objects of an entry, so that small ones are bounded too

_Build = TypeVar("_Build", bound=Callable[..., Any])


@dataclass(slots=True)
class _Entry:
    value: Any
    nbytes: int
    last_use: int


class _Store:
    def __init__(self) -> None:
        self.entries: dict[Any, _Entry] = {}
        self.nbytes = 0
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()

    def add(self, key: Any, entry: _Entry) -> None:
        with self.lock:
            if entry.nbytes > LIMIT_BYTES or self.entries.setdefault(key, entry) is not entry:
                return
            self.nbytes += entry.nbytes
            if self.nbytes <= LIMIT_BYTES:
                return
            # Freeing an extra eighth spreads the cost of the sort over many additions.
            for old, _ in sorted(self.entries.items(), key=lambda item: item[1].last_use)[:-1]:
                self.nbytes -= self.entries.pop(old).nbytes
                if self.nbytes <= LIMIT_BYTES * 7 // 8:
                    break


_store = _Store()
_clock = itertools.count()
if hasattr(os, "register_at_fork"):  # another thread may hold the lock at the moment of a fork
    os.register_at_fork(after_in_child=_store.renew_lock)


def _footprint(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_footprint, value))
    if isinstance(value, functools.partial):
        return _footprint(value.args)
    return len(value) if isinstance(value, bytes | str) else int(getattr(value, "nbytes", 0))


def cached(build: _Build) -> _Build:
    """Remember a pure function of hashable positional arguments. It runs outside the lock."""

    @functools.wraps(build)
    def lookup(*arguments: Any) -> Any:
        key = (build, arguments)
        entry = _store.entries.get(key)
        if entry is None:
            value = build(*arguments)
            _store.add(key, _Entry(value, _ENTRY_BYTES + _footprint((arguments, value)), next(_clock)))
            return value
        entry.last_use = next(_clock)
        return entry.value

    return cast(_Build, lookup)


def cached_bytes() -> int:
    return _store.nbytes


def clear_cache() -> None:
    """Free every cached plan, table and kernel. They are rebuilt when next needed.

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.clear_cache()
    """
    with _store.lock:
        _store.entries = {}
        _store.nbytes = 0

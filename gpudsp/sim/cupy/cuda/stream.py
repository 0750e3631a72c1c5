"""Streams that do their work only once something waits for it, so that a missing wait gives a wrong answer.

No stream is ordered against another but by an event: not even the null stream, which is stricter than CUDA.
"""

import itertools
import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar, Self

_handles = itertools.count(16)
_current = threading.local()
_busy: set["Stream"] = set()
_lock = threading.RLock()  # the device does one thing at a time


def _after_fork() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class Stream:
    null: ClassVar["Stream"]

    def __init__(self, null: bool = False, non_blocking: bool = False) -> None:
        self.ptr = 0 if null else next(_handles)
        self._queue: deque[Callable[[], None]] = deque()
        self._queued = self._finished = 0

    def __enter__(self) -> Self:
        _stack().append(self)
        return self

    def __exit__(self, *error: Any) -> None:
        _stack().pop()

    @property
    def done(self) -> bool:
        return not self._queue

    def synchronize(self) -> None:
        self._run_until(self._queued)

    def record(self, event: "Event | None" = None) -> "Event":
        event = event or Event()
        event.record(self)
        return event

    def wait_event(self, event: "Event") -> None:
        stream, position = event._stream, event._position
        enqueue(lambda: stream._run_until(position), self)

    def _run_until(self, position: int) -> None:
        with _lock:
            try:
                while self._finished < position:
                    self._finished += 1
                    self._queue.popleft()()
            except BaseException:  # what follows a fault would only fail for its sake
                self._queue.clear()
                self._finished = self._queued
                raise
            finally:
                if not self._queue:
                    _busy.discard(self)


Stream.null = Stream(null=True)


class Event:
    def __init__(self, block: bool = False, disable_timing: bool = False) -> None:
        self._stream, self._position = Stream.null, 0

    def record(self, stream: Stream | None = None) -> None:
        self._stream = stream or get_current_stream()
        self._position = self._stream._queued

    def synchronize(self) -> None:
        self._stream._run_until(self._position)


def _stack() -> list[Stream]:
    stack: list[Stream] = _current.__dict__.setdefault("stack", [Stream.null])
    return stack


def get_current_stream() -> Stream:
    return _stack()[-1]


def enqueue(work: Callable[[], None], stream: Stream | None = None) -> None:
    stream = stream or get_current_stream()
    with _lock:
        stream._queue.append(work)
        stream._queued += 1
        _busy.add(stream)


def synchronize_all() -> None:
    for stream in _busy.copy():
        stream.synchronize()

"""Streams that do their work only once something waits for it, so that a missing wait gives a wrong answer.

No stream is ordered against another but by an event: not even the null stream, which is stricter than CUDA.
"""

import itertools
import os
import threading
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from ...errors import KernelFault
from ...memory import Allocation
from .runtime import (
    CAPTURE_ISOLATION,
    ILLEGAL_IN_CAPTURE,
    CUDARuntimeError,
    current,
    streamCaptureModeRelaxed,
)

_NULL, _LEGACY, _PER_THREAD = 0, 1, 2  # These are CUDA's handles of the default streams.
_handles = itertools.count(16)
_lock = threading.RLock()  # The simulator does one thing at a time.


def _after_fork() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class _Work(NamedTuple):
    run: Callable[[], None]
    allocations: Sequence[Allocation]


class _Queue:
    """The work that a stream's handle stands for."""

    def __init__(self) -> None:
        self.pending: deque[Callable[[], None]] = deque()
        self.queued = self.finished = 0
        self.captured: list[_Work] | None = None

    def add(self, work: _Work) -> None:
        if self.captured is not None:
            self.captured.append(work)
            return
        with _lock:
            self.pending.append(work.run)
            self.queued += 1
            _busy.add(self)

    def run_until(self, position: int) -> None:
        with _lock:
            try:
                while self.finished < position:
                    self.finished += 1
                    self.pending.popleft()()
            except BaseException:  # What follows a fault would only fail for its sake.
                self.pending.clear()
                self.finished = self.queued
                raise
            finally:
                if not self.pending:
                    _busy.discard(self)


class _Thread(threading.local):
    def __init__(self) -> None:
        self.stacks: dict[int, list[Stream]] = {}  # The key is the device.
        self.default_queues: dict[int, _Queue] = {}


_thread = _Thread()
_busy: set[_Queue] = set()
_strict_captures: set[_Queue] = set()
_null_queues: dict[int, _Queue] = {}
_queues: weakref.WeakValueDictionary[int, _Queue] = weakref.WeakValueDictionary()


class Stream:
    null: ClassVar["Stream"]
    ptds: ClassVar["Stream"]

    def __init__(self, null: bool = False, non_blocking: bool = False, ptds: bool = False) -> None:
        self.ptr = _NULL if null else _PER_THREAD if ptds else next(_handles)
        self.device_id = -1 if null or ptds else current.device
        self._own = _queues[self.ptr] = _Queue()

    @classmethod
    def from_external(cls, obj: Any) -> "Stream":
        _, handle = obj.__cuda_stream__()
        stream = cls(null=True)
        stream.ptr = handle
        if handle > _PER_THREAD:
            stream._own = _queues[handle]
        return stream

    def __cuda_stream__(self) -> tuple[int, int]:
        return 0, self.ptr

    @property
    def _queue(self) -> _Queue:
        """A default stream is another on each device, and the per-thread one in each thread too."""
        if self.ptr > _PER_THREAD:
            return self._own
        queues = _thread.default_queues if self.ptr == _PER_THREAD else _null_queues
        return queues.get(current.device) or queues.setdefault(current.device, _Queue())

    @property
    def _finished(self) -> int:
        return self._queue.finished

    def __enter__(self) -> Self:
        if self.device_id not in (-1, current.device):
            raise RuntimeError(f"the stream is on device {self.device_id}, and {current.device} is current")
        _stack(current.device).append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _stack(current.device).pop()

    @property
    def done(self) -> bool:
        self._refuse_in_capture()
        return not self._queue.pending

    def synchronize(self) -> None:
        self._refuse_in_capture()
        self._queue.run_until(self._queue.queued)

    def record(self, event: "Event | None" = None) -> "Event":
        event = event or Event()
        event.record(self)
        return event

    def wait_event(self, event: "Event") -> None:
        if event._capture is not self._queue.captured:
            raise CUDARuntimeError(CAPTURE_ISOLATION)
        queue, position = event._queue, event._position
        enqueue(lambda: queue.run_until(position), (), self)

    def begin_capture(self, mode: int | None = None) -> None:
        if self.ptr in (_NULL, _LEGACY):
            raise RuntimeError("the null stream cannot be captured")
        self._queue.captured = []
        if mode not in (None, streamCaptureModeRelaxed):
            _strict_captures.add(self._queue)

    def end_capture(self) -> "Graph":
        queue = self._queue
        if queue.captured is None:
            raise RuntimeError("the stream is not capturing")
        graph = Graph(*queue.captured)
        queue.captured = None
        _strict_captures.discard(queue)
        return graph

    def is_capturing(self) -> bool:
        return self._queue.captured is not None

    def _refuse_in_capture(self) -> None:
        if self.is_capturing():
            raise CUDARuntimeError(ILLEGAL_IN_CAPTURE)


Stream.null, Stream.ptds = Stream(null=True), Stream(ptds=True)


class Event:
    def __init__(self, block: bool = False, disable_timing: bool = False) -> None:
        self._queue, self._position = _Queue(), 0
        self._capture: list[_Work] | None = None

    def record(self, stream: Stream | None = None) -> None:
        self._queue = (stream or current_stream())._queue
        self._position, self._capture = self._queue.queued, self._queue.captured

    def synchronize(self) -> None:
        if self._capture is not None:
            raise CUDARuntimeError(ILLEGAL_IN_CAPTURE)
        self._queue.run_until(self._position)


class Graph:
    """A captured graph. like a real one, it knows only addresses, and keeps no memory alive."""

    def __init__(self, *nodes: _Work) -> None:
        self._nodes = nodes

    def launch(self, stream: Stream | None = None) -> None:
        if any(allocation.is_freed for node in self._nodes for allocation in node.allocations):
            raise KernelFault("a graph uses memory that has been freed since its capture")
        for node in self._nodes:
            (stream or current_stream())._queue.add(node)


def _stack(device: int) -> list[Stream]:
    return _thread.stacks.setdefault(device, [Stream.null])


def current_stream() -> Stream:
    """For the stand-in's own use, so that a test can count the calls of `get_current_stream`."""
    return _stack(current.device)[-1]


def get_current_stream(device_id: int = -1) -> Stream:
    return _stack(current.device if device_id == -1 else device_id)[-1]


def enqueue(run: Callable[[], None], allocations: Sequence[Allocation], stream: Stream | None = None) -> None:
    (stream or current_stream())._queue.add(_Work(run, allocations))


def refuse_in_strict_capture() -> None:
    """Asking the driver for memory ends any capture but a relaxed one."""
    if _strict_captures:
        raise CUDARuntimeError(ILLEGAL_IN_CAPTURE)


def synchronize_all() -> None:
    current_stream()._refuse_in_capture()
    for queue in _busy.copy():
        queue.run_until(queue.queued)

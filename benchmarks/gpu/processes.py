"""Runs tasks in processes of their own, so that a crash, a hang or a broken CUDA context costs one task."""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

LONGEST_TASK = 150  # seconds


class Failure(NamedTuple):
    message: str


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:300]


def _serve(function: Callable[[str], Any], pipe: Connection) -> None:
    while True:
        task = pipe.recv()
        try:
            pipe.send(function(task))
        except Exception as error:
            pipe.send(Failure(describe(error)))


class _Process:
    def __init__(self, function: Callable[[str], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, its_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(function, its_end), daemon=True)
        self._process.start()
        its_end.close()

    def start(self, task: str, end: float) -> None:
        self.task, self.deadline = task, min(end, time.monotonic() + LONGEST_TASK)
        self.pipe.send(task)

    def result(self) -> Any:
        if not self.pipe.poll():
            return Failure("it ran out of time")
        try:
            return self.pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            return Failure(f"its process ended with status {self._process.exitcode}")

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def each_in_a_process(
    function: Callable[[str], Any], tasks: Iterable[str], processes: int, end: float
) -> Iterator[tuple[str, Any]]:
    """Each task with its result or a `Failure`, as it finishes. `end` is on the monotonic clock.

    A fault on the GPU breaks every later call, so a process whose task has failed gets no other.
    """
    waiting, idle, busy = deque(tasks), [], []
    try:
        while busy or (waiting and time.monotonic() < end):
            while waiting and len(busy) < processes and time.monotonic() < end:
                busy.append(idle.pop() if idle else _Process(function))
                busy[-1].start(waiting.popleft(), end)
            soonest = min((each.deadline for each in busy), default=end)
            ready = wait([each.pipe for each in busy], max(0, soonest - time.monotonic()))
            for process in [each for each in busy if each.pipe in ready or each.deadline <= time.monotonic()]:
                result = process.result()
                busy.remove(process)
                if isinstance(result, Failure):
                    process.stop()
                else:
                    idle.append(process)
                yield process.task, result
        for task in waiting:
            yield task, Failure("there was no time left for it")
    finally:
        for process in idle + busy:
            process.stop()

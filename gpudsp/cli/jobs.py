"""Works on several files at once.

Threads are enough, since the kernels and the decoders let go of Python's lock.
"""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import ContextVar, copy_context
from typing import TypeVar

from .._core.resources import using_workers

_Result = TypeVar("_Result")
_interrupted: ContextVar[threading.Event | None] = ContextVar("interrupted", default=None)


def stop_if_interrupted() -> None:
    """Only the main thread hears of Ctrl-C, so a job asks between its blocks."""
    if (event := _interrupted.get()) and event.is_set():
        raise KeyboardInterrupt


def results_of(tasks: Sequence[Callable[[], _Result]], jobs: int) -> Generator[_Result, None, None]:
    """Yield each task's result as it ends.

    Closing this stops the others, and waits until they have tidied up.
    """
    if jobs == 1 or len(tasks) <= 1:
        yield from (task() for task in tasks)
        return
    interrupted = threading.Event()

    def run(task: Callable[[], _Result]) -> _Result:
        _interrupted.set(interrupted)
        with using_workers(1):
            return task()

    pool = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(copy_context().run, run, task) for task in tasks]):
            yield future.result()
    finally:
        interrupted.set()
        pool.shutdown(cancel_futures=True)

"""How many threads and how much scratch memory a call may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from . import arguments
from .cache import forget_warm_calls
from .cpus import allowed_cpus, cpu_quota, is_loader_worker

_default_workers: int | None = None
_memory_limit: int | None = None
workers_override: ContextVar[int | None] = ContextVar("workers_override", default=None)


def _workers_from_environment() -> int | None:
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return int(outermost) if outermost.isdecimal() else None


_start_workers = _workers_from_environment()
if hasattr(os, "register_at_fork"):  # A program holds its count of threads, and a child may be a worker.
    os.register_at_fork(after_in_child=forget_warm_calls)


def worker_setting() -> int:
    """Return the count of threads.

    Zero stands for every allowed CPU, which can change as the process runs.
    """
    if chosen := workers_override.get() or _default_workers:
        return chosen
    if is_loader_worker():
        return 1
    quota = cpu_quota()
    return _start_workers or (min(quota, allowed_cpus()) if quota else 0)


def workers() -> int:
    return worker_setting() or allowed_cpus()


@contextmanager
def using_workers(count: int | None) -> Iterator[None]:
    token = workers_override.set(count)
    try:
        yield
    finally:
        workers_override.reset(token)


def set_workers(n: int | None) -> None:
    """Set the number of CPU threads that a call may use.

    Parameters
    ----------
    n : int or None
        At least 1. None restores the default: ``OMP_NUM_THREADS`` if it was set at import, else the number
        of CPUs that this process may run on, within its container's quota; but 1 in a worker of PyTorch's
        DataLoader. Small calls use one thread whatever the setting.

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.set_workers(1)
    >>> gpudsp.set_workers(None)
    """
    global _default_workers
    _default_workers = None if n is None else arguments.integer("n", n, 1)
    forget_warm_calls()


def within_memory_limit(nbytes: int) -> int:
    return nbytes if _memory_limit is None else min(nbytes, _memory_limit)


def set_memory_limit(bytes: int | None) -> None:
    """Bound the scratch and staging memory of a call. Results do not depend on it beyond rounding.

    Parameters
    ----------
    bytes : int or None
        Work is cut into chunks of about this size, though never smaller than one frame or one row.
        Inputs, results and cached tables do not count. It also bounds the memory of dropped results that is
        kept for reuse, which is at most 256 MB. None restores each backend's own chunk size.

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.set_memory_limit(256 << 20)
    >>> gpudsp.set_memory_limit(None)
    """
    global _memory_limit
    _memory_limit = None if bytes is None else arguments.integer("bytes", bytes, 1)
    forget_warm_calls()

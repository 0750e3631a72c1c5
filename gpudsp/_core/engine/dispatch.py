"""Chooses the backend of a call."""

import functools
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .. import arguments
from ..cache import forget_warm_calls
from ..callers import warn_user
from ..cpus import is_loader_worker
from ..resources import workers
from .backend import Backend, BackendUnavailable

_MODULES = {"cuda": "cuda.gpu", "native": "cpu.backend", "numpy": "numpy", "cuda-sim": "cuda.simulated"}
BACKENDS = tuple(_MODULES)
GPU_FROM_SAMPLES = 1 << 22  # A smaller host array is not worth opening a GPU for.
# A core does about ten operations while a byte is staged for the card. A trip must promise to be three times
# as fast as the CPU's threads together.
_WORK_THAT_PAYS = 32

_default = os.environ.get("GPUDSP_BACKEND") or "auto"
backend_override: ContextVar[str | None] = ContextVar("backend_override", default=None)


@functools.cache
def open_backend(name: str) -> Backend:
    if name not in _MODULES:
        raise BackendUnavailable(
            name, "GPUDSP_BACKEND names no backend", f"set it to auto, {', '.join(BACKENDS)}"
        )
    backend: Backend = importlib.import_module(f"..targets.{_MODULES[name]}", __package__).open_backend()
    return backend


@functools.cache
def _automatic(wants_gpu: bool) -> Backend:
    try:
        return open_backend("cuda" if wants_gpu else "native")
    except BackendUnavailable as error:
        if error.surprising:
            warn_user(f"{error} Using another backend.", RuntimeWarning)
        return _automatic(False) if wants_gpu else open_backend("numpy")


def _forget_backends() -> None:
    open_backend.cache_clear()
    _automatic.cache_clear()
    forget_warm_calls()


if hasattr(os, "register_at_fork"):  # A child must ask again, since CUDA does not survive a fork.
    os.register_at_fork(after_in_child=_forget_backends)


def _usable(name: str) -> str:
    if arguments.choice("backend", name, ("auto", *BACKENDS)) != "auto":
        open_backend(name)
    return name


def backend_setting() -> str:
    return backend_override.get() or _default


def choose_backend(owner: str | None, samples: int, work_per_byte: float) -> Backend:
    """Choose for an array of so many samples, in the memory of the backend `owner`. None is the host."""
    name = backend_override.get() or _default
    if name != "auto":
        return open_backend(name)
    if owner:
        return open_backend(owner)
    pays = samples >= GPU_FROM_SAMPLES and work_per_byte >= _WORK_THAT_PAYS * workers()
    return _automatic(pays and not is_loader_worker())  # Each worker would take a share of the card's memory.


def fallback_backend() -> Backend | None:
    """Return the backend for a host array that the card has no room for. A named one never falls back."""
    return _automatic(False) if backend_setting() == "auto" else None


def set_backend(name: str) -> None:
    """Set the backend for the whole process.

    Parameters
    ----------
    name : {"auto", "cuda", "native", "numpy", "cuda-sim"}
        ``"auto"`` takes ``cuda`` for device arrays, and for host arrays ``native``, or ``numpy`` if that is
        not built. A large host array goes to a GPU only if the work on it far outweighs the copies. A named
        backend never falls back.

    Raises
    ------
    BackendUnavailable
        With the cause and the cure, if the backend cannot run here.

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.set_backend("auto")
    """
    global _default
    _default = _usable(name)
    forget_warm_calls()


@contextmanager
def use_backend(name: str) -> Iterator[None]:
    """Override the backend for the current thread or task.

    Parameters
    ----------
    name : {"auto", "cuda", "native", "numpy", "cuda-sim"}
        As for `set_backend`.

    Examples
    --------
    >>> import gpudsp
    >>> with gpudsp.use_backend("numpy"):
    ...     gpudsp.fft.rfft([1, 1]).real
    array([2., 0.])
    """
    token = backend_override.set(_usable(name))
    try:
        yield
    finally:
        backend_override.reset(token)


def available_backends() -> list[str]:
    """List the backends that can run here. This looks for a GPU, so fork first if you must fork.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import gpudsp
    >>> "numpy" in gpudsp.available_backends()
    True
    """
    usable = []
    for name in BACKENDS:
        try:
            usable.append(open_backend(name).name)
        except BackendUnavailable:
            continue
    return usable

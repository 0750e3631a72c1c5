"""Chooses the backend of a call, and moves arrays to it and back."""

import functools
import importlib
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

import numpy as np

from . import arguments
from .arrays.kinds import Array, ArrayLike, accept, as_tensor, device_backend, is_lazy, is_tensor, to_host
from .backends.base import Backend, BackendUnavailable
from .operations.base import Operation
from .plans.precision import DOUBLE, SINGLE, DType, Precision, precision_of
from .resources import workers_override
from .run.lazy import lazily
from .run.staging import stage
from .run.tracing import active_traces

_MODULES = {"cuda": "cuda.gpu", "native": "native", "numpy": "numpy", "cuda-sim": "cuda.simulated"}
BACKENDS = tuple(_MODULES)
_GPU_FROM_SAMPLES = 1 << 22  # below this, the copies to and from the card cost more than the CPU's work

_default = os.environ.get("GPUDSP_BACKEND") or "auto"
_override: ContextVar[str | None] = ContextVar("backend_override", default=None)


@functools.cache
def open_backend(name: str) -> Backend:
    if name not in _MODULES:
        raise BackendUnavailable(
            name, "GPUDSP_BACKEND names no backend", f"set it to auto, {', '.join(BACKENDS)}"
        )
    backend: Backend = importlib.import_module(f"{__package__}.backends.{_MODULES[name]}").open_backend()
    return backend


@functools.cache
def _automatic(wants_gpu: bool) -> Backend:
    try:
        return open_backend("cuda" if wants_gpu else "native")
    except BackendUnavailable as error:
        if error.surprising:
            warnings.warn(f"{error} Using another backend.", RuntimeWarning, stacklevel=2)
        return _automatic(False) if wants_gpu else open_backend("numpy")


def _forget_backends() -> None:
    open_backend.cache_clear()
    _automatic.cache_clear()


if hasattr(os, "register_at_fork"):  # a child must ask again: CUDA does not survive a fork
    os.register_at_fork(after_in_child=_forget_backends)


def _usable(name: str) -> str:
    if arguments.choice("backend", name, ("auto", *BACKENDS)) != "auto":
        open_backend(name)
    return name


def backend_setting() -> str:
    return _override.get() or _default


def set_backend(name: str) -> None:
    """Set the backend for the whole process.

    Parameters
    ----------
    name : {"auto", "cuda", "native", "numpy", "cuda-sim"}
        ``"auto"`` takes ``cuda`` for device arrays and, when a GPU works, for host arrays of 2^22 samples
        or more; otherwise ``native``, or ``numpy`` if that is not built. A named backend never falls back.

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
    token = _override.set(_usable(name))
    try:
        yield
    finally:
        _override.reset(token)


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


class Call:
    """One public call: `take` its arrays to the backend, compute there, and `give` the results back.

    `original` is the user's main argument and `data` its accepted form. Results take its kind and place.
    """

    __slots__ = (
        "_data",
        "_home",
        "_original",
        "_out",
        "_scope",
        "_taken",
        "_token",
        "_workers",
        "_written",
        "backend",
    )

    def __init__(
        self, original: ArrayLike, data: Array, out: ArrayLike = None, workers: int | None = None
    ) -> None:
        home = None if type(data) is np.ndarray else device_backend(data)
        name = _override.get() or _default
        if name != "auto":
            self.backend = open_backend(name)
        else:
            self.backend = open_backend(home) if home else _automatic(data.size >= _GPU_FROM_SAMPLES)
        self._original, self._data, self._home, self._out, self._workers = original, data, home, out, workers
        self._taken: list[Array] = []
        self._written = None
        for record in active_traces.get():
            record.backends.append(self.backend.name)

    def __enter__(self) -> Self:
        if self._workers:
            self._token = workers_override.set(self._workers)
        if self._home:
            self._scope = self._data.device
            self._scope.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        if self._home:
            self._scope.__exit__(*error)
        if self._workers:
            workers_override.reset(self._token)

    def take(self, data: Array, dtype: DType) -> Array:
        """`data` as `dtype` in the backend's memory. It may be the user's own array: never write to it."""
        taken = self.backend.adopt(data, dtype)
        self._taken.append(taken)
        return taken

    def output(
        self, shape: tuple[int, ...], dtype: DType, frame_major: bool = False, place: Backend | None = None
    ) -> Array:
        """Where to compute the result: the user's `out` if kernels can write to it, else a new array."""
        place = place or self.backend
        if self._out is not None:
            out = self._checked_out(shape, dtype)
            is_writable = place.can_write(out.swapaxes(-1, -2) if frame_major else out)
            if is_writable and not any(place.xp.may_share_memory(out, x) for x in self._taken):
                self._written = out
                return out
        return place.result(shape, dtype, frame_major)

    def perform(self, operation: Operation) -> Array:
        """On the main argument."""
        form = operation.target_shape(self._data.shape), operation.target_dtype, operation.frame_major
        if self._home or self.backend.xp is np:
            source = self.take(self._data, operation.source_dtype)
            result = self.output(*form)
            operation.apply(self.backend, source, result)
        else:
            self._taken.append(self._data)
            result = self.output(*form, place=open_backend("numpy"))
            stage(self.backend, operation, self._data, result)
        return result

    def give(self, result: Array) -> Any:
        if result is self._written:
            return self._out
        if self._home:
            result = open_backend(self._home).adopt(result, result.dtype)
        elif type(result) is not np.ndarray:
            result = np.asarray(result) if isinstance(result, np.generic) else to_host(result)
        if self._out is not None:
            self._checked_out(result.shape, result.dtype)[...] = result
            return self._out
        return as_tensor(result) if self._original is not self._data and is_tensor(self._original) else result

    def _checked_out(self, shape: tuple[int, ...], dtype: DType) -> Array:
        given = self._out
        if not (isinstance(given, np.ndarray) or device_backend(given) or is_tensor(given)):
            raise TypeError(f"out must be an array, got {type(given).__name__}")
        if is_tensor(given) and (given.is_conj() or given.is_neg()):
            raise ValueError("out must be a plain tensor, got a lazily conjugated or negated view")
        out = accept(given, "out")
        if device_backend(out) != self._home or (self._home and out.device != self._data.device):
            raise TypeError("out must lie where the input does: on the host, or on the same device")
        if out.shape != shape:
            raise ValueError(f"out must have shape {shape}, got {out.shape}")
        if out.dtype.newbyteorder("=") != dtype or (
            is_tensor(given) and given.element_size() != dtype.itemsize
        ):
            raise TypeError(f"out must have dtype {dtype}, got {given.dtype}")
        if not self._home and not out.flags.writeable:
            raise ValueError("out must be writable, got a read-only array")
        return out


def perform(
    operation: Operation, original: ArrayLike, data: Array, out: ArrayLike = None, workers: int | None = None
) -> Any:
    """One call of `operation`: now, or for a Dask array on its workers, with the caller's backend."""
    if type(data) is np.ndarray or not is_lazy(data):
        with Call(original, data, out, workers) as call:
            return call.give(call.perform(operation))
    if out is not None:
        raise TypeError("out must be None for a Dask array, whose result is lazy")
    return lazily(
        operation,
        data,
        functools.partial(_perform_on_chunk, backend_setting(), workers or workers_override.get()),
    )


def _perform_on_chunk(backend: str, workers: int | None, operation: Operation, chunk: ArrayLike) -> Any:
    with use_backend(backend):
        return perform(operation, chunk, accept(chunk), workers=workers)


def compute(
    function: Callable[..., Array],
    arrays: dict[str, ArrayLike],
    integers: Precision = DOUBLE,
    out: ArrayLike = None,
) -> Any:
    """One call of ``function(backend, *arrays)``, on floating arrays of at least one axis and one precision.

    The first array decides the backend and the kind of the results, of which there may be a tuple.
    """
    accepted = [accept(array, name) for name, array in arrays.items()]
    for name, array in zip(arrays, accepted, strict=True):
        if array.ndim == 0:
            raise ValueError(f"{name} must have at least one axis, got a scalar")
    precision = DOUBLE if any(precision_of(array.dtype, integers) == DOUBLE for array in accepted) else SINGLE
    with Call(next(iter(arrays.values())), accepted[0], out) as call:
        result = function(
            call.backend, *(call.take(array, precision.like(array.dtype)) for array in accepted)
        )
        return tuple(map(call.give, result)) if isinstance(result, tuple) else call.give(result)

"""Stands in for ``cupy.ndarray``. CuPy's own operations are done by NumPy, in stream order and uncounted."""

import math
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from ..arithmetic import Values
from ..memory import Allocation
from .cuda.device import Device
from .cuda.memory import BaseMemory, MemoryPointer, alloc
from .cuda.pinned_memory import alloc_pinned_memory, is_pinned
from .cuda.runtime import current
from .cuda.stream import Stream, current_stream, enqueue

_DLPACK_CUDA = 2


class _Target(NamedTuple):
    """The memory to which queued work writes. Unlike an array, it does not keep that from being freed."""

    view: Values
    allocation: Allocation

    def assign(self, key: Any, values: Any) -> None:
        with np.errstate(all="ignore"):
            self.view[key] = values
        self.allocation.mark_initialised(self.view, key)


class ndarray:
    __array_ufunc__ = None  # This makes NumPy's operators defer to ours, which refuse host arrays.
    __hash__ = None  # type: ignore[assignment]

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: Any = float,
        memptr: MemoryPointer | None = None,
        strides: tuple[int, ...] | None = None,
    ) -> None:
        dtype = np.dtype(dtype)
        if dtype.kind not in "biufc" or not dtype.isnative:
            raise ValueError(f"the device does not support dtype {dtype}")
        memptr = memptr or alloc(math.prod(shape) * dtype.itemsize)
        allocation = memptr.mem._allocation
        view = np.ndarray(shape, dtype, allocation.bytes, memptr.ptr - allocation.address, strides)
        self._look_at(view, memptr.mem)

    def _look_at(self, view: Values, memory: BaseMemory) -> None:
        self._view, self._memory, self._allocation = view, memory, memory._allocation
        self.shape, self.strides, self.dtype, self.flags = view.shape, view.strides, view.dtype, view.flags
        self.ndim, self.size, self.itemsize, self.nbytes = view.ndim, view.size, view.itemsize, view.nbytes

    def _viewed_as(self, view: Values) -> "ndarray":
        array = object.__new__(ndarray)
        array._look_at(view, self._memory)
        return array

    @property
    def _target(self) -> _Target:
        return _Target(self._view, self._allocation)

    @property
    def data(self) -> MemoryPointer:
        address = self._allocation.address + self._allocation.offset_of(self._view) if self.size else 0
        return MemoryPointer(self._memory, address - self._memory.ptr)

    @property
    def device(self) -> Device:
        return Device(self._allocation.device)

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        return {
            "shape": self.shape,
            "typestr": self.dtype.str,
            "strides": None if self.flags.c_contiguous else self.strides,
            "data": (self.data.ptr, False),
            "stream": current_stream().ptr or 1,
            "version": 3,
        }

    def __dlpack__(self, stream: int) -> dict[str, Any]:
        consumer = Stream.from_external(SimpleNamespace(__cuda_stream__=lambda: (0, stream)))
        consumer.wait_event(current_stream().record())
        return self.__cuda_array_interface__

    def __dlpack_device__(self) -> tuple[int, int]:
        return _DLPACK_CUDA, self._allocation.device

    if TYPE_CHECKING:  # The methods that NumPy does are added below.

        def astype(self, dtype: Any) -> "ndarray": ...

    @property
    def real(self) -> "ndarray":
        return apply(np.real, self)

    @property
    def imag(self) -> "ndarray":
        return apply(np.imag, self)

    @property
    def T(self) -> "ndarray":
        return apply(np.transpose, self)

    def get(
        self, stream: Stream | None = None, order: Any = "C", out: Any = None, blocking: bool = True
    ) -> Any:
        host = np.zeros_like(self._view, order=order) if out is None else out
        if self.size == 0:  # CuPy returns before it would wait.
            return host
        source = self._view
        with self.device:
            stream = self._checked_transfer(host, stream)
            enqueue(lambda: np.copyto(host, source), [self._allocation], stream)
            if blocking:
                stream.synchronize()
        return host

    def set(self, arr: Values, stream: Stream | None = None) -> None:
        """The host array is read when the stream gets there, as pinned memory is."""
        if not self.flags.c_contiguous:
            raise RuntimeError("only a contiguous device array can be set")
        target = self._target
        with self.device:
            enqueue(lambda: target.assign(..., arr), [self._allocation], self._checked_transfer(arr, stream))

    def _checked_transfer(self, host: Values, stream: Stream | None) -> Stream:
        if not isinstance(host, np.ndarray) or host.dtype != self.dtype:
            raise TypeError(f"a transfer needs a NumPy array of dtype {self.dtype}")
        if host.shape != self.shape or not host.flags.forc:
            raise ValueError(f"a transfer needs a contiguous host array of shape {self.shape}")
        stream = stream or current_stream()
        if stream.is_capturing():
            raise RuntimeError("a stream that is capturing cannot copy to or from the host")
        return stream

    def _on_current_device(self) -> "ndarray":
        """CuPy copies between devices on the current stream, and waits for none of the other device's."""
        if self._allocation.device == current.device:
            return self
        copy = ndarray(self.shape, self.dtype)
        target, source = copy._target, self._view
        enqueue(lambda: target.assign(..., source), [self._allocation, copy._allocation])
        return copy

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("a device array does not convert to NumPy implicitly; call .get()")

    def __len__(self) -> int:
        return len(self._view)

    def __repr__(self) -> str:
        return f"simulated {self.get()!r}"

    def __bool__(self) -> bool:
        return bool(self.get())

    def __float__(self) -> float:
        return float(self.get())

    def __int__(self) -> int:
        return int(self.get())

    def __getitem__(self, key: Any) -> "ndarray":
        return apply(operator.getitem, self, _device_indices(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        operands = [self]
        key, values = _views(_device_indices(key), operands), _views(value, operands)
        np.broadcast_to(values, np.shape(self._view[key]))  # A wrong shape raises now, as in CuPy.
        target = self._target
        _enqueue_operation(lambda: target.assign(key, values), operands)


def _enqueue_operation(run: Callable[[], None], operands: list[ndarray]) -> None:
    """CuPy could reach another device's array by peer access, but not every pair of cards has it."""
    allocations = [operand._allocation for operand in operands]
    for allocation in allocations:
        if allocation.device != current.device:
            raise ValueError(f"an array is on device {allocation.device}, and {current.device} is current")
    enqueue(run, allocations)


def _device_indices(key: Any) -> Any:
    """CuPy uploads host arrays that are used as indices."""
    if isinstance(key, tuple):
        return tuple(map(_device_indices, key))
    return from_host(key) if isinstance(key, np.ndarray) else key


def _views(value: Any, operands: list[ndarray]) -> Any:
    if isinstance(value, ndarray):
        operands.append(value)
        return value._view
    if isinstance(value, np.ndarray):
        raise TypeError("a NumPy array cannot be mixed with device arrays; upload it with asarray")
    return type(value)(_views(item, operands) for item in value) if isinstance(value, list | tuple) else value


def apply(
    function: Callable[..., Any], *arguments: Any, out: ndarray | None = None, **options: Any
) -> ndarray:
    """Queue the work. A trial on the data as it stands tells the result's shape, or that it is a view."""
    if "matmul" in function.__name__ and current_stream().is_capturing():
        raise NotImplementedError("CuPy does not call cuBLAS while a stream is capturing")
    operands: list[ndarray] = []
    views = _views(arguments, operands)

    def compute() -> Values:
        with np.errstate(all="ignore"):
            return np.asarray(function(*views, **options))

    trial = compute()
    if out is None:
        for operand in operands:
            if 0 <= operand._allocation.offset_of(trial) < len(operand._allocation.bytes):
                return operand._viewed_as(trial)
        # Like NumPy's, CuPy's results may keep the memory order of their inputs.
        order = np.argsort([-stride for stride in trial.strides], kind="stable")
        storage = empty(tuple(trial.shape[axis] for axis in order), trial.dtype)
        out = storage._viewed_as(storage._view.transpose(np.argsort(order)))
    elif (
        not np.can_cast(trial.dtype, out.dtype, "same_kind")
        or np.broadcast_shapes(trial.shape, out.shape) != out.shape
    ):
        raise TypeError(
            f"a result of {trial.dtype} {trial.shape} does not suit an out of {out.dtype} {out.shape}"
        )
    target = out._target
    _enqueue_operation(lambda: target.assign(..., compute()), [*operands, out])
    return out


def empty(shape: int | tuple[int, ...], dtype: Any = float) -> ndarray:
    return ndarray((shape,) if isinstance(shape, int) else shape, dtype)


def from_host(host: Values) -> ndarray:
    """Pageable memory is copied at once to a block of the pinned pool. Pinned memory is read in place."""
    array = ndarray(host.shape, host.dtype)
    if not is_pinned(host):
        staged = np.frombuffer(alloc_pinned_memory(host.nbytes), host.dtype, host.size).reshape(host.shape)
        staged[...] = host
        host = staged
    array.set(host)
    return array


def _forward(name: str) -> Callable[..., Any]:
    return lambda self, *arguments, **options: apply(getattr(np.ndarray, name), self, *arguments, **options)


def _in_place(name: str) -> Callable[..., Any]:
    return lambda self, other: apply(getattr(operator, name), self, other, out=self)


for _name in (
    "astype",
    "conj",
    "copy",
    "max",
    "mean",
    "min",
    "ravel",
    "reshape",
    "sum",
    "swapaxes",
    "transpose",
    "view",
    "__neg__",
    "__abs__",
    "__invert__",
    "__lt__",
    "__le__",
    "__gt__",
    "__ge__",
    "__eq__",
    "__ne__",
    "__and__",
    "__or__",
):
    setattr(ndarray, _name, _forward(_name))
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul"):
    setattr(ndarray, f"__{_name}__", _forward(f"__{_name}__"))
    setattr(ndarray, f"__r{_name}__", _forward(f"__r{_name}__"))
    setattr(ndarray, f"__i{_name}__", _in_place(_name))

"""Stands in for ``cupy.ndarray``. CuPy's own operations are done by NumPy, in stream order and uncounted."""

import math
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from ..arithmetic import Values
from ..memory import Allocation
from .cuda import Device
from .cuda.memory import allocate
from .cuda.stream import Stream, enqueue, get_current_stream


class ndarray:
    __array_ufunc__ = None  # makes NumPy's operators defer to ours, which refuse host arrays
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, view: Values, allocation: Allocation) -> None:
        self._view, self._allocation = view, allocation
        self.shape, self.strides, self.dtype, self.flags = view.shape, view.strides, view.dtype, view.flags
        self.ndim, self.size, self.itemsize, self.nbytes = view.ndim, view.size, view.itemsize, view.nbytes

    @property
    def data(self) -> SimpleNamespace:
        allocation = self._allocation
        return SimpleNamespace(ptr=allocation.address + allocation.offset_of(self._view) if self.size else 0)

    @property
    def device(self) -> Device:
        return Device()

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
        self._check_transfer(host)
        enqueue(lambda: np.copyto(host, self._view), stream)
        if blocking:
            (stream or get_current_stream()).synchronize()
        return host

    def set(self, arr: Values, stream: Stream | None = None) -> None:
        """The host array is read when the stream gets there, as pinned memory is."""
        self._check_transfer(arr)
        if not self.flags.c_contiguous:
            raise RuntimeError("only a contiguous device array can be set")
        enqueue(lambda: self._assign(..., arr), stream)

    def _check_transfer(self, host: Values) -> None:
        if not isinstance(host, np.ndarray) or host.dtype != self.dtype:
            raise TypeError(f"a transfer needs a NumPy array of dtype {self.dtype}")
        if host.shape != self.shape or not host.flags.forc:
            raise ValueError(f"a transfer needs a contiguous host array of shape {self.shape}")

    def _assign(self, key: Any, values: Any) -> None:
        with np.errstate(all="ignore"):
            self._view[key] = values
        self._allocation.mark_initialised(self._view, key)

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
        key, values = _views(_device_indices(key), []), _views(value, [])
        np.broadcast_to(values, np.shape(self._view[key]))  # a wrong shape raises now, as in CuPy
        enqueue(lambda: self._assign(key, values))


def _device_indices(key: Any) -> Any:
    """CuPy uploads host arrays that are used as indices."""
    if isinstance(key, tuple):
        return tuple(map(_device_indices, key))
    return asarray(key) if isinstance(key, np.ndarray) else key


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
    """A trial on the data as it stands tells the result's form, or that it is a view. The work is queued."""
    operands: list[ndarray] = []
    views = _views(arguments, operands)

    def compute() -> Values:
        with np.errstate(all="ignore"):
            return np.asarray(function(*views, **options))

    trial = compute()
    if out is None:
        for allocation in (operand._allocation for operand in operands):
            if 0 <= allocation.offset_of(trial) < len(allocation.bytes):
                return ndarray(trial, allocation)
        # Like NumPy's, CuPy's results may keep the memory order of their inputs.
        order = np.argsort([-stride for stride in trial.strides], kind="stable")
        storage = empty(tuple(trial.shape[axis] for axis in order), trial.dtype)
        out = ndarray(storage._view.transpose(np.argsort(order)), storage._allocation)
    elif (
        not np.can_cast(trial.dtype, out.dtype, "same_kind")
        or np.broadcast_shapes(trial.shape, out.shape) != out.shape
    ):
        raise TypeError(
            f"a result of {trial.dtype} {trial.shape} does not suit an out of {out.dtype} {out.shape}"
        )
    target = out
    enqueue(lambda: target._assign(..., compute()))
    return target


def empty(shape: int | tuple[int, ...], dtype: Any = float) -> ndarray:
    shape, dtype = (shape,) if isinstance(shape, int) else shape, np.dtype(dtype)
    if dtype.kind not in "biufc" or not dtype.isnative:
        raise ValueError(f"the device does not support dtype {dtype}")
    allocation = allocate(math.prod(shape) * dtype.itemsize)
    return ndarray(np.ndarray(shape, dtype, allocation.bytes), allocation)


def asarray(a: Any, dtype: Any = None) -> ndarray:
    if isinstance(a, ndarray):
        return a if dtype in (None, a.dtype) else apply(np.ndarray.astype, a, dtype)
    staged = np.array(a, dtype, order="C")  # CuPy copies pageable memory before it returns
    array = empty(staged.shape, staged.dtype)
    array.set(staged)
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

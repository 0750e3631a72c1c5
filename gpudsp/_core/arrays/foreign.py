"""Sees other libraries' device arrays as CuPy's, without a copy."""

import functools
import importlib
import sys
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...sim.devices import FIRST_ADDRESS
from .kinds import (
    DEVICE_MODULES,
    Array,
    ArrayLike,
    DType,
    Shape,
    array_module,
    device_backend,
    is_tensor,
    plain_tensor,
)


class Lender(NamedTuple):
    """A stream whose work must finish before an array is read."""

    device: Any
    stream: Any


class Borrowed(NamedTuple):
    array: Array
    lender: Lender | None


# A call on tensors makes PyTorch's stream CuPy's current one. The user's CuPy arrays are still being written
# on the stream that was current before.
displaced_stream: ContextVar[Lender | None] = ContextVar("displaced_stream", default=None)


def cupy_for(address: int) -> Any:
    """CuPy, or its stand-in for the simulator's memory. An empty array has no address to tell by."""
    stand_in = sys.modules.get(DEVICE_MODULES["cuda-sim"])
    if address >= FIRST_ADDRESS or (address == 0 and stand_in and not _has_real_gpu()):
        return stand_in
    try:
        return importlib.import_module("cupy")
    except ImportError as error:
        raise ImportError("arrays on a GPU need CuPy: install gpudsp's cuda12 or cuda13 extra") from error


def _has_real_gpu() -> bool:
    cupy = sys.modules.get("cupy")
    return bool(cupy and cupy.cuda.is_available())


@functools.lru_cache(maxsize=256)
def external_stream(cupy: Any, handle: int) -> Any:
    return cupy.cuda.Stream.from_external(SimpleNamespace(__cuda_stream__=lambda: (0, handle)))


def pytorch_stream(cupy: Any, device: int) -> Any:
    """PyTorch's current stream, as one of CuPy's. PyTorch's public way to it is thirty times as slow."""
    return external_stream(cupy, sys.modules["torch"]._C._cuda_getCurrentRawStream(device))


def byte_range(shape: Shape, strides: Shape, itemsize: int) -> range:
    """Return the bytes that an array covers, counted from the address of its first element."""
    low, high = 0, itemsize
    for size, stride in zip(shape, strides, strict=True):
        if size == 0:
            return range(0)
        if stride < 0:
            low += (size - 1) * stride
        else:
            high += (size - 1) * stride
    return range(low, high)


class _Description(NamedTuple):
    address: int
    shape: Shape
    strides: Shape  # These count bytes.
    dtype: DType
    device: int  # With -1, CuPy asks the driver.

    def view(self, cupy: Any, owner: object) -> Array:
        covered = byte_range(self.shape, self.strides, self.dtype.itemsize)
        memory = cupy.cuda.UnownedMemory(self.address + covered.start, len(covered), owner, self.device)
        return cupy.ndarray(
            self.shape, self.dtype, cupy.cuda.MemoryPointer(memory, -covered.start), self.strides
        )


def view_of_tensor(cupy: Any, tensor: Any, name: str) -> Array:
    """View a tensor by its address. DLPack would refuse some devices and some streams."""
    tensor = plain_tensor(tensor, name)
    try:
        dtype = np.dtype(str(tensor.dtype).removeprefix("torch."))
    except TypeError:
        raise TypeError(f"{name} has dtype {tensor.dtype}, which is not supported") from None
    strides = tuple([stride * dtype.itemsize for stride in tensor.stride()])
    return _Description(tensor.data_ptr(), tuple(tensor.shape), strides, dtype, tensor.device.index).view(
        cupy, tensor
    )


def _from_interface(x: ArrayLike, name: str) -> Borrowed:
    """`cupy.asarray` reads the same interface, but makes the host wait for the array's stream."""
    interface = x.__cuda_array_interface__
    address, shape, dtype = interface["data"][0], tuple(interface["shape"]), np.dtype(interface["typestr"])
    if interface.get("mask") is not None or not dtype.isnative:
        raise TypeError(f"{name} is masked or not in this machine's byte order, which a GPU cannot take")
    strides = interface.get("strides") or tuple(
        int(np.prod(shape[axis + 1 :])) * dtype.itemsize for axis in range(len(shape))
    )
    cupy = cupy_for(address)
    device = -1 if address else cupy.cuda.runtime.getDevice()
    array = _Description(address, shape, tuple(strides), dtype, device).view(cupy, x)
    handle = interface.get("stream")
    return Borrowed(array, Lender(array.device, external_stream(cupy, handle)) if handle else None)


def borrow(x: ArrayLike, name: str) -> Borrowed:
    """`x` is any array on a device."""
    if device_backend(x):
        displaced = displaced_stream.get()
        if displaced and displaced.device == x.device:
            return Borrowed(x, displaced)
        return Borrowed(x, Lender(x.device, array_module(x).cuda.get_current_stream(x.data.device_id)))
    if not is_tensor(x):
        return _from_interface(x, name)
    cupy = cupy_for(x.data_ptr())
    array = view_of_tensor(cupy, x, name)
    return Borrowed(array, Lender(array.device, pytorch_stream(cupy, x.device.index)))

"""A call's home: where its first array lies, and what kind of array it is.

Inside ``with home:`` the call runs on that array's device and stream. The home takes each argument in as a
NumPy or CuPy array, and gives each result back as the caller's kind.
"""

import sys
import weakref
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Self

import numpy as np

from ...sim.devices import current_model
from .foreign import Borrowed, borrow, cupy_for, external_stream, view_of_tensor
from .frozen import FrozenArray, frozen
from .host import host_array, to_host
from .kinds import DEVICE_MODULES, Array, ArrayLike, array_module, is_on_device, is_tensor
from .transfers import RESIDENT_BYTES, resident, upload

# A CUDA graph holds only addresses, and nothing says when it is destroyed. So the tables of a captured
# call, and what it takes from CuPy's pool, are kept for good. A prepared function keeps its own instead.
_captured: dict[int, object] = {}

_ELSEWHERE = "out must lie where the input does: on the host, or on the same device"


class Home:
    """Of a NumPy array, a list, or anything else that NumPy reads."""

    xp: Any = np
    owner: str | None = None  # the backend whose memory this is; None for the host
    device: Hashable = None  # tells apart the devices that need programs of their own
    is_capturing = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        return None

    def take(self, x: ArrayLike, name: str) -> Array:
        """It may be the caller's own memory: never write to it."""
        return x if type(x) is np.ndarray else to_host(x, name)

    def take_out(self, out: ArrayLike) -> Array:
        """The caller's `out`, never copied."""
        if type(out) is np.ndarray:
            return out
        _check_out_kind(out)
        if is_on_device(out):
            raise TypeError(_ELSEWHERE)
        return to_host(out, "out")

    def give(self, result: Array) -> ArrayLike:
        return result

    def constant(self, values: FrozenArray) -> Array:
        """Not to be written to."""
        return values.values()

    def keep(self, used: object) -> None:
        """Keep what a captured call has used."""
        _captured[id(used)] = used


def _check_out_kind(out: ArrayLike) -> None:
    if not is_tensor(out):
        if not (isinstance(out, np.ndarray) or is_on_device(out)):
            raise TypeError(f"out must be an array, got {type(out).__name__}")
    elif out.is_conj() or out.is_neg():
        raise ValueError("out must be a plain tensor, got a lazily conjugated or negated view")
    elif out.dtype is sys.modules["torch"].bfloat16:
        raise TypeError(f"out must have the result's dtype, got {out.dtype}")


class _CpuTensorHome(Home):
    def take(self, x: ArrayLike, name: str) -> Array:
        try:
            if not x.requires_grad:
                return x.numpy()
        except (AttributeError, RuntimeError, TypeError):  # not a tensor, or one that needs more
            pass
        return to_host(x, name)

    def give(self, result: Array) -> ArrayLike:
        return sys.modules["torch"].from_numpy(result)


HOST, CPU_TENSORS = Home(), _CpuTensorHome()


class DeviceHome(Home):
    """Of a CuPy array, or another library's that has the CUDA array interface. Results are CuPy's."""

    stream: Any

    def __init__(self, cupy: Any, device_id: int) -> None:
        self.xp, self.device_id = cupy, device_id
        self.owner = "cuda" if cupy is sys.modules.get("cupy") else "cuda-sim"
        self.device = (device_id, None if self.owner == "cuda" else current_model())
        self._own_kind = cupy.ndarray  # such arrays are already ordered on the call's stream
        self._scopes: list[AbstractContextManager[object]] = []
        self._lenders: list[Borrowed] = []

    def __enter__(self) -> Self:
        cuda = self.xp.cuda
        if cuda.runtime.getDevice() != self.device_id:
            self._enter(cuda.Device(self.device_id))
        self.stream = self._choose_stream()
        self.is_capturing = self.stream.ptr != 0 and self.stream.is_capturing()
        if self.is_capturing and self._own_kind:  # PyTorch's graphs keep their own memory
            self._enter(cuda.using_allocator(partial(self._allocate_for_graph, cuda.get_allocator())))
        return self

    def __exit__(self, *error: object) -> None:
        # The lenders' streams may change their arrays again, but only after this call's work.
        for array, stream in self._lenders:
            finished = self.stream.record()
            with array.device:
                stream.wait_event(finished)
        while self._scopes:
            self._scopes.pop().__exit__(None, None, None)

    def _enter(self, scope: AbstractContextManager[object]) -> None:
        scope.__enter__()
        self._scopes.append(scope)

    def _choose_stream(self) -> Any:
        return self.xp.cuda.get_current_stream(self.device_id)

    def _allocate_for_graph(self, allocate: Callable[[int], Any], nbytes: int) -> Any:
        pointer = allocate(nbytes)
        self.keep(pointer.mem)
        return pointer

    def take(self, x: ArrayLike, name: str) -> Array:
        if type(x) is not self._own_kind or x.data.device_id != self.device_id:
            x = self._from_elsewhere(x, name)
        if x.data.ptr % x.itemsize:  # a misaligned access would break every later CUDA call
            raise ValueError(f"a device array of {x.dtype} must start at a multiple of {x.itemsize} bytes")
        return x

    def _from_elsewhere(self, x: ArrayLike, name: str) -> Array:
        if type(x) is not np.ndarray and is_on_device(x):
            borrowed = borrow(x, name)
            if array_module(borrowed.array) is self.xp:
                return self.xp.asarray(self._after_its_stream(borrowed))  # copies only between devices
        values = host_array(x, name)
        if values.nbytes <= RESIDENT_BYTES:
            return self.constant(frozen(values))
        return upload(self.xp, values.copy())  # the caller may change the original at once

    def _after_its_stream(self, borrowed: Borrowed) -> Array:
        array, stream = borrowed
        if stream is None or (stream.ptr == self.stream.ptr and array.data.device_id == self.device_id):
            return array
        if self.is_capturing:  # a capture cannot wait for work outside it; the graph's user orders that
            return array
        with array.device:
            written = stream.record()
        self.stream.wait_event(written)
        self._lenders.append(borrowed)
        return array

    def take_out(self, out: ArrayLike) -> Array:
        if type(out) is not self._own_kind or out.data.device_id != self.device_id:
            _check_out_kind(out)
            if not is_on_device(out) or home_of(out).device != self.device:
                raise TypeError(_ELSEWHERE)
        return self.take(out, "out")

    def constant(self, values: FrozenArray) -> Array:
        table = resident(self.xp, self.device_id, FrozenArray.values, values.dtype.newbyteorder("="), values)
        if self.is_capturing:
            self.keep(table)
        return table


class _CudaTensorHome(DeviceHome):
    """The call runs on PyTorch's current stream, and all its memory comes from PyTorch's allocator."""

    def __init__(self, tensor: Any) -> None:
        super().__init__(cupy_for(tensor.data_ptr()), tensor.device.index)
        self._torch, self._place, self._own_kind = sys.modules["torch"], tensor.device, None

    def _choose_stream(self) -> Any:
        stream = external_stream(self.xp, self._torch.cuda.current_stream(self._place).cuda_stream)
        self._enter(stream)
        self._enter(self.xp.cuda.using_allocator(self._allocate_in_torch))
        return stream

    def _allocate_in_torch(self, nbytes: int) -> Any:
        block = self._torch.empty((nbytes,), dtype=self._torch.uint8, device=self._place)
        memory = self.xp.cuda.UnownedMemory(block.data_ptr(), nbytes, block, self.device_id)
        _blocks[memory.ptr] = block
        return self.xp.cuda.MemoryPointer(memory, 0)

    def _from_elsewhere(self, x: ArrayLike, name: str) -> Array:
        if isinstance(x, self._torch.Tensor) and x.device == self._place:
            return view_of_tensor(self.xp, x, name)
        return super()._from_elsewhere(x, name)

    def give(self, result: Array) -> ArrayLike:
        dtype = getattr(self._torch, result.dtype.name)
        if result.size == 0:
            return self._torch.empty(result.shape, dtype=dtype, device=self._place)
        if result.data.mem.ptr not in _blocks or min(result.strides, default=0) < 0:
            result = result.copy()
        start = result.data.mem.ptr
        strides = [stride // result.itemsize for stride in result.strides]
        offset = (result.data.ptr - start) // result.itemsize
        return _blocks[start].view(dtype).as_strided(result.shape, strides, offset)


# The tensors of bytes that CuPy's arrays are living in, by address.
_blocks: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def home_of(x: ArrayLike) -> Home:
    for module in DEVICE_MODULES.values():
        cupy = sys.modules.get(module)
        if type(x) is getattr(cupy, "ndarray", None):
            return DeviceHome(cupy, x.data.device_id)
    tensor_type: Any = getattr(sys.modules.get("torch"), "Tensor", ())
    if isinstance(x, tensor_type):
        return _CudaTensorHome(x) if x.is_cuda else CPU_TENSORS
    if not hasattr(x, "__cuda_array_interface__"):
        return HOST
    array = borrow(x, "x").array
    return DeviceHome(array_module(array), array.data.device_id)

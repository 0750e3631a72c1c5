"""A call's context says where its first array lies, and what kind of array that is.

Inside ``with context:`` the call runs on that array's device and stream. The context takes each argument as a
NumPy or CuPy array, and gives each result back as the caller's kind.
"""

import sys
from collections.abc import Hashable
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np

from ...sim.devices import current_model
from .device_memory import Recycler, TensorAllocator
from .foreign import Lender, borrow, cupy_for, displaced_stream, pytorch_stream, view_of_tensor
from .frozen import FrozenArray
from .host import host_array, to_host
from .kinds import (
    DEVICE_MODULES,
    Array,
    ArrayLike,
    array_module,
    is_jax,
    is_jax_tracer,
    is_on_device,
    is_tensor,
    refuse_to_be_recorded,
)
from .transfers import resident, upload_operand

# A CUDA graph holds only addresses, and nothing says when it is destroyed. So the tables of a captured
# call, and what it takes from CuPy's pool, are kept for good. A prepared function keeps its own instead.
_captured: dict[int, object] = {}

_ELSEWHERE = "out must lie where the input does: on the host, or on the same device"


class ArrayContext:
    """Where a call's first array lies, and its kind. This class serves whatever NumPy reads."""

    xp: Any = np
    owner: str | None = None  # This names the backend whose memory it is, or is None for the host.
    device: Hashable = None  # This tells apart the devices that need programs of their own.
    stream: Any = None
    is_capturing = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        return None

    def take(self, x: ArrayLike, name: str) -> Array:
        """It may be the caller's own memory: never write to it."""
        return x if type(x) is np.ndarray else to_host(x, name)

    def follow(self, lender: Lender) -> None:
        """Put this call after the work that the lender has queued."""
        with lender.device:
            lender.stream.synchronize()

    def take_out(self, out: ArrayLike) -> Array:
        """Return the caller's `out` as an array, which is never a copy."""
        if type(out) is np.ndarray:
            return out
        _claim(out)
        if is_on_device(out):
            raise TypeError(_ELSEWHERE)
        return to_host(out, "out")

    def give(self, result: Array) -> ArrayLike:
        return result

    def constant(self, values: FrozenArray) -> Array:
        """Return the values in this context's memory. The array must not be written to."""
        return values.values()

    def keep(self, used: object) -> None:
        """Keep what a captured call has used."""
        _captured[id(used)] = used


def _claim(out: ArrayLike) -> None:
    """Check that another library's array can be written to, and tell autograd that it will be."""
    if not is_tensor(out):
        if not (isinstance(out, np.ndarray) or is_on_device(out)):
            raise TypeError(f"out must be an array, got {type(out).__name__}")
        if is_on_device(out) and out.__cuda_array_interface__["data"][1]:
            raise ValueError("out must be writable, got a read-only array")
        return
    torch = sys.modules["torch"]
    if out.is_conj() or out.is_neg():
        raise ValueError("out must be a plain tensor, got a lazily conjugated or negated view")
    if out.dtype is torch.bfloat16:
        raise TypeError(f"out must have the result's dtype, got {out.dtype}")
    torch.autograd.graph.increment_version(out)


class _CpuTensorContext(ArrayContext):
    def take(self, x: ArrayLike, name: str) -> Array:
        try:
            return x.numpy()  # This refuses a tensor that wants a gradient.
        except (AttributeError, RuntimeError, TypeError):  # It is no tensor, or one that needs more care.
            pass
        return to_host(x, name)

    def give(self, result: Array) -> ArrayLike:
        return sys.modules["torch"].from_numpy(result)


class _JaxHostContext(ArrayContext):
    """The context of an array of JAX's on any device but a CUDA one.

    It has no double precision by default.
    """

    def __init__(self, like: Any) -> None:
        self._place = (
            like.device if not is_jax_tracer(like) and like.committed and len(like.devices()) == 1 else None
        )

    def give(self, result: Array) -> ArrayLike:
        return sys.modules["jax"].device_put(result, self._place)


HOST, CPU_TENSORS = ArrayContext(), _CpuTensorContext()


class DeviceContext(ArrayContext):
    """The context of a CuPy array, or of any with the CUDA array interface. Results are CuPy's."""

    def __init__(self, cupy: Any, device_id: int) -> None:
        self.xp, self.device_id = cupy, device_id
        self.owner = "cuda" if cupy is sys.modules.get("cupy") else "cuda-sim"
        self.device = (device_id, None if self.owner == "cuda" else current_model())
        self._own_kind = cupy.ndarray  # Such arrays are already ordered on the call's stream.
        self._scopes: list[AbstractContextManager[object]] = []
        self._lenders: list[Lender] = []

    def __enter__(self) -> Self:
        cuda = self.xp.cuda
        if cuda.runtime.getDevice() != self.device_id:
            self._enter(cuda.Device(self.device_id))
        self.stream = self._choose_stream()
        self.is_capturing = self.stream.ptr != 0 and self.stream.is_capturing()
        if self.is_capturing and not isinstance(allocate := cuda.get_allocator(), Recycler | TensorAllocator):
            recycler = Recycler(self.xp, allocate)
            self.keep(recycler)
            self._enter(cuda.using_allocator(recycler))
        return self

    def __exit__(self, *error: object) -> None:
        # The lenders' streams may change their arrays again, but only after this call's work.
        for device, stream in self._lenders:
            finished = self.stream.record()
            with device:
                stream.wait_event(finished)
        while self._scopes:
            self._scopes.pop().__exit__(None, None, None)

    def _enter(self, scope: AbstractContextManager[object]) -> None:
        scope.__enter__()
        self._scopes.append(scope)

    def _choose_stream(self) -> Any:
        return self.xp.cuda.get_current_stream(self.device_id)

    def take(self, x: ArrayLike, name: str) -> Array:
        if type(x) is not self._own_kind or x.data.device_id != self.device_id:
            x = self._from_elsewhere(x, name)
        if x.data.ptr % x.itemsize:  # A misaligned access would break every later CUDA call.
            raise ValueError(f"a device array of {x.dtype} must start at a multiple of {x.itemsize} bytes")
        return x

    def _from_elsewhere(self, x: ArrayLike, name: str) -> Array:
        if type(x) is not np.ndarray and is_on_device(x):
            array, lender = borrow(x, name)
            if array_module(array) is self.xp:
                if lender:
                    self.follow(lender)
                return self.xp.asarray(array)  # This copies only between devices.
        return upload_operand(self.xp, self.device_id, host_array(x, name), self.is_capturing)

    def follow(self, lender: Lender) -> None:
        """The lender's later work comes after this call's, too."""
        is_own = lender.stream.ptr == self.stream.ptr and lender.device.id == self.device_id
        if is_own or self.is_capturing:  # A capture cannot wait for work outside it, so its user must.
            return
        with lender.device:
            written = lender.stream.record()
        self.stream.wait_event(written)
        self._lenders.append(lender)

    def take_out(self, out: ArrayLike) -> Array:
        if type(out) is not self._own_kind or out.data.device_id != self.device_id:
            _claim(out)
            if not is_on_device(out) or context_of(out).device != self.device:
                raise TypeError(_ELSEWHERE)
        return self.take(out, "out")

    def constant(self, values: FrozenArray) -> Array:
        table = resident(self.xp, self.device_id, FrozenArray.values, values.dtype.newbyteorder("="), values)
        if self.is_capturing:
            self.keep(table)
        return table


class _CudaTensorContext(DeviceContext):
    """The call runs on PyTorch's current stream, and all its memory comes from PyTorch's allocator."""

    def __init__(self, tensor: Any) -> None:
        super().__init__(cupy_for(tensor.data_ptr()), tensor.device.index)
        self._torch, self._place, self._own_kind = sys.modules["torch"], tensor.device, None

    def _choose_stream(self) -> Any:
        cuda, stream = self.xp.cuda, pytorch_stream(self.xp, self.device_id)
        displaced = Lender(cuda.Device(self.device_id), cuda.get_current_stream(self.device_id))
        self._token = displaced_stream.set(displaced_stream.get() or displaced)
        self._enter(stream)
        self._enter(cuda.using_allocator(TensorAllocator(self.xp, self._place)))
        return stream

    def __exit__(self, *error: object) -> None:
        displaced_stream.reset(self._token)
        super().__exit__(*error)

    def _from_elsewhere(self, x: ArrayLike, name: str) -> Array:
        if isinstance(x, self._torch.Tensor) and x.device == self._place:
            return view_of_tensor(self.xp, x, name)
        return super()._from_elsewhere(x, name)

    def give(self, result: Array) -> ArrayLike:
        dtype = getattr(self._torch, result.dtype.name)
        if result.size == 0:
            return self._torch.empty(result.shape, dtype=dtype, device=self._place)
        if result.data.mem.ptr not in TensorAllocator.blocks or min(result.strides, default=0) < 0:
            result = result.copy()
        start = result.data.mem.ptr
        strides = [stride // result.itemsize for stride in result.strides]
        offset = (result.data.ptr - start) // result.itemsize
        view = TensorAllocator.blocks[start].view(dtype).as_strided(result.shape, strides, offset)
        return view.detach()  # Autograd restricts what may be done to a view.


class _JaxDeviceContext(DeviceContext):
    """JAX names no stream outside `jit`, and may reuse an input's memory at once.

    So the host waits for the call.
    """

    def __exit__(self, *error: object) -> None:
        self.stream.synchronize()
        super().__exit__(*error)

    def give(self, result: Array) -> ArrayLike:
        jax = sys.modules["jax"]
        return jax.dlpack.from_dlpack(
            self.xp.array(result, jax.dtypes.canonicalize_dtype(result.dtype), copy=None, order="C")
        )


def context_of(x: ArrayLike) -> ArrayContext:
    for module in DEVICE_MODULES.values():
        cupy = sys.modules.get(module)
        if type(x) is getattr(cupy, "ndarray", None):
            return DeviceContext(cupy, x.data.device_id)
    tensor_type: Any = getattr(sys.modules.get("torch"), "Tensor", ())
    if isinstance(x, tensor_type):
        refuse_to_be_recorded(sys.modules["torch"])
        return _CudaTensorContext(x) if x.is_cuda else CPU_TENSORS
    if not hasattr(x, "__cuda_array_interface__"):
        return _JaxHostContext(x) if is_jax(x) else HOST
    array = borrow(x, "x").array
    return (_JaxDeviceContext if is_jax(x) else DeviceContext)(array_module(array), array.data.device_id)

"""The part of PyTorch's CUDA side that gpudsp and its tests use, on the simulator's memory.

Like PyTorch, it has a current stream and an allocator of its own, which CuPy knows nothing of.
"""

import math
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gpudsp.sim import cupy

uint8, int16, int64, float16, float32, float64, complex64, complex128 = map(np.dtype, "BhlefdFD")
bool, int8, int32 = map(np.dtype, "?bi")
bfloat16 = object()

compiler = SimpleNamespace(is_compiling=lambda: False)
_C = SimpleNamespace(
    _are_functorch_transforms_active=lambda: False,
    _is_tracing=lambda: False,
    _len_torch_function_stack=lambda: 0,
    _cuda_getCurrentRawStream=lambda device: _current_stream().cuda_stream,
    _cuda_cudaCachingAllocator_raw_alloc=lambda nbytes, stream: _raw_block(nbytes),
    _cuda_cudaCachingAllocator_raw_delete=lambda address: _raw_blocks.pop(address, None),
)
_raw_blocks = {}


def _raw_block(nbytes):
    block = _allocate(nbytes)
    _raw_blocks[block.ptr] = block
    return block.ptr


def _increment_version(tensor):
    tensor._version += 1


autograd = SimpleNamespace(
    forward_ad=SimpleNamespace(_current_level=-1), graph=SimpleNamespace(increment_version=_increment_version)
)


class OutOfMemoryError(RuntimeError):
    pass


_pool = cupy.cuda.memory.MemoryPool()
_thread = threading.local()


class Place(NamedTuple):
    type: str
    index: int


class Stream:
    def __init__(self, null=False):
        self._stream = cupy.cuda.Stream(null=null, non_blocking=True)
        self.cuda_stream = self._stream.ptr
        self.synchronize = self._stream.synchronize


_default_stream = Stream(null=True)


def _current_stream(device=None):
    return getattr(_thread, "stream", _default_stream)


@contextmanager
def _use_stream(stream):
    before, _thread.stream = _current_stream(), stream
    try:
        yield
    finally:
        _thread.stream = before


class CUDAGraph:
    """It keeps the memory that was allocated while it was captured."""

    def __init__(self):
        self._blocks = []

    def replay(self):
        self._graph.launch(_current_stream()._stream)


@contextmanager
def _capture(graph):
    stream = Stream()
    _thread.blocks = graph._blocks
    stream._stream.begin_capture()
    try:
        with _use_stream(stream):
            yield
    finally:
        graph._graph = stream._stream.end_capture()
        del _thread.blocks


def _allocate(nbytes):
    try:
        block = _pool.malloc(nbytes)
    except MemoryError as error:
        raise OutOfMemoryError(*error.args) from None
    getattr(_thread, "blocks", []).append(block)
    return block


@contextmanager
def _as_torch(index):
    with cupy.cuda.Device(index), _current_stream()._stream, cupy.cuda.using_allocator(_allocate):
        yield


cuda = SimpleNamespace(
    CUDAGraph=CUDAGraph,
    Stream=Stream,
    graph=_capture,
    empty_cache=_pool.free_all_blocks,
    current_stream=_current_stream,
    memory_allocated=_pool.used_bytes,
    stream=_use_stream,
    synchronize=cupy.cuda.Device().synchronize,
)


class Tensor:
    requires_grad = is_cpu = is_meta = False
    __torch_dispatch__ = None
    is_cuda = True

    def __init__(self, array, base=None):
        self._base, self._version = base, 0
        self._array, self.shape, self.dtype, self.ndim = array, array.shape, array.dtype, array.ndim
        self.device = Place("cuda", array.device.id)

    def is_conj(self):
        return False

    is_neg = is_conj

    def resolve_conj(self):
        return self

    resolve_neg = resolve_conj

    def detach(self):
        return Tensor(self._array)

    def get_device(self):
        return self.device.index

    def data_ptr(self):
        return self._array.data.ptr

    def element_size(self):
        return self.dtype.itemsize

    def stride(self):
        return tuple(stride // self.dtype.itemsize for stride in self._array.strides)

    def view(self, dtype):
        return Tensor(self._array.view(dtype), self)

    def as_strided(self, size, stride, storage_offset):
        strides = [step * self.dtype.itemsize for step in stride]
        return Tensor(cupy.lib.stride_tricks.as_strided(self._array[storage_offset:], size, strides), self)

    def __getitem__(self, key):
        return Tensor(self._array[key], self)

    def __mul__(self, factor):
        with _as_torch(self.device.index):
            return Tensor(self._array * factor)

    def cpu(self):
        with _as_torch(self.device.index):
            values = self._array.get()
        return SimpleNamespace(numpy=lambda: values)


def _index(device):
    return device.index if isinstance(device, Place) else int(device.partition(":")[2] or 0)


def empty(size, *, dtype, device):
    with _as_torch(_index(device)):
        return Tensor(cupy.empty(math.prod(size), dtype).reshape(size))


def empty_strided(size, stride, *, dtype, device):
    return empty((math.prod(size),), dtype=dtype, device=device).as_strided(size, stride, 0).detach()


def tensor(data, *, device):
    with _as_torch(_index(device)):
        result = Tensor(cupy.asarray(data))
    _current_stream().synchronize()
    return result

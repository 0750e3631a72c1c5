"""The short way for a warm call on a GPU, whose kernels may take less time than launching them does.

It serves CuPy's arrays and CUDA tensors that are laid out exactly like those of an earlier call. A direct
call that meets anything unusual returns None. The general way then does the work, or says what is wrong.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any

from ..arrays.contexts import ArrayContext
from ..arrays.foreign import byte_range, external_stream
from ..arrays.kinds import ArrayLike, is_tensor
from ..tracing import active_traces
from .bound_call import COPY, BoundCall
from .program import Arrays

CUPY_LAYOUT = attrgetter("shape", "strides", "dtype", "data.device_id")


def _tensor_layout(x: Any) -> Hashable:
    if not x.is_cuda or (x.requires_grad and sys.modules["torch"].is_grad_enabled()):
        return None
    return x.shape, x.stride(), x.dtype, x.get_device(), x.is_conj(), x.is_neg()


# A kind of array is entered here when a call first meets it on a device.
_layouts: dict[type, Callable[[Any], Hashable]] = {}


def direct_key(arrays: tuple[ArrayLike, ...]) -> tuple[Hashable, ...] | None:
    """Return all that a direct call depends on, or None if one of the arrays cannot be in such a call."""
    key: tuple[Hashable, ...] = ()
    for x in arrays:
        kind = type(x)
        layout = kind in _layouts and _layouts[kind](x)
        if not layout:
            return None
        key += kind, layout
    return key


class DirectCall(ABC):
    """A bound program, with all that a call needs beside it worked out."""

    def __init__(self, context: ArrayContext, bound: BoundCall, sources: Arrays, fixed: Arrays) -> None:
        """The `sources` stand for the arrays of later calls, and the `fixed` ones follow those."""
        self._cupy, self._device, self._fixed = context.xp, sources[0].data.device_id, fixed
        self._program: Any = bound.program
        self._spec, self._backend, self._coordinates = bound.program.spec, bound.backend, bound.coordinates
        self._cupy_stream, runtime = context.xp.cuda.get_current_stream, context.xp.cuda.runtime
        self._current = runtime.getDevice if context.owner == "cuda" else runtime.device_and_model
        self._wanted = self._current()
        covered = [byte_range(x.shape, x.strides, x.itemsize) for x in sources]
        self._extents = [
            (x.itemsize, each.start, each.stop) for x, each in zip(sources, covered, strict=True)
        ]
        self._nbytes = self._spec.size_in_bytes if self._spec else 0

    @abstractmethod
    def run(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Any:
        """`out`, or a new result after any coordinates; or None, with nothing done."""


class _OnCupyArrays(DirectCall):
    def __init__(self, context: ArrayContext, bound: BoundCall, sources: Arrays, fixed: Arrays) -> None:
        super().__init__(context, bound, sources, fixed)
        self._kind, self._alloc, spec = context.xp.ndarray, context.xp.cuda.alloc, self._spec
        self._out_layout = spec and (spec.shape, spec.byte_strides, spec.dtype, self._device)

    def run(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Any:
        stream = self._cupy_stream(self._device)
        if self._current() != self._wanted or (stream.ptr and stream.is_capturing()):
            return None
        start = stop = 0
        if out is not None:
            if type(out) is not self._kind or CUPY_LAYOUT(out) != self._out_layout:
                return None
            start = out.data.ptr
            stop = start + self._nbytes
            if start % out.itemsize:
                return None
        for x, (itemsize, low, high) in zip(arrays, self._extents):  # noqa: B905, as a keyword is slow
            address = x.data.ptr
            if address % itemsize or (address + low < stop and start < address + high):
                return None
        try:
            target = out
            if out is None and self._out_layout:
                shape, strides, dtype, _ = self._out_layout
                target = self._kind(shape, dtype, self._alloc(self._nbytes), strides)
            result = self._program.run(arrays + self._fixed, target)
            if out is None and self._coordinates:
                result = (*map(COPY, self._coordinates), result)
        except MemoryError:
            return None
        for trace in active_traces.get():
            trace.backends.append(self._backend)
        return result


class _OnTensors(DirectCall):
    """It launches by address, so no CuPy array is made, and its scratch memory needs no tensors."""

    def __init__(
        self, context: ArrayContext, bound: BoundCall, sources: Arrays, fixed: Arrays, example: Any
    ) -> None:
        super().__init__(context, bound, sources, fixed)
        torch, spec = sys.modules["torch"], self._spec
        assert spec is not None
        self._torch, self._place, self._torch_stream = (
            torch,
            example.device,
            torch._C._cuda_getCurrentRawStream,
        )
        self._new, self._mark_written = torch.empty_strided, torch.autograd.graph.increment_version
        self._shape, self._strides, self._dtype = (
            spec.shape,
            spec.view(0).strides,
            getattr(torch, spec.dtype.name),
        )
        self._out_layout = (self._shape, self._strides, self._dtype, self._device, False, False)
        self._itemsize = spec.dtype.itemsize
        self._scratch_bytes = self._program.scratch_bytes
        self._coordinate_dtypes = [getattr(torch, each.dtype.name) for each in self._coordinates]

    def run(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Any:
        if self._current() != self._wanted:
            return None
        handle, stream = self._torch_stream(self._device), self._cupy_stream(self._device)
        if stream.ptr != handle:
            with external_stream(self._cupy, handle):
                return self.run(arrays, out)
        if handle and stream.is_capturing():
            return None
        start = stop = 0
        if out is not None:
            if type(out) is not self._torch.Tensor or _tensor_layout(out) != self._out_layout:
                return None
            start = out.data_ptr()
            stop = start + self._nbytes
            if start % self._itemsize:
                return None
        addresses: tuple[int, ...] = ()
        for x, (itemsize, low, high) in zip(arrays, self._extents):  # noqa: B905, as a keyword is slow
            address = x.data_ptr()
            if address % itemsize or (address + low < stop and start < address + high):
                return None
            addresses += (address,)
        try:
            if out is None:
                result = self._new(self._shape, self._strides, dtype=self._dtype, device=self._place)
                start = result.data_ptr()
                if self._coordinates:
                    result = (*map(self._copy_of, self._coordinates, self._coordinate_dtypes), result)
            else:
                result = out
                self._mark_written(out)
            if self._scratch_bytes:
                self._run_with_scratch(addresses + self._fixed, start, handle)
            else:
                self._program.run(addresses + self._fixed, start)
        except self._torch.OutOfMemoryError:
            return None
        for trace in active_traces.get():
            trace.backends.append(self._backend)
        return result

    def _run_with_scratch(self, sources: Arrays, target: int, stream: int) -> None:
        """PyTorch's public names for these two functions also switch the device, which takes far longer."""
        allocator, scratch = self._torch._C, []
        try:
            for nbytes in self._scratch_bytes:
                scratch.append(allocator._cuda_cudaCachingAllocator_raw_alloc(nbytes, stream))
            self._program.run(sources, target, scratch)
        finally:
            for address in scratch:
                allocator._cuda_cudaCachingAllocator_raw_delete(address)

    def _copy_of(self, table: Any, dtype: Any) -> Any:
        cuda, copy = self._cupy.cuda, self._torch.empty(table.shape, dtype=dtype, device=self._place)
        memory = cuda.UnownedMemory(copy.data_ptr(), table.nbytes, copy, self._device)
        cuda.MemoryPointer(memory, 0).copy_from_device_async(table.data, table.nbytes)
        return copy


def direct_call(
    context: ArrayContext,
    bound: BoundCall,
    arrays: tuple[ArrayLike, ...],
    sources: Arrays,
    fixed: Arrays = (),
) -> DirectCall | None:
    """Return a direct call for arrays like these, or None if they need the general way.

    The `context` has taken the arrays as `sources`.
    """
    if bound.backend != context.owner:
        return None
    if all(x is source for x, source in zip(arrays, sources, strict=True)):
        _layouts[context.xp.ndarray] = CUPY_LAYOUT
        return _OnCupyArrays(context, bound, sources, fixed)
    is_viewed = (
        is_tensor(x) and x.is_cuda and x.data_ptr() == source.data.ptr != 0
        for x, source in zip(arrays, sources, strict=True)
    )
    if not (all(is_viewed) and getattr(bound.program, "is_fused", False)):
        return None
    _layouts.update(dict.fromkeys(map(type, arrays), _tensor_layout))
    return _OnTensors(context, bound, sources, fixed, arrays[0])

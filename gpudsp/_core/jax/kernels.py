"""Runs an operation, or one of its pullbacks, as a step of a JAX program."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax.experimental.buffer_callback import buffer_callback

from ..arrays.foreign import borrow, external_stream
from ..arrays.kinds import Array, array_module
from ..engine.derivatives import FORWARD, pullback_of, with_axes
from ..engine.dispatch import use_backend
from ..engine.layout import inverse_order
from ..engine.operation import Operation
from ..engine.route import PREBUILT, Prebuilt
from ..resources import using_workers

_DLPACK_CPU = 1


@dataclass(frozen=True)
class Call:
    """An operation, and the settings under which it was called. A compiled program keeps those."""

    operation: Operation
    function: str  # Errors give this name.
    names: tuple[str, ...]  # These are the sources'.
    backend: str
    workers: int | None
    # If JAX traces some options, their arrays follow the sources. The operation was then planned with
    # stand-ins, and ``replan(sources, options)`` gives the true one.
    replan: Callable[[Sequence[Array], Sequence[Array]], Operation] | None = None
    has_weights: bool = False  # Those options can only be a window and filters.


@dataclass(frozen=True)
class Step:
    """A callback on XLA's own buffers: the sources, any options, and for a pullback the result's gradient."""

    call: Call
    pulled: int
    axes: int  # The first source has so many axes, before any that `vmap` adds.

    def __call__(self, context: Any, target: Any, *buffers: Any) -> None:
        out, *arrays = map(_as_an_array, (target, *buffers))
        call, count = self.call, len(self.call.names)
        gradient = None if self.pulled == FORWARD else arrays.pop()
        sources, options = arrays[:count], arrays[count:]
        with use_backend(call.backend), using_workers(call.workers), _stream_of(context, out):
            operation = (
                call.replan(sources, options)
                if call.replan
                else with_axes(call.operation, sources[0].ndim - self.axes)
            )
            if gradient is None:
                _store_result(operation, sources, out)
            else:
                _store_gradient(operation, self.pulled, sources, gradient, out)


def _as_an_array(buffer: Any) -> Array:
    kind, _ = buffer.__dlpack_device__()
    return np.asarray(buffer) if kind == _DLPACK_CPU else borrow(buffer, "x").array


def _stream_of(context: Any, out: Array) -> AbstractContextManager[object]:
    return nullcontext() if type(out) is np.ndarray else external_stream(array_module(out), context.stream)


def _run(operation: Prebuilt, arrays: Sequence[Array], out: Array = None) -> Array:
    return PREBUILT[len(arrays)].untracked(tuple(arrays), (operation,), out)


def _store_result(operation: Operation, sources: Sequence[Array], stored: Array) -> None:
    spec = operation.result(*(source.shape for source in sources))
    out = stored.transpose(inverse_order(spec.order)) if spec.order else stored
    if out.dtype == spec.dtype:
        _run(Prebuilt(operation), sources, out)
    else:  # JAX has been told to do without double precision.
        out[...] = _run(Prebuilt(operation), sources)


def _store_gradient(
    operation: Operation, pulled: int, sources: list[Array], gradient: Array, out: Array
) -> None:
    """Our pullbacks are conjugate transposes, and JAX wants plain ones."""
    if gradient.size == 0:
        out[...] = 0
        return
    pullback = pullback_of(operation, pulled, tuple(source.shape for source in sources))
    if operation.is_linear:
        del sources[pulled]
    result = _run(pullback, [gradient.conj() if gradient.dtype.kind == "c" else gradient, *sources])
    result = result.conj() if out.dtype.kind == "c" else result.real
    aligned = (1,) * (result.ndim - out.ndim) + out.shape
    broadcast = tuple(axis for axis, size in enumerate(aligned) if size != result.shape[axis])
    out[...] = (result.sum(axis=broadcast) if broadcast else result).reshape(out.shape)


def launch(call: Call, pulled: int, *arrays: jax.Array) -> jax.Array:
    if pulled == FORWARD:
        spec = call.operation.result(*(array.shape for array in arrays[: len(call.names)]))
        shape, dtype, order = spec.stored_shape, jax.dtypes.canonicalize_dtype(spec.dtype), spec.order
    else:
        shape, dtype, order = arrays[pulled].shape, arrays[pulled].dtype, None
    # An operation that can take a new batch axis gets it in one launch.
    method = "broadcast_all" if call.operation.with_batch_axis() and not call.replan else "sequential"
    result = jax.ShapeDtypeStruct(shape, dtype)  # type: ignore[no-untyped-call]
    callback = buffer_callback(Step(call, pulled, arrays[0].ndim), result, vmap_method=method)
    stored: jax.Array = callback(*arrays)
    return stored.transpose(inverse_order(order)) if order else stored

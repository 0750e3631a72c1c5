"""Runs an operation, or one of its pullbacks, on plain tensors."""

from collections.abc import Sequence
from functools import cache
from operator import attrgetter

import numpy as np
import torch

from ..arrays.kinds import Array, DType
from ..engine.derivatives import FORWARD, Described, pullback_of
from ..engine.operation import Operation
from ..engine.route import PREBUILT, Entry, Prebuilt
from ..tracing import in_every_open_trace, open_traces

_SHAPE = attrgetter("shape")


@cache
def _numpy_dtype(dtype: torch.dtype) -> DType:
    return np.dtype(str(dtype).removeprefix("torch."))


def described(tensor: torch.Tensor, name: str, mapped_axes: int = 0) -> Described:
    try:
        dtype = _numpy_dtype(tensor.dtype)
    except TypeError:
        raise TypeError(f"{name} has dtype {tensor.dtype}, which is not supported") from None
    return Described(tuple(tensor.shape)[mapped_axes:], dtype)


def sources_of(entry: Entry, tensors: Sequence[torch.Tensor], mapped_axes: int) -> tuple[Described, ...]:
    return tuple(
        described(tensor, name, mapped_axes) for tensor, name in zip(tensors, entry.names, strict=False)
    )


def stand_in(option: torch.Tensor) -> Array:
    """No shape depends on an option's values."""
    shape, dtype = described(option.float() if option.dtype is torch.bfloat16 else option, "an option")
    return np.ones(tuple(map(int, shape)), dtype)


def _run(operation: Prebuilt, *tensors: torch.Tensor) -> torch.Tensor:
    result: torch.Tensor = PREBUILT[len(tensors)].untracked(tensors, (operation,))
    return result


def run(operation: Operation, pulled: int, *tensors: torch.Tensor) -> torch.Tensor:
    """The `tensors` are the sources, and for a pullback then the result's gradient."""
    if pulled == FORWARD:
        return _run(Prebuilt(operation), *tensors)
    *sources, gradient = tensors
    source = sources[pulled]
    if gradient.numel() == 0 or source.numel() == 0:
        return source.new_zeros(source.shape)
    pullback = pullback_of(operation, pulled, tuple(map(_SHAPE, sources)))
    if operation.is_linear:
        del sources[pulled]
    if gradient.is_cuda and open_traces:  # Autograd has a thread of its own for each GPU.
        with in_every_open_trace():
            result = _run(pullback, gradient, *sources)
    else:
        result = _run(pullback, gradient, *sources)
    if result.dtype is source.dtype and result.shape == source.shape:
        return result
    if result.is_complex() and not source.is_complex():
        result = result.real
    return result.sum_to_size(source.shape).to(source.dtype).detach()  # Autograd restricts a view.

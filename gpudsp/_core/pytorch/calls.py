"""A public function's call on tensors that PyTorch tracks."""

from functools import partial
from typing import Any

import numpy as np
import torch

from ..arguments import Option
from ..arrays.host import host_array
from ..arrays.kinds import ArrayLike, is_on_device, no_gradient
from ..callers import public_function, warn_user
from ..dispatch import backend_setting, use_backend
from ..resources import using_workers, workers_override
from ..run.route import ENTRIES, Entry, Options
from .gradients import Call, apply
from .operator import abstract_request, run_recipe
from .recipes import encoded_ahead, written
from .running import FORWARD, described, run


def tracked(entry: Entry, arrays: tuple[ArrayLike, ...], options: Options, out: ArrayLike) -> Any:
    if entry.name is None:  # it refuses a tensor that requires gradients
        untracked = _untracked if torch.compiler.is_dynamo_compiling() else Entry.untracked
        return untracked(entry, arrays, options, out)
    if not torch.compiler.is_dynamo_compiling():
        result = _call(entry.name, arrays, options)
    elif any(callable(option) for option in options):
        result = _outside_the_graph(entry.name, arrays, options)
    else:
        result = _in_the_graph(entry.name, arrays, tuple([_for_the_graph(option) for option in options]))
    if out is None:
        return result
    if result.requires_grad:
        raise TypeError("out must be None when the input requires gradients")
    if not isinstance(out, torch.Tensor) or out.shape != result.shape or out.dtype != result.dtype:
        raise ValueError(f"out must be a tensor of shape {tuple(result.shape)} and dtype {result.dtype}")
    return out.copy_(result)


def _for_the_graph(option: Option) -> Option:
    """A graph's node can hold no type of ours."""
    return (
        _constant(option) if isinstance(option, tuple) and type(option) not in (tuple, torch.Size) else option
    )


def _as_tensor(x: ArrayLike, name: str, device: torch.device) -> torch.Tensor:
    if not isinstance(x, torch.Tensor):
        values = x if is_on_device(x) else np.array(host_array(x, name))
        return torch.as_tensor(values, device=device)
    return x.float() if x.dtype is torch.bfloat16 else x


def _needs_the_operator(tensor: torch.Tensor) -> bool:
    """Whether it has no values, or a graph is being recorded."""
    is_special = type(tensor).__torch_dispatch__ is not torch.Tensor.__torch_dispatch__
    return is_special or tensor.is_meta or torch.compiler.is_compiling() or torch._C._is_tracing()


def _run_as_set(
    backend: str, workers: int | None, call: Call, pulled: int, *tensors: torch.Tensor
) -> torch.Tensor:
    """A backward pass runs later, and perhaps in another thread, but with the settings of the forward one."""
    if backend == backend_setting() and workers == workers_override.get():
        return run(call.operation, pulled, *tensors).detach()  # autograd forbids changing a view in place
    with use_backend(backend), using_workers(workers):
        return _run_as_set(backend, workers, call, pulled, *tensors)


def _call(name: str, arrays: tuple[ArrayLike, ...], options: Options) -> Any:
    entry = ENTRIES[name]
    device = next(x.device for x in arrays if isinstance(x, torch.Tensor))
    tensors = [_as_tensor(x, its_name, device) for x, its_name in zip(arrays, entry.names, strict=True)]
    if any(map(_needs_the_operator, tensors)):
        recipe = written(name, options)
        request, way = abstract_request(recipe, tensors), partial(run_recipe, recipe)
    else:
        request = entry.request(tuple(map(described, tensors, entry.names)), options)
        way = partial(_run_as_set, backend_setting(), workers_override.get())
    for index, tensor in enumerate(tensors):
        if tensor.requires_grad and torch.is_grad_enabled() and not request.operation.has_gradient(index):
            raise no_gradient(entry.names[index])
    if request.warning:
        warn_user(request.warning)
    result = apply(Call(request.operation, public_function(), way), FORWARD, *tensors)
    if request.coordinates is None:
        return result
    coordinates = request.coordinates(tuple(tensors[0].shape))
    return *(torch.tensor(each.values(), device=device) for each in coordinates), result


# The compiler reads Python's bytecode, and cannot follow the checks. It runs these as they are instead.
@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def _in_the_graph(name: str, arrays: tuple[ArrayLike, ...], options: Options) -> Any:
    return _call(name, arrays, options)


@torch.compiler.assume_constant_result  # type: ignore[untyped-decorator]
def _constant(option: object) -> str:
    return encoded_ahead(option)


_outside_the_graph = torch.compiler.disable(_call)  # type: ignore[no-untyped-call]
_untracked = torch.compiler.disable(Entry.untracked)  # type: ignore[no-untyped-call]

"""A public function's call on tensors that PyTorch tracks."""

import dataclasses
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import torch
from torch._subclasses.fake_tensor import is_fake
from torch.autograd import forward_ad

from ..arguments import Option
from ..arrays.contexts import context_of
from ..arrays.frozen import FrozenArray
from ..arrays.host import host_array
from ..arrays.kinds import ArrayLike, NoGradientError, is_on_device, is_recording, is_tracked, no_gradient
from ..cache import keep_warm
from ..callers import public_function, warn_user
from ..engine.derivatives import FORWARD
from ..engine.dispatch import backend_setting, use_backend
from ..engine.route import ENTRIES, Entry, Options, Request
from ..plain.dispatch import NoPlainFormError
from ..resources import using_workers, workers_override
from .gradients import Call, Tensors, apply
from .operator import abstract_request, recipe_weights, run_recipe
from .plain_calls import cannot_export, plain_call, quiet_trace
from .recipes import decoded, encoded_ahead, written
from .running import described, run

_SIGNATURE = attrgetter("shape", "dtype", "requires_grad")
_CALL_BYTES = 1024  # This is generous for the Python objects of a checked call.


def tracked(entry: Entry, arrays: tuple[ArrayLike, ...], options: Options, out: ArrayLike) -> Any:
    if entry.call_name is None:  # Such an entry refuses a tensor that requires gradients.
        if torch.compiler.is_dynamo_compiling():
            return _untracked(entry, arrays, options, out)
        if torch.compiler.is_exporting() and any(map(is_fake, arrays)):
            raise cannot_export(public_function())
        return entry.untracked(arrays, options, out)
    if not torch.compiler.is_dynamo_compiling():
        result = (_traced if torch._C._is_tracing() else _call)(entry.call_name, arrays, options)
    elif any(callable(option) for option in options):
        result = _outside_the_graph(entry.call_name, arrays, options)
    else:
        result = _in_the_graph(entry.call_name, arrays, tuple([_for_the_graph(option) for option in options]))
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


def _as_tensor(x: ArrayLike, name: str, first: torch.Tensor) -> torch.Tensor:
    """Return `x` as a tensor beside the `first`. The host does not wait for a copy that needs no gradient."""
    if isinstance(x, torch.Tensor):
        tensor = x.float() if x.dtype is torch.bfloat16 else x
        if x is first or tensor.device == first.device or _needs_the_operator(tensor):
            return tensor
        if is_tracked(tensor) or _needs_the_operator(first):
            return tensor.to(first.device)
    if not _has_device_memory(first):
        is_readable = isinstance(x, torch.Tensor) or (first.is_cuda and is_on_device(x))
        return torch.as_tensor(x if is_readable else np.array(host_array(x, name)), device=first.device)
    with context_of(first) as context:
        copy: torch.Tensor = context.give(context.take(x, name))
    return copy


def _coordinates(values: FrozenArray, first: torch.Tensor) -> torch.Tensor:
    if not _has_device_memory(first):
        return torch.tensor(values.values(), device=first.device)
    with context_of(first) as context:
        copy: torch.Tensor = context.give(context.constant(values))
    return copy


def _needs_the_operator(tensor: torch.Tensor) -> bool:
    """Return whether it has no values, or a graph is being recorded."""
    kind = type(tensor)
    is_special = kind is not torch.Tensor and kind.__torch_dispatch__ is not torch.Tensor.__torch_dispatch__
    return is_special or tensor.is_meta or torch.compiler.is_compiling() or is_recording(torch)


def _has_device_memory(tensor: torch.Tensor) -> bool:
    is_wrapped = _needs_the_operator(tensor) or torch._C._are_functorch_transforms_active()
    return tensor.is_cuda and not is_wrapped


def _run_as_set(
    backend: str, workers: int | None, call: Call, pulled: int, *tensors: torch.Tensor
) -> torch.Tensor:
    """A backward pass runs later, and perhaps in another thread, but with the settings of the forward one."""
    if backend == backend_setting() and workers == workers_override.get():
        return run(call.operation, pulled, *tensors)
    with use_backend(backend), using_workers(workers):
        return run(call.operation, pulled, *tensors)


class _Checked(NamedTuple):
    call: Call
    request: Request


def _checked(entry: Entry, request: Request, tensors: Tensors, way: Callable[..., torch.Tensor]) -> _Checked:
    for index, tensor in enumerate(tensors):
        if tensor.requires_grad and torch.is_grad_enabled() and not request.operation.has_gradient(index):
            raise no_gradient(entry.names[index])
    return _Checked(Call(request.operation, public_function(), way), request)


def _on_values(entry: Entry, tensors: Tensors, options: Options) -> _Checked:
    """Check a call on tensors that hold values. A warm call finds the result by their shapes."""
    known, settings = entry.known(options), (backend_setting(), workers_override.get())
    key = (settings, torch.is_grad_enabled(), *map(_SIGNATURE, tensors))
    checked: _Checked | None = known.tracked.get(key)
    if checked is None:
        request = entry.request(tuple(map(described, tensors, entry.names)), options)
        checked = _checked(entry, request, tensors, partial(_run_as_set, *settings))
        keep_warm(known.tracked, key, checked, _CALL_BYTES)
    return checked


_Outcome = tuple[Request, torch.Tensor]


def _by_kernels(entry: Entry, tensors: Tensors, options: Options, needs_a_graph: bool) -> _Outcome:
    if needs_a_graph:  # Only a recipe reads options that are text.
        recipe = written(str(entry.call_name), options)
        call, request = _checked(
            entry, abstract_request(recipe, tensors), tensors, partial(run_recipe, recipe)
        )
        call = dataclasses.replace(call, weights=recipe_weights(recipe))
    else:
        call, request = _on_values(entry, tensors, options)
    return request, apply(call, FORWARD, *tensors)


def _in_the_plain_form(entry: Entry, tensors: Tensors, options: Options) -> _Outcome | None:
    try:
        call = plain_call(entry, tensors, decoded(options))
        return call.request, call.run(tensors)
    except NoPlainFormError:
        return None


def _for_forward_mode(entry: Entry, tensors: Tensors, options: Options) -> _Outcome | None:
    """The kernels have a rule for an operation that is linear in all its tensors."""
    if any(map(torch.is_tensor, options)):
        return _in_the_plain_form(entry, tensors, options)
    operation = plain_call(entry, tensors, decoded(options)).request.operation
    has_rule = operation.is_linear and all(map(operation.has_gradient, range(len(tensors))))
    return None if has_rule else _in_the_plain_form(entry, tensors, options)


def _for_a_graph(entry: Entry, tensors: Tensors, options: Options) -> _Outcome | None:
    """ONNX needs the plain form, and a trace prefers it."""
    if not torch.onnx.is_in_onnx_export():
        return _in_the_plain_form(entry, tensors, options) if torch._C._is_tracing() else None
    if (outcome := _in_the_plain_form(entry, tensors, options)) is None:
        raise cannot_export(public_function())
    return outcome


def _call(name: str, arrays: tuple[ArrayLike, ...], options: Options, is_in_a_graph: bool = False) -> Any:
    entry, first = ENTRIES[name], arrays[0]
    tensors: Tensors = arrays
    if len(arrays) > 1 or first.dtype is torch.bfloat16:
        first = next(filter(torch.is_tensor, arrays))
        tensors = [_as_tensor(x, its_name, first) for x, its_name in zip(arrays, entry.names, strict=True)]
    needs_a_graph = is_in_a_graph or any(map(_needs_the_operator, tensors))
    outcome = _for_a_graph(entry, tensors, options) if needs_a_graph else None
    if outcome is None and forward_ad._current_level >= 0:
        outcome = _for_forward_mode(entry, tensors, options)
    if outcome is None:
        try:
            outcome = _by_kernels(entry, tensors, options, needs_a_graph)
        except NoGradientError:
            # The plain form has the gradients of a window or a bank, which the kernels lack.
            if (outcome := _in_the_plain_form(entry, tensors, options)) is None:
                raise
    request, result = outcome
    if request.warning:
        warn_user(request.warning)
    if request.coordinates is None:
        return result
    coordinates = request.coordinates(tuple(tensors[0].shape))
    return *(_coordinates(each, first) for each in coordinates), result


# The compiler reads Python's bytecode, and cannot follow the checks. It runs these as they are instead.
@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def _in_the_graph(name: str, arrays: tuple[ArrayLike, ...], options: Options) -> Any:
    return _call(name, arrays, options, is_in_a_graph=True)


@torch.compiler.assume_constant_result  # type: ignore[untyped-decorator]
def _constant(option: object) -> str:
    return encoded_ahead(option)


_outside_the_graph = torch.compiler.disable(_call)  # type: ignore[no-untyped-call]
_untracked = torch.compiler.disable(Entry.untracked)  # type: ignore[no-untyped-call]
_traced = quiet_trace()(_call)

"""The one operator, ``gpudsp::apply``, which stands for any call in a compiled or exported graph."""

import contextlib
import functools
import sys
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch._subclasses.functional_tensor import FunctionalTensorMode

from ..engine.derivatives import FORWARD, with_axes
from ..engine.layout import inverse_order
from ..engine.route import Request, Weights
from ..plain.dispatch import NoPlainFormError
from .gradients import Call, Tensors, gradients, mapped, to_save
from .plain_calls import cannot_export, plain_call, weights_of
from .recipes import Recipe, RecipeCall
from .running import run, sources_of, stand_in

_NAME = "gpudsp::apply"
torch.library.define(
    _NAME,
    "(Tensor[] tensors, Tensor[] options, SymInt[] sizes, str recipe, int mapped_axes, int pulled) -> Tensor",
)


def _stand_in(option: torch.Tensor) -> Any:
    """An option that needs a gradient is left for its check to refuse."""
    return option if option.requires_grad and torch.is_grad_enabled() else stand_in(option)


def abstract_request(recipe: Recipe, tensors: Tensors, mapped_axes: int = 0) -> Request:
    """Check a call on tensors that have no values, and whose sizes may be symbols."""
    entry, options, _ = Recipe(recipe.text, list(map(_stand_in, recipe.tensors)), recipe.sizes).read()
    request = entry.checked(sources_of(entry, tensors, mapped_axes), options)
    return request._replace(operation=with_axes(request.operation, mapped_axes))


def recipe_weights(recipe: Recipe) -> Callable[[], Weights]:
    return lambda: weights_of(*recipe.read()[:2])


def run_recipe(recipe: Recipe, call: Call, pulled: int, *tensors: torch.Tensor) -> torch.Tensor:
    result: torch.Tensor = torch.ops.gpudsp.apply(
        tensors, recipe.tensors, recipe.sizes, recipe.text, call.mapped_axes, pulled
    )
    return result


@functools.lru_cache(maxsize=256)
def _read_once(text: str) -> RecipeCall:
    return Recipe(text).read()


@torch.library.impl(_NAME, "CompositeExplicitAutograd")
def _on_values(
    tensors: Tensors, options: list[Any], sizes: list[int], text: str, mapped_axes: int, pulled: int
) -> torch.Tensor:
    entry, given, is_frame_major = (
        Recipe(text, options, sizes).read() if options or sizes else _read_once(text)
    )
    with torch.no_grad():
        operation = entry.request(sources_of(entry, tensors, mapped_axes), given).operation
        result = run(with_axes(operation, mapped_axes), pulled, *tensors)
    if pulled == FORWARD:
        return result.mT.contiguous().mT if is_frame_major else result
    # The graph was promised a new, contiguous tensor.
    return (
        result
        if result.is_contiguous() and result.storage_offset() == 0
        else result.clone(memory_format=torch.contiguous_format)
    )


@torch.library.register_fake(_NAME)  # type: ignore[untyped-decorator]
def _on_shapes(
    tensors: Tensors, options: list[Any], sizes: list[int], text: str, mapped_axes: int, pulled: int
) -> torch.Tensor:
    if pulled != FORWARD:
        return tensors[pulled].new_empty(tensors[pulled].shape)
    with torch.no_grad():
        operation = abstract_request(Recipe(text, options, sizes), tensors, mapped_axes).operation
    spec = operation.result(*(tuple(tensor.shape) for tensor in tensors))
    stored = tensors[0].new_empty(spec.stored_shape, dtype=getattr(torch, spec.dtype.name))
    result = stored.permute(inverse_order(spec.order)) if spec.order else stored
    return result.mT.contiguous().mT if Recipe(text, options, sizes).read().is_frame_major else result


def _call_of(
    tensors: Tensors, options: Sequence[Any], sizes: Sequence[int], text: str, mapped_axes: int
) -> Call:
    recipe = Recipe(text, list(options), list(sizes))
    operation = abstract_request(recipe, tensors, mapped_axes).operation
    return Call(
        operation,
        f"the operation {type(operation).__name__}",
        functools.partial(run_recipe, recipe),
        mapped_axes,
        recipe_weights(recipe),
    )


# A graph that is run again has the operator alone, and so it needs the same rules.
def _set_up(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
    *arguments, ctx.pulled = inputs
    tensors, options = arguments[:2]
    ctx.call, ctx.options = _call_of(*arguments), len(options)
    ctx.are_wanted = [tensor.requires_grad for tensor in tensors]
    if not ctx.call.operation.is_differentiable:
        raise TypeError(f"{ctx.call.function} has no gradients with these options; detach its inputs")
    for index, is_wanted in enumerate(ctx.are_wanted):
        if is_wanted and ctx.pulled == FORWARD and not ctx.call.operation.has_gradient(index):
            raise TypeError(f"{ctx.call.function} has no gradient for its input {index}; detach it")
    ctx.save_for_backward(*to_save(ctx.call, ctx.pulled, tensors, ctx.are_wanted))


def _backward(ctx: Any, gradient: torch.Tensor) -> tuple[Any, ...]:
    of_tensors = gradients(ctx.call, ctx.pulled, ctx.saved_tensors, ctx.are_wanted, gradient)
    return (
        of_tensors,
        [None] * ctx.options,
        *(None if isinstance(wanted, bool) else [] for wanted in ctx.needs_input_grad[2:]),
    )


def _mapped(info: Any, axes: tuple[Any, ...], tensors: Tensors, *rest: Any) -> tuple[torch.Tensor, int]:
    *recipe, pulled = rest
    items = [
        tensor if axis is None else tensor.select(axis, 0)
        for tensor, axis in zip(tensors, axes[0], strict=True)
    ]
    return mapped(_call_of(items, *recipe), pulled, tensors, axes[0], info.batch_size), 0


torch.library.register_autograd(_NAME, _backward, setup_context=_set_up)
torch.library.register_vmap(_NAME, _mapped)


def _is_leaving_python() -> bool:
    """Return whether an exported program is being compiled for a runtime that lacks our operator."""
    inductor = sys.modules.get("torch._inductor.virtualized")
    return torch.onnx.is_in_onnx_export() or (inductor is not None and inductor.V.aot_compilation is True)


@torch.library.register_torch_dispatch(_NAME, FunctionalTensorMode)  # type: ignore[untyped-decorator]
def _as_it_is_lowered(mode: Any, operator: Any, types: Any, arguments: Any, keywords: Any) -> Any:
    """Every compiler functionalises a graph first, so here the plain form can take our operator's place."""
    tensors, options, sizes, text, mapped_axes, pulled = arguments
    if not _is_leaving_python():
        return mode.__torch_dispatch__(operator, types, arguments, keywords)
    with mode:
        entry, given, _ = Recipe(text, options, sizes).read()
        if pulled == FORWARD:
            with contextlib.suppress(NoPlainFormError):
                return plain_call(entry, tensors, given, mapped_axes).run(tensors)
    raise cannot_export(str(entry.call_name).partition(" ")[0])

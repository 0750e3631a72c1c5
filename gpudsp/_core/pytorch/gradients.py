"""The rules of autograd and of vmap, written once for every operation."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch.autograd import forward_ad

from ..arrays.kinds import is_tracked
from ..engine.derivatives import FORWARD
from ..engine.operation import Operation
from ..engine.route import Weights
from ..plain.dispatch import NoPlainFormError
from ..plain.forms import run_plain

Tensors = Sequence[torch.Tensor]


@dataclass(frozen=True)
class Call:
    """An operation, and a way to run it: ``run(call, pulled, *tensors)``."""

    operation: Operation
    function: str  # Errors give this name.
    run: Callable[..., torch.Tensor]
    mapped_axes: int = 0  # vmap has put so many axes in front of each source.
    # If the operation was planned without its weights' values, this gives them.
    weights: Callable[[], Weights] = Weights

    def with_batch_axis(self) -> "Call | None":
        operation = self.operation.with_batch_axis()
        if operation is None:
            return None
        return dataclasses.replace(self, operation=operation, mapped_axes=self.mapped_axes + 1)


def to_save(call: Call, pulled: int, tensors: Tensors, are_wanted: Sequence[bool]) -> list[torch.Tensor]:
    """A linear operation's pullback needs only the shape of its own source."""
    if pulled != FORWARD or not call.operation.is_linear:
        return list(tensors)
    return [
        tensor if sum(are_wanted) > is_wanted else tensor.new_empty(()).expand(tensor.shape)
        for tensor, is_wanted in zip(tensors, are_wanted, strict=True)
    ]


def gradients(
    call: Call, pulled: int, saved: Tensors, are_wanted: Sequence[bool], gradient: torch.Tensor
) -> list[torch.Tensor | None]:
    if pulled == FORWARD:
        return [
            apply(call, index, *saved, gradient) if is_wanted else None
            for index, is_wanted in enumerate(are_wanted)
        ]
    if not call.operation.is_linear:
        return _through_the_plain_form(call, pulled, saved, are_wanted, gradient)
    # The first gradient is the transpose of a linear map, so its own gradient goes where the source did.
    *sources, first_gradient = saved
    sources[pulled] = gradient
    of_sources = [
        apply(call, index, *sources, first_gradient) if is_wanted and index != pulled else None
        for index, is_wanted in enumerate(are_wanted[:-1])
    ]
    return [*of_sources, apply(call, FORWARD, *sources) if are_wanted[-1] else None]


def _through_the_plain_form(
    call: Call, pulled: int, saved: Tensors, are_wanted: Sequence[bool], gradient: torch.Tensor
) -> list[torch.Tensor | None]:
    """Differentiate a backward pass, which reads the sources and then the result's gradient."""
    wanted, weights = [index for index, is_wanted in enumerate(are_wanted) if is_wanted], call.weights()

    def backward_pass(*varied: torch.Tensor) -> Any:
        changed = dict(zip(wanted, varied, strict=True))
        *sources, of_result = (changed.get(index, tensor) for index, tensor in enumerate(saved))

        def forward_pass(source: torch.Tensor) -> torch.Tensor:
            return run_plain(call.operation, [*sources[:pulled], source, *sources[pulled + 1 :]], weights)

        return torch.func.vjp(forward_pass, sources[pulled])[1](of_result)[0]

    try:
        results = iter(torch.func.vjp(backward_pass, *(saved[index] for index in wanted))[1](gradient))
    except NoPlainFormError:
        raise no_derivative(call.function, "second") from None
    return [next(results) if is_wanted else None for is_wanted in are_wanted]


def no_derivative(function: str, kind: str) -> NotImplementedError:
    return NotImplementedError(
        f"{function} has no {kind} derivative with these options. The linear functions have one, so build it "
        "from them, such as a power from the complex coefficients"
    )


@contextmanager
def for_outer_tangents(saved: Tensors) -> Iterator[Tensors]:
    """Yield the saved tensors without their tangents.

    PyTorch turns forward mode off inside a rule for it, and an outer `jvp` would then get zeros from the
    rule.
    """
    with forward_ad._set_fwd_grad_enabled(True):
        yield [forward_ad.unpack_dual(each).primal for each in saved]  # type: ignore[no-untyped-call]


def tangent_of(call: Call, pulled: int, tensors: Tensors, tangents: Sequence[Any]) -> torch.Tensor:
    """A linear operation is linear in each source. So is its backward pass, but for the `pulled` one."""
    varied = [index for index, tangent in enumerate(tangents) if tangent is not None and index != pulled]
    sources = len(tensors) - (pulled != FORWARD)
    if not (
        call.operation.is_linear
        and all(index == sources or call.operation.has_gradient(index) for index in varied)
    ):
        raise no_derivative(call.function, "forward-mode")
    terms = [
        apply(call, pulled, *tensors[:index], tangents[index], *tensors[index + 1 :]) for index in varied
    ]
    return sum(terms[1:], terms[0]) if terms else torch.zeros_like(tensors[pulled])


def mapped(call: Call, pulled: int, tensors: Tensors, axes: Sequence[int | None], size: int) -> torch.Tensor:
    """Map the call over the given axis of each tensor, which comes first in the result."""
    stacks = [
        tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
        for tensor, axis in zip(tensors, axes, strict=True)
    ]
    if batched := call.with_batch_axis():
        return apply(batched, pulled, *stacks)
    return torch.stack([apply(call, pulled, *items) for items in zip(*stacks, strict=True)])


class _Operation(torch.autograd.Function):
    @staticmethod
    def forward(call: Call, pulled: int, *tensors: torch.Tensor) -> torch.Tensor:
        return call.run(call, pulled, *tensors)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        context.call, context.pulled, *tensors = inputs
        context.save_for_backward(
            *to_save(context.call, context.pulled, tensors, context.needs_input_grad[2:])
        )
        if forward_ad._current_level >= 0:
            context.save_for_forward(*tensors)
            context.set_materialize_grads(False)  # A source that has no tangent is then told from the others.

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor | None) -> tuple[torch.Tensor | None, ...]:
        are_wanted = context.needs_input_grad[2:]
        if gradient is None:
            return (None,) * len(context.needs_input_grad)
        return (
            None,
            None,
            *gradients(context.call, context.pulled, context.saved_tensors, are_wanted, gradient),
        )

    @staticmethod
    def jvp(context: Any, *tangents: torch.Tensor | None) -> torch.Tensor:
        with for_outer_tangents(context.saved_tensors) as primals:
            return tangent_of(context.call, context.pulled, primals, tangents[2:])

    @staticmethod
    def vmap(
        info: Any, axes: tuple[int | None, ...], call: Call, pulled: int, *tensors: torch.Tensor
    ) -> tuple[torch.Tensor, int]:
        return mapped(call, pulled, tensors, axes[2:], info.batch_size), 0


class _Untransformed(torch.autograd.Function):
    """With `setup_context`, which only `torch.func` needs, PyTorch inspects a signature at every call."""

    @staticmethod
    def forward(context: Any, *inputs: Any) -> torch.Tensor:
        result: torch.Tensor = inputs[0].run(*inputs)
        _Operation.setup_context(context, inputs, result)
        return result

    backward: Any = staticmethod(_Operation.backward)
    jvp: Any = staticmethod(_Operation.jvp)


def apply(call: Call, pulled: int, *tensors: torch.Tensor) -> torch.Tensor:
    if not is_tracked(*tensors) or torch._C._is_tracing():  # A trace can save our operator, but no function.
        return call.run(call, pulled, *tensors)
    function: Any = _Operation if torch._C._are_functorch_transforms_active() else _Untransformed
    result: torch.Tensor = function.apply(call, pulled, *tensors)
    return result

"""Recursive filters whose coefficients or states have gradients.

Every derivative of a filter is made of filters with the same poles, so our kernels compute them all.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..arrays.host import host_array
from ..arrays.kinds import ArrayLike
from ..engine.route import Entry
from .gradients import for_outer_tangents
from .running import sources_of, stand_in

# It is called with signals, their axis of time, a numerator and a denominator, and starts from rest.
FromRest = Callable[[Tensor, int, Tensor, Tensor], Tensor]


def _lagged_products(first: Tensor, second: Tensor, lags: int) -> Tensor:
    """Return the sum over all signals of ``first[n] * conj(second[n - lag])``, for each lag."""
    length = first.shape[-1]
    return torch.stack(
        [(first[..., lag:] * second[..., : max(0, length - lag)].conj()).sum() for lag in range(lags)]
    )


def _like(gradient: Tensor, source: Tensor) -> Tensor:
    return (gradient if source.is_complex() else gradient.real).to(source)


class _Ratio(torch.autograd.Function):
    """Filters signals along their last axis by the ratio of `b` to `a`."""

    @staticmethod
    def forward(from_rest: FromRest, x: Tensor, b: Tensor, a: Tensor) -> Tensor:
        return from_rest(x.detach(), -1, b.detach(), a.detach())

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        from_rest, *tensors = inputs
        context.filtered = partial(_Ratio.apply, from_rest)
        context.save_for_backward(*tensors, output)
        context.save_for_forward(*tensors, output)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        x, b, a, y = context.saved_tensors
        _, wants_x, wants_b, wants_a = context.needs_input_grad

        def transposed(numerator: Tensor) -> Tensor:
            result: Tensor = context.filtered(gradient.flip(-1), numerator.conj(), a.conj()).flip(-1)
            return result

        of_poles = transposed(a.new_ones(1)) if wants_b or wants_a else gradient
        return (
            None,
            _like(transposed(b), x) if wants_x else None,
            _like(_lagged_products(of_poles, x, len(b)), b) if wants_b else None,
            _like(-_lagged_products(of_poles, y, len(a)), a) if wants_a else None,
        )

    @staticmethod
    def jvp(context: Any, *tangents: Any) -> Any:
        _, of_x, of_b, of_a = tangents
        with for_outer_tangents(context.saved_tensors) as (x, b, a, y):
            return context.filtered(of_x, b, a) + context.filtered(x, of_b, a) - context.filtered(y, of_a, a)

    @staticmethod
    def vmap(
        info: Any, axes: tuple[int | None, ...], from_rest: FromRest, *tensors: Tensor
    ) -> tuple[Tensor, int]:
        filtered = partial(_Ratio.apply, from_rest)
        stacks = [
            tensor.expand(info.batch_size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
            for tensor, axis in zip(tensors, axes[1:], strict=True)
        ]
        if axes[2:] == (None, None):
            return filtered(stacks[0], *tensors[1:]), 0
        return torch.stack([filtered(*items) for items in zip(*stacks, strict=True)]), 0


def _overhang(x: Tensor, taps: Tensor, order: int) -> Tensor:
    """Return the `order` outputs of a convolution that follow the signal's end."""
    last = torch.nn.functional.pad(
        x[..., x.shape[-1] - min(order, x.shape[-1]) :], [max(0, order - x.shape[-1]), order]
    )
    return sum(
        (tap * last[..., order - lag : 2 * order - lag] for lag, tap in enumerate(taps)), last[..., order:]
    )


def _one_ratio(
    from_rest: FromRest, x: Tensor, b: Tensor, a: Tensor, states: Tensor | None
) -> tuple[Tensor, Tensor | None]:
    """SciPy's states are what earlier samples still add to the numerator's output, sample by sample."""
    filtered = partial(_Ratio.apply, from_rest)
    y = filtered(x, b, a)
    if states is None:
        return y, None
    length, order = x.shape[-1], states.shape[-1]
    added = torch.nn.functional.pad(states, [0, length])
    y = y + filtered(added[..., :length], a[:1], a)
    return y, added[..., length:] + _overhang(x, b / a[0], order) - _overhang(y, a / a[0], order)


def _as_tensor(values: ArrayLike, name: str, x: Tensor) -> Tensor:
    tensor = values if isinstance(values, Tensor) else torch.from_numpy(np.array(host_array(values, name)))
    return (tensor if tensor.is_floating_point() or tensor.is_complex() else tensor.double()).to(x.device)


@torch.compiler.disable  # type: ignore[untyped-decorator]
def learned(
    from_rest: Entry, from_states: Entry, x: Tensor, axis: int, zi: ArrayLike, *coefficients: ArrayLike
) -> Any:
    """Filter by sections, or by two polynomials, as those entries do."""
    given = [_as_tensor(each, "the filter", x) for each in coefficients]
    states = None if zi is None else _as_tensor(zi, "zi", x)
    # The entries check the shapes now, and each step's values as it runs.
    entry, arrays = (from_rest, [x]) if states is None else (from_states, [x, states])
    operation = entry.checked(sources_of(entry, arrays, 0), (axis, *map(stand_in, given))).operation
    dtype = getattr(torch, operation.result(*(tuple(each.shape) for each in arrays)).dtype.name)
    rows = x.to(dtype).movedim(axis, -1)
    time = axis % x.ndim - x.ndim
    states = None if states is None else states.to(dtype).movedim(time, -1)
    if len(given) == 2:
        b, a = (each.reshape(-1) for each in given)
        rows, states = _one_ratio(from_rest, rows, b, a, states)
    else:
        if not torch._C._are_functorch_transforms_active() and (given[0].reshape(-1, 6)[:, 3] != 1).any():
            raise ValueError("sos[:, 3] must be all ones")
        finals = []
        for place, section in enumerate(given[0].reshape(-1, 6)):
            rows, final = _one_ratio(
                from_rest, rows, section[:3], section[3:], None if states is None else states[place]
            )
            finals += [] if final is None else [final]
        states = torch.stack(finals) if finals else None
    y = rows.movedim(-1, axis)
    return y if states is None else (y, states.movedim(-1, time))

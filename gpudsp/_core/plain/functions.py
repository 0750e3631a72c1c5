"""The form of a frame function."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..frames.plan import Extras
from ..functions.evaluation import elementwise
from ..functions.graph import ELEMENTWISE, Graph, Node, Op
from ..functions.operation import OnEachFrame
from ..functions.plan import Axes, Ending, Input, has_frames, has_values
from .arithmetic import Parts, joined, parts_of, product, raised
from .borders import aligned
from .dispatch import Given, form
from .frames import filled, frame_counts
from .short_time import cutting_of, planned_spectra, synthesised
from .tables import constant


def _power(base: Tensor, exponent: Tensor) -> Tensor:
    """Under a root, zero has no gradient, as in our kernels."""
    is_flat = (base == 0) & (exponent > 0) & (exponent < 1)
    return torch.where(is_flat, 0, torch.where(is_flat, 1, base) ** exponent)


def _angle(imag: Tensor, real: Tensor) -> Tensor:
    return torch.atan2(imag, torch.where((real == 0) & (imag == 0), 1, real))


_LIKE_NUMPY = SimpleNamespace(
    **{name: getattr(torch, name) for name in ("abs", "exp", "log", "log1p", "tanh", "sin", "cos")},
    **{name: getattr(torch, name) for name in ("minimum", "maximum", "where")},
    sqrt=lambda values: raised(values, 0.5),
    power=_power,
    arctan2=_angle,
)
_FUNCTIONS = elementwise(_LIKE_NUMPY)
_REDUCTIONS: dict[Op, Callable[..., Tensor]] = {Op.SUM: torch.sum, Op.MIN: torch.amin, Op.MAX: torch.amax}


class _Leaves(NamedTuple):
    """What a graph reads. Each broadcasts to (..., frames, values), unless it is a matrix."""

    spectra: Sequence[Parts]
    inputs: Sequence[Parts]
    numbers: Sequence[float]
    frame_counts: Tensor
    n_fft: int


def _by_frames(given: Input, values: Tensor | None, like: Tensor) -> Parts:
    if values is None:
        assert given.table is not None
        table = given.table.values()
        parts = Parts(constant(table.real, like), constant(table.imag, like))
    else:
        parts = parts_of(values)
    if given.axes == Axes.MATRIX:
        return parts
    if not has_frames(given.axes):
        parts = Parts(*(each.unsqueeze(-1) for each in parts))
    return Parts(
        *(each.transpose(-1, -2) if has_values(given.axes) else each.unsqueeze(-1) for each in parts)
    )


def _later(values: Tensor, shift: int, counts: Tensor) -> Tensor:
    """Return the frames `shift` later, or the nearest of the signal's own."""
    if not shift:
        return values
    frames = torch.arange(values.shape[-2], device=values.device).unsqueeze(-1)
    places = torch.minimum(frames + shift, torch.minimum(counts - 1, frames.max())).clamp(min=0)
    values, places = torch.broadcast_tensors(values, places)  # type: ignore[no-untyped-call]
    return values.gather(-2, places)


def _leaf(node: Node, leaves: _Leaves) -> Tensor:
    if node.op == Op.BIN:
        return leaves.spectra[node.detail[0]][node.detail[1]]
    if node.op == Op.INPUT:
        number, part, shift = node.detail
        return _later(leaves.inputs[number][part], shift, leaves.frame_counts)
    if node.op == Op.IS_REAL_BIN:
        return constant(2 * np.arange(node.size) % leaves.n_fft == 0, leaves.spectra[0].real)
    if node.op == Op.FRAME_COUNT:
        return leaves.frame_counts.clamp(min=1)
    value = leaves.numbers[node.detail[0]] if node.op == Op.NUMBER else node.detail[0]
    return constant([value], leaves.spectra[0].real)


def _across(node: Node, x: Tensor, leaves: _Leaves) -> Tensor:
    if node.op == Op.RUNNING_SUM:
        return x.cumsum(-1)
    if node.op in (Op.SLICE, Op.SPREAD):
        start, step = node.detail
        if node.op == Op.SLICE:
            return x.index_select(-1, start + step * torch.arange(node.size, device=x.device))
        count = int(x.shape[-1])
        sources = np.full(node.size, count)
        sources[start + step * np.arange(count)] = np.arange(count)
        return torch.nn.functional.pad(x, [0, 1]).index_select(-1, constant(sources, x).long())
    if node.op == Op.PRODUCT:
        number, part, is_transposed = node.detail
        matrix = leaves.inputs[number][part]
        return product(x, matrix.T if is_transposed else matrix)
    return _REDUCTIONS[node.op](x, -1, keepdim=True)


def _evaluated(graph: Graph, leaves: _Leaves) -> list[Tensor]:
    values: list[Tensor] = []
    for node in graph.nodes:
        operands = [values[operand] for operand in node.operands]
        if node.op in ELEMENTWISE:
            value = _FUNCTIONS[node.op](*operands)
        else:
            value = _across(node, operands[0], leaves) if operands else _leaf(node, leaves)
        values.append(value.to(leaves.spectra[0].real.dtype).expand(*[-1] * (value.ndim - 1), node.size))
    return [values[result] for result in graph.results]


@form.register
def _on_each_frame(operation: OnEachFrame, x: Tensor, given: Given) -> Tensor:
    plan, sources = operation.plan, operation.named((x, *given.others))
    cutting = cutting_of(plan.analysis.framing)
    lengths = None if sources.lengths is None else aligned(sources.lengths, x)
    spectra = [
        planned_spectra(signal, plan.analysis, Extras(lengths, constant(np.frombuffer(window), x)))
        for signal, window in zip(sources.signals, plan.windows, strict=True)
    ]
    inputs = [
        _by_frames(each, values, x) for each, values in zip(operation.inputs, sources.inputs, strict=True)
    ]
    rows = torch.full([1], x.shape[-1], dtype=torch.int64, device=x.device)
    counts = frame_counts(rows if lengths is None else lengths, cutting).unsqueeze(-1)
    parts = _evaluated(plan.graph, _Leaves(spectra, inputs, operation.numbers, counts, cutting.width))

    # A result has the whole batch and every frame, whatever the function read.
    batched = [each.real for each in spectra]
    batched += [
        values.real for each, values in zip(operation.inputs, inputs, strict=True) if each.axes != Axes.MATRIX
    ]
    whole = sum(torch.zeros_like(each[..., :1]) for each in batched)
    parts = [filled(part + whole, cutting, lengths, 0) for part in parts]
    if plan.synthesis:
        return synthesised(Parts(*parts), plan.synthesis, cutting.before, x.shape[-1], lengths)
    parts = [part.sum(-2) if plan.ending == Ending.SUM else part.transpose(-1, -2) for part in parts]
    if not has_values(operation.axes):
        parts = [part.select(-1 if plan.ending == Ending.SUM else -2, 0) for part in parts]
    return joined(Parts(*parts)) if plan.graph.is_complex else parts[0]

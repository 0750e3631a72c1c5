"""Evaluates a graph by array operations, on a block of frames."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays.kinds import Array, DType
from .graph import ELEMENTWISE, Graph, Node, Op


class Block(NamedTuple):
    """What a graph's leaves read. Arrays are (..., frames, values), or broadcast to that."""

    spectra: Sequence[Array]
    read: Callable[[int, int], Array]  # It gives an input by its number, so many frames later.
    numbers: Sequence[float]
    frame_count: int
    n_fft: int


def elementwise(xp: Any) -> dict[Op, Callable[..., Array]]:
    like_numpy = (Op.ABS, Op.SQRT, Op.EXP, Op.LOG, Op.LOG1P, Op.TANH, Op.SIN, Op.COS, Op.MINIMUM, Op.MAXIMUM)
    return {op: getattr(xp, op) for op in like_numpy} | {
        Op.COPY: lambda a: a,
        Op.NEGATE: lambda a: -a,
        Op.ADD: lambda a, b: a + b,
        Op.SUBTRACT: lambda a, b: a - b,
        Op.MULTIPLY: lambda a, b: a * b,
        Op.DIVIDE: lambda a, b: a / b,
        Op.CHAIN: lambda a, b: xp.where((a == 0) | (b == 0), 0, a * b),
        Op.SQUARES: lambda a, b: a * a + b * b,
        Op.POW: xp.power,
        # Backends differ in the sign that they give to a zero, and adding zero removes it.
        Op.ANGLE: lambda re, im: xp.arctan2(im + 0.0, re + 0.0),
        Op.LESS: lambda a, b: a < b,
        Op.LESS_EQUAL: lambda a, b: a <= b,
        Op.EQUAL: lambda a, b: a == b,
        Op.WHERE: lambda holds, a, b: xp.where(holds != 0, a, b),
    }


def _part(values: Array, which: int) -> Array:
    return values.imag if which else values.real


def _leaf(xp: Any, node: Node, block: Block, real: DType) -> Array:
    if node.op == Op.BIN:
        return _part(block.spectra[node.detail[0]], node.detail[1])
    if node.op == Op.INPUT:
        number, part, shift = node.detail
        return _part(block.read(number, shift), part)
    if node.op == Op.IS_REAL_BIN:
        return 2 * xp.arange(node.size) % block.n_fft == 0
    if node.op == Op.FRAME_COUNT:
        return xp.zeros(1, real) + block.frame_count
    return xp.zeros(1, real) + (block.numbers[node.detail[0]] if node.op == Op.NUMBER else node.detail[0])


def _places(detail: Sequence[int], count: int) -> slice:
    start, step = detail
    stop = start + count * step
    return slice(start, stop if stop >= 0 else None, step)


def _across(xp: Any, node: Node, x: Array, block: Block) -> Array:
    if node.op == Op.RUNNING_SUM:
        return xp.cumsum(x, axis=-1)
    if node.op == Op.SLICE:
        return x[..., _places(node.detail, node.size)]
    if node.op == Op.SPREAD:
        spread = xp.zeros((*x.shape[:-1], node.size), x.dtype)
        spread[..., _places(node.detail, x.shape[-1])] = x
        return spread
    if node.op == Op.PRODUCT:
        number, part, is_transposed = node.detail
        matrix = _part(block.read(number, 0), part)
        return xp.ascontiguousarray(x) @ xp.ascontiguousarray(matrix.T if is_transposed else matrix)
    return getattr(x, node.op)(axis=-1, keepdims=True)


def evaluated(xp: Any, graph: Graph, block: Block, real: DType) -> Array:
    """Return the result, which broadcasts to (..., frames, values)."""
    functions = elementwise(xp)
    last_uses = {operand: number for number, node in enumerate(graph.nodes) for operand in node.operands}
    values: dict[int, Array] = {}
    with np.errstate(all="ignore"):
        for number, node in enumerate(graph.nodes):
            operands = [values[operand] for operand in node.operands]
            if node.op in ELEMENTWISE:
                value = functions[node.op](*operands)
            else:
                value = _across(xp, node, operands[0], block) if operands else _leaf(xp, node, block, real)
            value = value.astype(real, copy=False)
            is_whole = value.shape[-1] == node.size
            values[number] = value if is_whole else xp.broadcast_to(value, (*value.shape[:-1], node.size))
            for operand in node.operands:
                if last_uses[operand] == number and operand not in graph.results:
                    values.pop(operand, None)
    if not graph.is_complex:
        return values[graph.results[0]]
    re, im = map(values.__getitem__, graph.results)
    result = xp.empty(np.broadcast_shapes(re.shape, im.shape), np.result_type(real, np.complex64))
    result.real[...], result.imag[...] = re, im
    return result

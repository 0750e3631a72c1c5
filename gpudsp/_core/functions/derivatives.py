"""The chain rule on a graph, from its results back to its leaves.

Gradients are multiplied by `Op.CHAIN`, so a branch that `where` did not choose gives zero, whatever it
holds. The root, the logarithm, the powers and the angle have no slope at zero, and so silence gives no NaN.
"""

from collections.abc import Callable, Sequence

from .graph import ELEMENTWISE, Draft, Graph, Node, Op, Term

Slope = Callable[..., Sequence[Term | float | None]]  # It takes the node and its operands.


def _unless_zero(x: Term, slope: Term) -> Term:
    return x.choose(slope, 0)


def _share_of_the_first(wins: Term, a: Term, b: Term) -> tuple[Term, Term]:
    """A tie is shared equally, as in PyTorch."""
    share = wins + a.apply(Op.EQUAL, b) * 0.5
    return share, 1 - share


def _of_an_angle(_: Term, re: Term, im: Term) -> tuple[Term, Term]:
    power = re.apply(Op.SQUARES, im)
    return _unless_zero(power, -im / power), _unless_zero(power, re / power)


def _of_a_power(y: Term, base: Term, exponent: Term) -> tuple[Term, Term]:
    at_zero = exponent.apply(Op.EQUAL, 1)
    return base.choose(exponent * y / base, at_zero), _unless_zero(base, y * base.apply(Op.LOG))


_SLOPES: dict[Op, Slope] = {
    Op.COPY: lambda y, a: (1,),
    Op.NEGATE: lambda y, a: (-1,),
    Op.ABS: lambda y, a: ((-a).apply(Op.LESS, 0) - a.apply(Op.LESS, 0),),
    Op.SQRT: lambda y, a: (_unless_zero(y, 0.5 / y),),
    Op.EXP: lambda y, a: (y,),
    Op.LOG: lambda y, a: (_unless_zero(a, 1 / a),),
    Op.LOG1P: lambda y, a: (1 / (a + 1),),
    Op.TANH: lambda y, a: (1 - y * y,),
    Op.SIN: lambda y, a: (a.apply(Op.COS),),
    Op.COS: lambda y, a: (-a.apply(Op.SIN),),
    Op.ADD: lambda y, a, b: (1, 1),
    Op.SUBTRACT: lambda y, a, b: (1, -1),
    Op.MULTIPLY: lambda y, a, b: (b, a),
    Op.DIVIDE: lambda y, a, b: (1 / b, -y * (1 / b)),
    Op.SQUARES: lambda y, a, b: (a + a, b + b),
    Op.POW: _of_a_power,
    Op.ANGLE: _of_an_angle,
    Op.MINIMUM: lambda y, a, b: _share_of_the_first(a.apply(Op.LESS, b), a, b),
    Op.MAXIMUM: lambda y, a, b: _share_of_the_first(b.apply(Op.LESS, a), a, b),
    Op.WHERE: lambda y, holds, a, b: (None, holds.choose(1, 0), holds.choose(0, 1)),
    **dict.fromkeys([Op.LESS, Op.LESS_EQUAL, Op.EQUAL], lambda y, a, b: (None, None)),
}


def _along_a_slope(gradient: Term, slope: Term | float, size: int, operand: Term) -> Term:
    """Return an operand's share of the gradient of an elementwise node of `size` values."""
    if isinstance(slope, Term):
        gradient = gradient.apply(Op.CHAIN, slope)
    elif slope < 0:
        gradient = -gradient
    if operand.size == size:
        return gradient
    return gradient * size if gradient.size == 1 else gradient.reduced(Op.SUM)


def _back_across(gradient: Term, y: Term, operand: Term) -> Term:
    """Return the gradient of the operand of a node that is not elementwise."""
    op, size, _, detail = y.node
    if op == Op.SUM:
        return gradient
    if op in (Op.MIN, Op.MAX):
        is_extreme = operand.apply(Op.EQUAL, y)
        return is_extreme.choose(gradient / is_extreme.reduced(Op.SUM), 0)
    if op == Op.PRODUCT:
        number, part, is_transposed = detail
        return gradient.widened(size).across(op, operand.size, number, part, not is_transposed)
    opposite = {Op.SLICE: Op.SPREAD, Op.SPREAD: Op.SLICE}[op]
    return gradient.widened(size).across(opposite, operand.size, *detail)


def gradients(draft: Draft, graph: Graph, of_results: Sequence[Term]) -> dict[int, Term]:
    """Return the gradient of each node that has one, by its number. The draft must begin with the graph.

    A gradient of one value stands for all of its node's.
    """
    found: dict[int, Term] = {}

    def add(number: int, share: Term) -> None:
        found[number] = found[number] + share if number in found else share

    for number, gradient in zip(graph.results, of_results, strict=True):
        add(number, gradient)
    for number in reversed(range(len(graph.nodes))):
        node, y = graph.nodes[number], Term(draft, number)
        if number not in found or not node.operands:
            continue
        operands = [Term(draft, operand) for operand in node.operands]
        if node.op not in ELEMENTWISE:
            add(operands[0].number, _back_across(found[number], y, operands[0]))
            continue
        for operand, slope in zip(operands, _SLOPES[node.op](y, *operands), strict=True):
            if slope is not None:
                add(operand.number, _along_a_slope(found[number], slope, node.size, operand))
    return found


def of_leaf(draft: Draft, found: dict[int, Term], leaf: Node) -> Term:
    """Return the gradient of a leaf, which is zero if the result does not depend on it."""
    return found.get(draft.add(*leaf).number) or draft.literal(0)

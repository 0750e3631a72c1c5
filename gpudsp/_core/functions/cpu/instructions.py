"""Turns a graph into the instructions of kernels/cpu/functions/interpreter.h, and gives each its memory.

An instruction works on all the values of one frame, a vector of lanes at a time. Nodes share memory once they
are no longer needed, so that a frame's work stays in the first cache.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...maths.factors import ceil_div
from ...targets.structs import DOUBLE, INT64, Repeated, Struct, pack_array
from ..graph import ELEMENTWISE, Graph, Node, Op
from ..plan import InputLayout

INSTRUCTION = Struct(
    "Instruction",
    op=INT64,
    size=INT64,
    target=INT64,
    operands=Repeated(INT64, 4),
    operand_sizes=Repeated(INT64, 4),
    detail=Repeated(INT64, 3),
    literal=DOUBLE,
    tile=INT64,
)

# These do a node and one of its operands in one pass. Each has the node's op, the operand's, and the places
# where that may stand. The instruction reads the operand's operands, and then the node's others.
_FUSED = {
    "magnitude": (Op.SQRT, Op.SQUARES, (0,)),
    "multiply_add": (Op.ADD, Op.MULTIPLY, (0, 1)),
    "divide_by_sum": (Op.DIVIDE, Op.ADD, (1,)),
    "where_less": (Op.WHERE, Op.LESS, (0,)),
    "sum_of_products": (Op.SUM, Op.MULTIPLY, (0,)),
    "sum_of_logs": (Op.SUM, Op.LOG, (0,)),
}
_OP_NUMBERS = {op: number for number, op in enumerate([*Op, *_FUSED])}
_TILE_FRAMES = 16  # kernels/cpu/functions/inputs.h has the same number.


class Instructions(NamedTuple):
    packed: list[bytes]
    steady: int  # So many at their start need not run again for a signal's later frames.
    reals: int  # They work in so much memory.
    spectra: list[int]  # The real and the imaginary part of each signal's spectrum must be put there.
    results: list[int]


class _Memory:
    def __init__(self, lanes: int) -> None:
        self._lanes, self.reals = lanes, 0
        self._free: dict[int, list[int]] = defaultdict(list)

    def padded(self, size: int) -> int:
        return ceil_div(size, self._lanes) * self._lanes

    def take(self, size: int) -> int:
        if free := self._free[self.padded(size)]:
            return free.pop()
        place, self.reals = self.reals, self.reals + self.padded(size)
        return place

    def give_back(self, place: int, size: int) -> None:
        self._free[self.padded(size)].append(place)


def _which_vary(graph: Graph, layouts: Sequence[InputLayout]) -> list[bool]:
    vary: list[bool] = []
    for op, _, operands, detail in graph.nodes:
        reads_the_frame = op == Op.BIN or (op == Op.INPUT and layouts[detail[0]].varies)
        vary.append(reads_the_frame or any(map(vary.__getitem__, operands)))
    return vary


def _fused(graph: Graph, vary: list[bool]) -> dict[int, Node]:
    """Return the nodes that need an instruction, by their numbers."""
    uses = Counter([*graph.results, *(operand for node in graph.nodes for operand in node.operands)])
    nodes = dict(enumerate(graph.nodes))
    for number, node in enumerate(graph.nodes):
        for name, (outer, inner, places) in _FUSED.items():
            for place in places if node.op == outer else ():
                operand, others = node.operands[place], node.operands[:place] + node.operands[place + 1 :]
                is_own = uses[operand] == 1 and vary[operand] and nodes[number] is node
                if is_own and nodes[operand].op == inner:
                    nodes[number] = node._replace(op=name, operands=nodes.pop(operand).operands + others)  # type: ignore[arg-type]
    return nodes


def _packed(graph: Graph, node: Node, target: int, order: dict[int, int], tile: int) -> bytes:
    is_literal = node.op == Op.LITERAL
    return INSTRUCTION.pack(
        op=_OP_NUMBERS[node.op],
        size=node.size,
        target=target,
        operands=pack_array(INT64, [order[operand] for operand in node.operands]),
        operand_sizes=pack_array(INT64, [graph.nodes[operand].size for operand in node.operands]),
        detail=b"" if is_literal else pack_array(INT64, node.detail),
        literal=node.detail[0] if is_literal else 0,
        tile=tile,
    )


def instructions(
    graph: Graph, layouts: Sequence[InputLayout], signals: int, bins: int, lanes: int
) -> Instructions:
    memory, vary = _Memory(lanes), _which_vary(graph, layouts)
    nodes, spectra = _fused(graph, vary), [memory.take(bins) for _ in range(2 * signals)]
    places = {
        number: spectra[2 * node.detail[0] + node.detail[1]] if node.op == Op.BIN else memory.take(node.size)
        for number, node in nodes.items()
        if node.op == Op.BIN or not vary[number]
    }
    tiles = {
        number: memory.take(_TILE_FRAMES * memory.padded(node.size))
        for number, node in nodes.items()
        if node.op == Op.INPUT and vary[number] and not layouts[node.detail[0]].step
    }
    # What must outlast a frame now has its memory, and the rest may share theirs.
    steady = len(places)
    last_uses = {each: number for number, node in nodes.items() for each in node.operands}
    for number, node in nodes.items():
        if number in places:
            continue
        ending = {each for each in node.operands if vary[each] and last_uses[each] == number} - {
            *graph.results
        }
        # An elementwise result may take its operand's place, which is in the cache already.
        is_in_place = graph.nodes[number].op in ELEMENTWISE
        if not is_in_place:
            places[number] = memory.take(node.size)
        for operand in sorted(ending):
            memory.give_back(places[operand], graph.nodes[operand].size)
        if is_in_place:
            places[number] = memory.take(node.size)
    order = {number: position for position, number in enumerate(places)}
    packed = [
        _packed(graph, nodes[number], place, order, tiles.get(number, 0)) for number, place in places.items()
    ]
    return Instructions(packed, steady, memory.reals, spectra, [order[each] for each in graph.results])

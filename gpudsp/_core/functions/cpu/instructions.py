"""Turns a graph into the instructions of kernels/cpu/functions/interpreter.h, and gives each its memory.

An instruction works on all the values of one frame, a vector of lanes at a time. Nodes share memory once they
are no longer needed, so that a frame's work stays in the first cache.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...maths.factors import ceil_div
from ...targets.structs import DOUBLE, INT64, Repeated, Struct, pack_array
from ..graph import Graph, Node, Op
from ..plan import InputLayout

INSTRUCTION = Struct(
    "Instruction",
    op=INT64,
    size=INT64,
    target=INT64,
    operands=Repeated(INT64, 3),
    operand_sizes=Repeated(INT64, 3),
    detail=Repeated(INT64, 3),
    literal=DOUBLE,
    tile=INT64,
)
_OP_NUMBERS = {op: number for number, op in enumerate(Op)}
_TILE_FRAMES = 16  # kernels/cpu/functions/inputs.h has the same number.


class Instructions(NamedTuple):
    steady: list[bytes]  # These give the same in all the frames of a signal, and so run once for each.
    varying: list[bytes]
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


def _packed(graph: Graph, node: Node, target: int, places: dict[int, int], tile: int) -> bytes:
    is_literal = node.op == Op.LITERAL
    return INSTRUCTION.pack(
        op=_OP_NUMBERS[node.op],
        size=node.size,
        target=target,
        operands=pack_array(INT64, [places[operand] for operand in node.operands]),
        operand_sizes=pack_array(INT64, [graph.nodes[operand].size for operand in node.operands]),
        detail=b"" if is_literal else pack_array(INT64, node.detail),
        literal=node.detail[0] if is_literal else 0,
        tile=tile,
    )


def instructions(
    graph: Graph, layouts: Sequence[InputLayout], signals: int, bins: int, lanes: int
) -> Instructions:
    memory, vary, last_uses = _Memory(lanes), _which_vary(graph, layouts), graph.last_uses()
    spectra = [memory.take(bins) for _ in range(2 * signals)]
    # What must outlast a frame takes its memory first, so that it shares none.
    places = {number: memory.take(node.size) for number, node in enumerate(graph.nodes) if not vary[number]}
    tiles = {
        number: memory.take(_TILE_FRAMES * memory.padded(node.size))
        for number, node in enumerate(graph.nodes)
        if node.op == Op.INPUT and vary[number] and not layouts[node.detail[0]].step
    }
    steady: list[bytes] = []
    varying: list[bytes] = []
    for number, node in enumerate(graph.nodes):
        if node.op == Op.BIN:
            places[number] = spectra[2 * node.detail[0] + node.detail[1]]
            continue
        if vary[number]:
            places[number] = memory.take(node.size)
        packed = _packed(graph, node, places[number], places, tiles.get(number, 0))
        (varying if vary[number] else steady).append(packed)
        for operand in set(node.operands):
            if vary[operand] and last_uses.get(operand) == number:
                memory.give_back(places[operand], graph.nodes[operand].size)
    return Instructions(steady, varying, memory.reals, spectra, [places[each] for each in graph.results])

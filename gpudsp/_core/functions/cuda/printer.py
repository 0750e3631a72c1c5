"""Prints a graph as the body of a CUDA function, in terms of kernels/cuda/functions/frame.cuh.

The team sweeps over a vector once for each depth of the nodes that read across it, such as sums. Each sweep
computes again what it needs from the bins, which stay in registers. Only a vector that other threads must see
is kept, in shared memory.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ...maths.factors import ceil_div
from ..graph import ELEMENTWISE, REDUCTIONS, Graph, Node, Op

_MADE_IN_MEMORY = (Op.RUNNING_SUM, Op.PRODUCT)
_COMBINE = {Op.SUM: "add", Op.MIN: "minimum", Op.MAX: "maximum"}
_IDENTITY = {Op.SUM: "0", Op.MIN: "infinity()", Op.MAX: "-infinity()"}
_ALIGNMENT = 4


class Printer:
    def __init__(self, graph: Graph, bins: int) -> None:
        self._graph, self._nodes, self._bins = graph, graph.nodes, bins
        self._depths: list[int] = []
        for node in graph.nodes:
            deepest = max(map(self._depths.__getitem__, node.operands), default=0)
            self._depths.append(deepest + self._waits_for_the_team(node))
        self._places: dict[int, int] = {}  # These say where each kept node lies in the team's memory.
        self.kept_reals = 0
        for number in self._kept():
            self._places[number] = self.kept_reals
            self.kept_reals += ceil_div(graph.nodes[number].size, _ALIGNMENT) * _ALIGNMENT

    def _waits_for_the_team(self, node: Node) -> bool:
        """Every thread has a lone value, and so can spread it by itself."""
        if not node.operands or node.op in ELEMENTWISE:
            return False
        return node.op != Op.SPREAD or self._nodes[node.operands[0]].size > 1

    def _kept(self) -> list[int]:
        uses, kept = Counter(operand for node in self._nodes for operand in node.operands), set()
        for number, node in enumerate(self._nodes):
            if node.op in _MADE_IN_MEMORY:
                kept.add(number)
            # Computed again, a value might round otherwise, and no longer equal the maximum that it gave.
            is_compared = node.op in (Op.MIN, Op.MAX) and uses[node.operands[0]] > 1
            if is_compared or (self._waits_for_the_team(node) and node.op not in REDUCTIONS):
                kept.add(node.operands[0])
        return sorted(kept)

    def lines(self) -> list[str]:
        lines = ["frame.sync();"] if self._places else []  # The last frame's readers must be done.
        for depth in range(max(self._depths) + 1):
            lines += self._lone_values(depth) + self._sweeps(depth)
        results = self._graph.results
        give = f"frame.give(i, slot, {', '.join(f'v{number}' for number in results)});"
        return lines + self._sweep(self._graph.size, results, [give], max(self._depths) + 1)

    def _lone_values(self, depth: int) -> list[str]:
        return [
            f"const Real v{number} = {self._expression(number, '0', depth)};"
            for number, node in enumerate(self._nodes)
            if node.size == 1 and self._depths[number] == depth and node.op not in REDUCTIONS
        ]

    def _sweeps(self, depth: int) -> list[str]:
        """Return the lines that feed the nodes of the next depth."""
        reads: dict[int, list[int]] = defaultdict(list)
        ends: dict[int, list[str]] = defaultdict(list)
        before, after = [], []
        for number, place in self._places.items():
            node = self._nodes[number]
            if self._depths[number] == depth and node.op not in _MADE_IN_MEMORY:
                reads[node.size].append(number)
                ends[node.size].append(f"frame.kept({place})[i] = v{number};")
                after = ["frame.sync();"]
        for number, node in enumerate(self._nodes):
            if self._depths[number] != depth + 1 or node.op not in (*REDUCTIONS, *_MADE_IN_MEMORY):
                continue
            (operand,) = node.operands
            size = self._nodes[operand].size
            if node.op in _MADE_IN_MEMORY:
                arguments = (self._places[operand], size, self._places[number], node.size, *node.detail)
                after.append(f"frame.{node.op}({', '.join(str(int(each)) for each in arguments)});")
                continue
            before.append(f"Real v{number} = {_IDENTITY[node.op]};")
            reads[size].append(operand)
            ends[size].append(f"v{number} = elementwise::{_COMBINE[node.op]}(v{number}, v{operand});")
            after.append(f"v{number} = frame.{node.op}(v{number});")
        sweeps = [line for size in reads for line in self._sweep(size, reads[size], ends[size], depth)]
        return before + sweeps + after

    def _sweep(self, size: int, reads: Iterable[int], ends: list[str], depth: int) -> list[str]:
        needed, statements = set(reads), []
        for number in range(max(needed), -1, -1):
            node = self._nodes[number]
            if number in needed and node.size > 1:
                statements.append(f"const Real v{number} = {self._expression(number, 'i', depth)};")
                if node.op in ELEMENTWISE and not self._is_in_memory(number, depth):
                    needed.update(node.operands)
        loop = "each_bin(" if size == self._bins else f"each({size}, "
        body = [f"  {line}" for line in (*reversed(statements), *ends)]
        return [f"frame.{loop}[&](int i, int slot) {{", *body, "});"]

    def _is_in_memory(self, number: int, depth: int) -> bool:
        is_made_there = self._nodes[number].op in _MADE_IN_MEMORY
        return is_made_there or (number in self._places and self._depths[number] < depth)

    def _expression(self, number: int, index: str, depth: int) -> str:
        op, _, operands, detail = self._nodes[number]
        if self._is_in_memory(number, depth):
            return f"frame.kept({self._places[number]})[{index}]"
        if op in ELEMENTWISE:
            return f"elementwise::{op}({', '.join(f'v{operand}' for operand in operands)})"
        if op == Op.LITERAL:
            return f"Real({float(detail[0])!r})"
        if op == Op.SLICE:
            return f"frame.kept({self._places[operands[0]]})[{detail[0]} + {detail[1]} * {index}]"
        if op == Op.SPREAD and self._nodes[operands[0]].size == 1:
            return f"{index} == {detail[0]} ? v{operands[0]} : Real(0)"
        if op == Op.SPREAD:
            detail = (self._places[operands[0]], self._nodes[operands[0]].size, *detail)
        if op == Op.INPUT:
            return f"frame.template input<{detail[0]}>({detail[1]}, {detail[2]}, {index})"
        place = {Op.BIN: ["slot"], Op.NUMBER: [], Op.FRAME_COUNT: []}.get(op, [index])
        return f"frame.{op}({', '.join([*map(str, detail), *place])})"

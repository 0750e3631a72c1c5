"""The mathematics of one frame, as a list of nodes. Each node is a vector of real values, or one value."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import NamedTuple

from ..stored import stored_as


class Op(StrEnum):
    """What a node computes. Exported programs hold these names, and the CPU's interpreter has their order."""

    # These are leaves. A `part` is 0 for the real one, and 1 for the imaginary.
    BIN = auto()  # The detail is (signal, part).
    INPUT = auto()  # The detail is (input, part, shift). It reads the frame `shift` later, or the nearest.
    NUMBER = auto()  # The detail is the place among the call's numbers.
    LITERAL = auto()  # The detail is the value.
    IS_REAL_BIN = auto()  # It is 1 for the bins that are their own mirror images.
    FRAME_COUNT = auto()

    # These work value by value, as kernels/common/functions/elementwise.h defines them.
    COPY = auto()
    NEGATE = auto()
    ABS = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    LOG1P = auto()
    TANH = auto()
    SIN = auto()
    COS = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    CHAIN = auto()  # It is a product in which zero times anything is zero, for the chain rule.
    SQUARES = auto()  # It is the sum of its operands' squares.
    POW = auto()
    ANGLE = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    WHERE = auto()

    # These read across their one operand.
    SUM = auto()
    MIN = auto()
    MAX = auto()
    RUNNING_SUM = auto()
    SLICE = auto()  # The detail is (start, step).
    SPREAD = auto()  # It puts values where such a slice would take them, among zeros.
    PRODUCT = auto()  # It multiplies by a matrix. The detail is (input, part, whether that is transposed).


_IN_ORDER = list(Op)
ELEMENTWISE = frozenset(_IN_ORDER[_IN_ORDER.index(Op.COPY) : _IN_ORDER.index(Op.SUM)])
REDUCTIONS = frozenset([Op.SUM, Op.MIN, Op.MAX])


@stored_as("node")
class Node(NamedTuple):
    op: Op
    size: int  # An operand of size 1 serves every value of an elementwise node.
    operands: tuple[int, ...] = ()  # These number earlier nodes.
    detail: tuple[int, ...] = ()


@stored_as("graph")
class Graph(NamedTuple):
    nodes: tuple[Node, ...]
    results: tuple[int, ...]  # These number the result's real part, and any imaginary one.

    @property
    def size(self) -> int:
        return self.nodes[self.results[0]].size

    @property
    def is_complex(self) -> bool:
        return len(self.results) == 2

    def reads_signal(self, signal: int) -> bool:
        return any(node.op == Op.BIN and node.detail[0] == signal for node in self.nodes)


class Draft:
    """A graph that is being built. Equal nodes are made only once."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self.nodes = list(nodes)
        self._numbers = {node: number for number, node in enumerate(self.nodes)}

    def add(self, op: Op, size: int, operands: tuple[int, ...] = (), detail: tuple[int, ...] = ()) -> "Term":
        node = Node(op, size, operands, detail)
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return Term(self, number)

    def literal(self, value: float) -> "Term":
        return self.add(Op.LITERAL, 1, (), (value,))  # type: ignore[arg-type]

    def finished(self, results: Iterable["Term"], size: int) -> Graph:
        """Return the graph of these `results`, each of `size` values, and of only what they need."""
        numbers = [result.widened(size).number for result in results]
        needed = set(numbers)
        for number in range(max(numbers), -1, -1):
            if number in needed:
                needed.update(self.nodes[number].operands)
        if len(needed) == len(self.nodes):
            return Graph(tuple(self.nodes), tuple(numbers))
        new = {old: number for number, old in enumerate(sorted(needed))}
        kept = map(self.nodes.__getitem__, new)
        nodes = [Node(op, size, tuple(map(new.__getitem__, old)), detail) for op, size, old, detail in kept]
        return Graph(tuple(nodes), tuple(map(new.__getitem__, numbers)))


class Term:
    """A node of a draft, with Python's operators."""

    __slots__ = ("draft", "number", "size")

    def __init__(self, draft: Draft, number: int) -> None:
        self.draft, self.number, self.size = draft, number, draft.nodes[number].size

    @property
    def node(self) -> Node:
        return self.draft.nodes[self.number]

    def apply(self, op: Op, *others: "Term | float") -> "Term":
        """Return an elementwise node, whose first operand this is."""
        size, operands = self.size, [self.number]
        for other in others:
            term = other if isinstance(other, Term) else self.draft.literal(other)
            size = max(size, term.size)
            operands.append(term.number)
        return self.draft.add(op, size, tuple(operands))

    def across(self, op: Op, size: int, *detail: int) -> "Term":
        return self.draft.add(op, size, (self.number,), detail)

    def reduced(self, op: Op) -> "Term":
        return self if self.size == 1 else self.across(op, 1)

    def widened(self, size: int) -> "Term":
        return self if self.size == size else self.across(Op.COPY, size)

    def choose(self, if_true: "Term | float", if_false: "Term | float") -> "Term":
        return self.apply(Op.WHERE, if_true, if_false)

    def __neg__(self) -> "Term":
        return self.apply(Op.NEGATE)

    def __add__(self, other: "Term | float") -> "Term":
        return self.apply(Op.ADD, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self.apply(Op.SUBTRACT, other)

    def __rsub__(self, other: float) -> "Term":
        return self.draft.literal(other) - self

    def __mul__(self, other: "Term | float") -> "Term":
        return self.apply(Op.MULTIPLY, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return self.apply(Op.DIVIDE, other)

    def __rtruediv__(self, other: float) -> "Term":
        return self.draft.literal(other) / self

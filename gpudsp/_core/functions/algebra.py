"""The functions of real and complex values, in terms of a graph's real nodes."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .graph import Op, Term


class Parts(NamedTuple):
    re: Term
    im: Term | None = None  # It is None for a real value.

    @property
    def present(self) -> tuple[Term, ...]:
        return (self.re,) if self.im is None else (self.re, self.im)

    @property
    def imaginary(self) -> Term:
        return self.im or self.re.draft.literal(0)

    def each(self, function: Callable[[Term], Term]) -> "Parts":
        return Parts(function(self.re), self.im and function(self.im))


def _root_of_a_square(a: Parts) -> Term | None:
    node = a.re.node
    is_a_square = not a.im and node.op == Op.MULTIPLY and node.operands[0] == node.operands[1]
    return Term(a.re.draft, node.operands[0]) if is_a_square else None


def add(a: Parts, b: Parts) -> Parts:
    if (first := _root_of_a_square(a)) and (second := _root_of_a_square(b)):
        return Parts(first.apply(Op.SQUARES, second))
    return Parts(a.re + b.re, a.im + b.im if a.im and b.im else a.im or b.im)


def negative(a: Parts) -> Parts:
    return a.each(Term.__neg__)


def subtract(a: Parts, b: Parts) -> Parts:
    return Parts(a.re - b.re, a.im - b.im if a.im and b.im else a.im or (b.im and -b.im))


def multiply(a: Parts, b: Parts) -> Parts:
    if a.im and b.im:
        return Parts(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)
    return b.each(a.re.__mul__) if b.im else a.each(b.re.__mul__)


def divide(a: Parts, b: Parts) -> Parts:
    if b.im:
        a, b = multiply(a, conjugate(b)), Parts(b.re.apply(Op.SQUARES, b.im))
    return a.each(lambda part: part / b.re)


def conjugate(a: Parts) -> Parts:
    return Parts(a.re, a.im and -a.im)


def real(a: Parts) -> Parts:
    return Parts(a.re)


def imag(a: Parts) -> Parts:
    return Parts(a.imaginary)


def absolute(a: Parts) -> Parts:
    return Parts(a.re.apply(Op.SQUARES, a.im).apply(Op.SQRT) if a.im else a.re.apply(Op.ABS))


def angle(a: Parts) -> Parts:
    return Parts(a.re.apply(Op.ANGLE, a.imaginary))


def _polar(radius: Term, phase: Term) -> Parts:
    return Parts(radius * phase.apply(Op.COS), radius * phase.apply(Op.SIN))


def exp(a: Parts) -> Parts:
    return _polar(a.re.apply(Op.EXP), a.im) if a.im else Parts(a.re.apply(Op.EXP))


def log(a: Parts) -> Parts:
    return Parts(absolute(a).re.apply(Op.LOG), angle(a).re) if a.im else Parts(a.re.apply(Op.LOG))


def log10(a: Parts) -> Parts:
    return log(a).each(lambda part: part * (1 / math.log(10)))


def log1p(a: Parts) -> Parts:
    return log(Parts(a.re + 1, a.im)) if a.im else Parts(a.re.apply(Op.LOG1P))


def sqrt(a: Parts) -> Parts:
    return _polar(absolute(a).re.apply(Op.SQRT), angle(a).re * 0.5) if a.im else Parts(a.re.apply(Op.SQRT))


def _cosh_and_sinh(x: Term) -> tuple[Term, Term]:
    cosh = (x.apply(Op.EXP) + (-x).apply(Op.EXP)) * 0.5
    return cosh, cosh * x.apply(Op.TANH)


def sin(a: Parts) -> Parts:
    if not a.im:
        return Parts(a.re.apply(Op.SIN))
    cosh, sinh = _cosh_and_sinh(a.im)
    return Parts(a.re.apply(Op.SIN) * cosh, a.re.apply(Op.COS) * sinh)


def cos(a: Parts) -> Parts:
    if not a.im:
        return Parts(a.re.apply(Op.COS))
    cosh, sinh = _cosh_and_sinh(a.im)
    return Parts(a.re.apply(Op.COS) * cosh, -(a.re.apply(Op.SIN) * sinh))


def tanh(a: Parts) -> Parts:
    of_re = a.re.apply(Op.TANH)
    if not a.im:
        return Parts(of_re)
    cosine, sine = a.im.apply(Op.COS), a.im.apply(Op.SIN)
    return divide(Parts(of_re * cosine, sine), Parts(cosine, of_re * sine))


def square(a: Parts) -> Parts:
    """The square of a magnitude needs no root."""
    node, draft = a.re.node, a.re.draft
    if not a.im and node.op == Op.SQRT and draft.nodes[node.operands[0]].op == Op.SQUARES:
        return Parts(Term(draft, node.operands[0]))
    return multiply(a, a)


def whole_power(a: Parts, exponent: int) -> Parts:
    if exponent < 0:
        return divide(whole_power(a, 0), whole_power(a, -exponent))
    if exponent < 2:
        return a if exponent else Parts(a.re.draft.literal(1))
    even = whole_power(square(a), exponent // 2)
    return multiply(even, a) if exponent % 2 else even


def power(a: Parts, b: Parts) -> Parts:
    if b.im:
        return exp(multiply(b, log(Parts(a.re, a.imaginary))))
    if a.im:
        return _polar(absolute(a).re.apply(Op.POW, b.re), angle(a).re * b.re)
    return Parts(a.re.apply(Op.POW, b.re))


def equal(a: Parts, b: Parts) -> Parts:
    of_re = a.re.apply(Op.EQUAL, b.re)
    return Parts(of_re * a.imaginary.apply(Op.EQUAL, b.imaginary) if a.im or b.im else of_re)


def logical_not(a: Parts) -> Parts:
    return equal(a, Parts(a.re.draft.literal(0)))


def not_equal(a: Parts, b: Parts) -> Parts:
    return logical_not(equal(a, b))


def where(condition: Parts, a: Parts, b: Parts) -> Parts:
    holds = absolute(condition).re if condition.im else condition.re
    return Parts(holds.choose(a.re, b.re), holds.choose(a.imaginary, b.imaginary) if a.im or b.im else None)


def _of_reals(op: Op, is_reversed: bool = False) -> Callable[[Parts, Parts], Parts]:
    def function(a: Parts, b: Parts) -> Parts:
        if a.im or b.im:
            raise TypeError("complex values have no order; compare their abs, real or imag instead")
        return Parts(b.re.apply(op, a.re) if is_reversed else a.re.apply(op, b.re))

    return function


minimum, maximum = _of_reals(Op.MINIMUM), _of_reals(Op.MAXIMUM)
less, less_equal = _of_reals(Op.LESS), _of_reals(Op.LESS_EQUAL)
greater, greater_equal = _of_reals(Op.LESS, is_reversed=True), _of_reals(Op.LESS_EQUAL, is_reversed=True)


def at_least(a: Parts, bound: Parts) -> Parts:
    """Unlike `maximum`, this passes the whole gradient to a value that lies on the bound."""
    return where(less(a, bound), bound, a)


def at_most(a: Parts, bound: Parts) -> Parts:
    return where(greater(a, bound), bound, a)

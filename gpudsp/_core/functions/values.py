"""What a frame function gets in place of arrays. They behave like NumPy's and PyTorch's, and record."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from . import algebra
from .algebra import Parts
from .graph import Op

if TYPE_CHECKING:
    from .tracer import Tracer

Operand = Any  # This is a stand-in, or a number or an array that the function has captured.
WAY_ON = "fuse=False runs any function, on blocks of frames"
_LARGEST_WHOLE_POWER = 64


def unsupported(what: str) -> TypeError:
    return TypeError(f"a fused frame function cannot use {what}; {WAY_ON}")


def _refusal(what: str) -> Callable[..., NoReturn]:
    def refuse(*arguments: object, **options: object) -> NoReturn:
        raise unsupported(what)

    return refuse


class _NoSuchAttribute(TypeError, AttributeError):
    """Libraries probe for attributes, and go on only after an AttributeError."""


def _method(name: str, is_reflected: bool = False) -> Callable[..., "Value"]:
    def method(self: "StandIn", *others: Operand) -> "Value":
        return FUNCTIONS[name](*others, self) if is_reflected else FUNCTIONS[name](self, *others)

    return method


class StandIn:
    """It sends every operator, method and function of NumPy or PyTorch to `FUNCTIONS`, by its name."""

    tracer: "Tracer"

    __add__, __radd__ = _method("add"), _method("add", True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", True)
    __pow__, __rpow__ = _method("power"), _method("power", True)
    __matmul__, __rmatmul__ = _method("matmul"), _method("matmul", True)
    __neg__, __pos__, __abs__ = _method("negative"), _method("positive"), _method("absolute")
    __lt__, __le__ = _method("less"), _method("less_equal")
    __gt__, __ge__ = _method("greater"), _method("greater_equal")
    __eq__, __ne__ = _method("equal"), _method("not_equal")  # type: ignore[assignment]
    __and__ = __rand__ = _method("logical_and")
    __or__ = __ror__ = _method("logical_or")
    __invert__ = _method("logical_not")
    __getitem__ = _method("getitem")

    __bool__ = _refusal("Python's `if`, `and`, `or`, `min` or `max` on a spectrum; np.where can choose")
    __float__ = __int__ = __index__ = __complex__ = _refusal("a value as a Python number, as `math` needs")
    __iter__ = __len__ = _refusal("a loop over a value, or its len; x.shape[-1] counts the bins")
    __array__ = _refusal("a function that needs the values of an array")
    __setitem__ = _refusal("assignment to a slice; np.where can choose")
    __mod__ = __rmod__ = _refusal("%")
    __floordiv__ = __rfloordiv__ = _refusal("//")
    __xor__ = __rxor__ = _refusal("^")
    __round__ = _refusal("round")

    def __getattr__(self, name: str) -> Any:
        if name in ("real", "imag"):
            return FUNCTIONS[name](self)
        if name == "values":  # PyTorch's `max` and `min` give their result under this name.
            return self
        if name == "where":  # PyTorch's method takes the condition second.
            return lambda condition, other: FUNCTIONS[name](condition, self, other)
        if name not in FUNCTIONS:
            raise _NoSuchAttribute(str(unsupported(f".{name}")))
        return functools.partial(_call, name, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Operand, **options: Any) -> "Value":
        return _call(ufunc.__name__ + f".{method}" * (method != "__call__"), *operands, **options)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> "Value":
        return _call(function.__name__, *operands, **options)

    @classmethod
    def __torch_function__(cls, function: Any, types: Any, operands: Any = (), options: Any = None) -> Any:
        return _call(function.__name__.strip("_"), *operands, **(options or {}))


class Value(StandIn):
    def __init__(
        self, tracer: "Tracer", parts: Parts, size: int | None, is_batched: bool, origin: str = ""
    ) -> None:
        self.tracer, self.parts = tracer, parts
        self.length = size  # Its last axis is so long. A sum over the bins has no such axis, and None.
        self.is_batched = is_batched  # It has the axes of the batch and the frames in front.
        self.origin = origin  # This names an input from which it comes, for errors.
        self.is_boolean = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (1,) * self.is_batched + (() if self.length is None else (self.length,))

    def with_parts(self, parts: Parts, size: int | None) -> "Value":
        return Value(self.tracer, parts, size, self.is_batched, self.origin)

    def whole(self) -> Parts:
        """Return its parts with all their values. Until then one value may stand for all."""
        return self.parts.each(lambda part: part.widened(self.length or 1))


class Matrix(StandIn):
    """An input of two axes."""

    def __init__(self, tracer: "Tracer", name: str, array: Any, is_transposed: bool = False) -> None:
        self.tracer, self.name, self.array, self.is_transposed = tracer, name, array, is_transposed
        self.shape = tuple(array.shape)[:: -1 if is_transposed else 1]

    @property
    def T(self) -> "Matrix":
        return Matrix(self.tracer, self.name, self.array, not self.is_transposed)


def _call(name: str, *operands: Operand, **options: Any) -> Value:
    if name not in FUNCTIONS:
        raise unsupported(name)
    if unknown := [key for key, value in options.items() if key not in _OPTIONS and value is not None]:
        raise unsupported(f"{name} with {unknown[0]}=")
    named = {_OPTIONS[key]: value for key, value in options.items() if key in _OPTIONS}
    return FUNCTIONS[name](*operands, **named)


def _tracer_of(operands: Sequence[Operand]) -> "Tracer":
    return next(each.tracer for each in operands if isinstance(each, StandIn))


def _as_values(operands: Sequence[Operand]) -> list[Value]:
    return list(map(_tracer_of(operands).value, operands))


def _common_length(values: list[Value]) -> int | None:
    with_axis = [value for value in values if value.length is not None]
    if not with_axis:
        return None
    if len(with_axis) < len(values) and any(value.is_batched and value.length is None for value in values):
        raise ValueError(
            "a value with no axis of bins, such as a sum over them, does not broadcast against one that has "
            "it; pass keepdims=True, or index it with [..., None]"
        )
    lengths = {value.length or 1 for value in with_axis}
    if len(lengths - {1}) > 1:
        listed = " and ".join(f"{value.origin or 'the spectrum'} has {value.length}" for value in with_axis)
        raise ValueError(f"the values in a frame function must have equally many bins, or one, but {listed}")
    return max(lengths)


def _elementwise(function: Callable[..., Parts], is_boolean: bool = False) -> Callable[..., Value]:
    def apply(*operands: Operand) -> Value:
        values = _as_values(operands)
        size, is_batched, origin = _common_length(values), False, ""
        for value in values:
            is_batched |= value.is_batched
            origin = origin or (value.origin if value.length == size else "")
        result = Value(values[0].tracer, function(*[each.parts for each in values]), size, is_batched, origin)
        result.is_boolean = is_boolean
        return result

    return apply


def _logical(function: Callable[..., Parts]) -> Callable[..., Value]:
    def apply(*operands: Operand) -> Value:
        truths = [each if each.is_boolean else each != 0 for each in _as_values(operands)]
        return _elementwise(function, is_boolean=True)(*truths)

    return apply


_both, _either = _logical(algebra.multiply), _logical(algebra.maximum)


def _unless_boolean(function: Callable[..., Value], logical: Callable[..., Value]) -> Callable[..., Value]:
    """In NumPy and PyTorch alike, the sum or product of two booleans is a boolean."""

    def apply(a: Operand, b: Operand) -> Value:
        are_boolean = isinstance(a, Value) and isinstance(b, Value) and a.is_boolean and b.is_boolean
        return logical(a, b) if are_boolean else function(a, b)

    return apply


def _power(base: Operand, exponent: Operand) -> Value:
    if type(exponent) is int and abs(exponent) <= _LARGEST_WHOLE_POWER:
        return _elementwise(lambda parts: algebra.whole_power(parts, exponent))(base)
    return _elementwise(algebra.power)(base, exponent)


def _clip(x: Operand, low: Operand = None, high: Operand = None) -> Value:
    value = _tracer_of((x, low, high)).value(x)
    value = value if low is None else _elementwise(algebra.at_least)(value, low)
    return value if high is None else _elementwise(algebra.at_most)(value, high)


def _where(condition: Operand, *choices: Operand) -> Value:
    if len(choices) != 2:
        raise unsupported("where without its two choices")
    return _elementwise(algebra.where)(condition, *choices)


def _reduction(name: str, op: Op) -> Callable[..., Value]:
    def reduce(x: Operand, axis: Any = None, keepdims: bool = False) -> Value:
        if op != Op.SUM and hasattr(axis, "shape") and type(axis).__module__ != "numpy":
            return FUNCTIONS[f"{name}imum"](x, axis)  # PyTorch's `max` and `min` take a second tensor too.
        (value,) = _as_values([x])
        allowed = (-1, (-1,), [-1]) if value.is_batched else (-1, (-1,), [-1], 0, None)
        if value.length is None or axis not in allowed:
            raise unsupported(f"{name} over anything but the bins, which are axis=-1")
        if op != Op.SUM and value.parts.im:
            raise TypeError(f"complex values have no order; take the {name} of their abs, real or imag")
        parts = value.whole().each(lambda part: part.reduced(op))
        if name == "mean":
            parts = parts.each(lambda part: part / (value.length or 1))
        return value.with_parts(parts, 1 if keepdims else None)

    return reduce


def _unsqueeze(x: Operand, axis: int) -> Value:
    (value,) = _as_values([x])
    if axis != -1 or value.length is not None:
        raise unsupported("a second axis within a frame")
    return value.with_parts(value.parts, 1)


def _getitem(x: Operand, index: Any) -> Value:
    (value,) = _as_values([x])
    indices = index if isinstance(index, tuple) else (index,)
    is_of_the_last_axis = (
        indices[0] is ... if len(indices) == 2 else len(indices) == 1 and not value.is_batched
    )
    if not is_of_the_last_axis:
        raise unsupported("an index of anything but the bins, as x[..., start:stop] is")
    if (index := indices[-1]) is None:
        return _unsqueeze(value, -1)
    if value.length is None or not (isinstance(index, slice) or _is_integer(index)):
        raise unsupported("an index other than an integer or a slice of the bins")
    if not isinstance(index, slice) and not -value.length <= index < value.length:
        raise IndexError(f"the index {index} is beyond the {value.length} bins")
    bins = range(value.length)
    taken = bins[index] if isinstance(index, slice) else bins[index:][:1]
    if not taken:
        raise ValueError(f"a slice in a frame function must hold some of the {value.length} bins: {index}")
    parts = value.parts.each(
        lambda part: part if part.size == 1 else part.across(Op.SLICE, len(taken), taken.start, taken.step)
    )
    return value.with_parts(parts, len(taken) if isinstance(index, slice) else None)


def _is_integer(index: Any) -> bool:
    return isinstance(index, int) or (type(index).__module__ == "numpy" and not index.shape)


def _stack(items: Sequence[Operand], axis: int = 0) -> Value:
    values = _as_values(items)
    if axis != -1 or any(value.length is not None for value in values):
        raise unsupported("stack, except along axis=-1 and of one value for each frame")
    placed = [
        value.parts.each(operator.methodcaller("across", Op.SPREAD, len(values), place, 1))
        for place, value in enumerate(values)
    ]
    is_batched = any(value.is_batched for value in values)
    return Value(
        values[0].tracer, functools.reduce(algebra.add, placed), len(values), is_batched, "the stack"
    )


def _matmul(x: Operand, y: Operand) -> Value:
    tracer = _tracer_of((x, y))
    value, matrix = tracer.value(x), tracer.stand_in(y)
    if isinstance(matrix, Value) and not matrix.is_batched and matrix.length == value.length:
        return FUNCTIONS["sum"](value * matrix, -1)
    if not isinstance(matrix, Matrix):
        raise unsupported("@, except by a matrix (bins, values) or a vector (bins,) on its right")
    rows, columns = matrix.shape
    if rows != value.length or not columns:
        raise ValueError(f"{matrix.name} must have the shape ({value.length}, values), got {matrix.shape}")
    number, is_complex = tracer.matrix_input(matrix)

    def by_part(which: int) -> Parts:
        return value.whole().each(
            lambda a: a.across(Op.PRODUCT, columns, number, which, matrix.is_transposed)
        )

    product = by_part(0)
    if is_complex:
        turned = by_part(1)
        product = algebra.add(product, Parts(-turned.imaginary, turned.re))
    return Value(tracer, product, columns, value.is_batched, matrix.name)


def running_sum(value: Value) -> Value:
    """Return the cumulative sum over the bins. It has no gradient, so only our own functions may use it."""
    return value.with_parts(value.whole().each(lambda a: a.across(Op.RUNNING_SUM, a.size)), value.length)


def neighbour(value: Value, shift: int) -> Value:
    """Return a real input of each frame as it is `shift` frames later. Only our own functions may use it."""
    node = value.parts.re.node
    term = value.tracer.draft.add(Op.INPUT, node.size, (), (node.detail[0], 0, shift))
    return value.with_parts(Parts(term), value.length)


def is_real_bin(spectrum: Value) -> Value:
    """Return 1 for the bins that stand for one frequency, and 0 for those that stand for both signs of it."""
    return spectrum.with_parts(
        Parts(spectrum.tracer.draft.add(Op.IS_REAL_BIN, spectrum.length or 1)), spectrum.length
    )


_BY_NAMES: dict[str, Callable[..., Value]] = {
    "add radd": _unless_boolean(_elementwise(algebra.add), _either),
    "multiply mul rmul": _unless_boolean(_elementwise(algebra.multiply), _both),
    "subtract sub": _elementwise(algebra.subtract),
    "divide true_divide div truediv": _elementwise(algebra.divide),
    "negative neg": _elementwise(algebra.negative),
    "positive": _elementwise(lambda parts: parts),
    "power pow": _power,
    "square": _elementwise(algebra.square),
    "absolute abs": _elementwise(algebra.absolute),
    "conjugate conj": _elementwise(algebra.conjugate),
    **{
        name: _elementwise(getattr(algebra, name))
        for name in "real imag angle sqrt exp log log10 log1p tanh sin cos minimum maximum".split()  # noqa: SIM905
    },
    "less lt": _elementwise(algebra.less, is_boolean=True),
    "less_equal le": _elementwise(algebra.less_equal, is_boolean=True),
    "greater gt": _elementwise(algebra.greater, is_boolean=True),
    "greater_equal ge": _elementwise(algebra.greater_equal, is_boolean=True),
    "equal eq": _elementwise(algebra.equal, is_boolean=True),
    "not_equal ne": _elementwise(algebra.not_equal, is_boolean=True),
    "logical_and bitwise_and and": _both,
    "logical_or bitwise_or or": _either,
    "logical_not invert": _elementwise(algebra.logical_not, is_boolean=True),
    "clip clamp clamp_min": _clip,
    "clamp_max": lambda x, high: _clip(x, None, high),
    "where": _where,
    "sum": _reduction("sum", Op.SUM),
    "mean": _reduction("mean", Op.SUM),
    "min amin": _reduction("min", Op.MIN),
    "max amax": _reduction("max", Op.MAX),
    "unsqueeze expand_dims": _unsqueeze,
    "getitem": _getitem,
    "stack": _stack,
    "matmul": _matmul,
}
FUNCTIONS = {name: function for names, function in _BY_NAMES.items() for name in names.split()}

# These are the keywords of NumPy and PyTorch, and the names that the functions here give them.
_OPTIONS = {"axis": "axis", "dim": "axis", "keepdims": "keepdims", "keepdim": "keepdims"}
_OPTIONS |= {"min": "low", "a_min": "low", "max": "high", "a_max": "high"}

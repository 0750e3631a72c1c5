"""What PTX's register-to-register instructions compute, on arrays with one element per thread."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]
DType = np.dtype[Any]

TYPES: dict[str, DType] = {
    "pred": np.dtype(bool),
    **{
        f"{kind}{8 * size}": np.dtype(f"{code}{size}")
        for kind, code in zip("bus", "uui", strict=True)
        for size in (1, 2, 4, 8)
    },
    "f32": np.dtype("f4"),
    "f64": np.dtype("f8"),
}
_PREDICATE, _U32 = TYPES["pred"], TYPES["u32"]
_SMALLEST_NORMAL = np.finfo(np.float32).tiny


class Unsupported(Exception):
    """The simulator does not know this form of an instruction."""


class Operation(NamedTuple):
    function: Callable[..., Values]
    inputs: tuple[DType, ...]
    flushes: bool = False  # Subnormals of float32, in and out, become zero.


def flush_subnormals(x: Values) -> Values:
    return np.asarray(x * (np.abs(x) >= _SMALLEST_NORMAL))


def _widened(x: Values) -> Values:
    return x.astype(f"{x.dtype.kind}{2 * x.itemsize}")


def _high_product(a: Values, b: Values) -> Values:
    if a.itemsize < 8:
        return np.asarray((_widened(a) * _widened(b)) >> 8 * a.itemsize).astype(a.dtype)
    return np.asarray((a.astype(object) * b.astype(object)) >> 64).astype(a.dtype)


def _fused_multiply_add(a: Values, b: Values, c: Values) -> Values:
    """The product of floats is exact in double. That of doubles keeps what long double has room for."""
    wide = np.float64 if a.itemsize == 4 else np.longdouble
    return np.asarray(np.multiply(a, b, dtype=wide) + c).astype(a.dtype)


def _select(a: Values, b: Values, first: Values) -> Values:
    return np.where(first, a, b)


def _truncated_quotient(a: Values, b: Values) -> Values:
    return np.asarray((a - np.fmod(a, b)) // b)


def _shift(direction: np.ufunc, a: Values, count: Values) -> Values:
    return np.asarray(direction(a, np.minimum(count, 64).astype(a.dtype)))  # NumPy clamps as PTX does.


def _bit_field(like: Values, length: Values) -> Values:
    return np.asarray(~_shift(np.left_shift, ~np.zeros(1, like.dtype), length & 0xFF))


def _extract_bits(a: Values, position: Values, length: Values) -> Values:
    if a.dtype.kind == "i":
        spare = 8 * a.itemsize - (length & 0xFF)
        return _shift(
            np.right_shift, _shift(np.left_shift, _shift(np.right_shift, a, position & 0xFF), spare), spare
        )
    return np.asarray(_shift(np.right_shift, a, position & 0xFF) & _bit_field(a, length))


def _insert_bits(field: Values, base: Values, position: Values, length: Values) -> Values:
    mask = _shift(np.left_shift, _bit_field(base, length), position & 0xFF)
    return np.asarray(base & ~mask | _shift(np.left_shift, field, position & 0xFF) & mask)


def _permute_bytes(a: Values, b: Values, selector: Values) -> Values:
    both, result = _widened(b) << 32 | a, np.zeros(1, np.uint32)
    for place in range(4):
        choice = selector >> 4 * place
        byte = (both >> 8 * (choice & 7) & 0xFF).astype(np.uint32)
        result = result | np.where(choice & 8, (byte >> 7) * 0xFF, byte) << 8 * place
    return result


def _dot_product(half: int, a: Values, b: Values, c: Values) -> Values:
    """Add to `c` the product of the two 16-bit parts of `a` with the two bytes in one half of `b`."""
    b = b >> 16 * half
    return np.asarray((a & 0xFFFF) * (b & 0xFF) + (a >> 16) * (b >> 8 & 0xFF) + c)


_FLOATING: dict[str, tuple[Callable[..., Any], int]] = {
    "add": (np.add, 2),
    "sub": (np.subtract, 2),
    "mul": (np.multiply, 2),
    "div": (np.divide, 2),
    "fma": (_fused_multiply_add, 3),
    "min": (np.fmin, 2),
    "max": (np.fmax, 2),
    "neg": (np.negative, 1),
    "abs": (np.abs, 1),
    "sqrt": (np.sqrt, 1),
    "rsqrt": (lambda x: 1 / np.sqrt(x), 1),
    "rcp": (np.reciprocal, 1),
    "lg2": (np.log2, 1),
    "ex2": (np.exp2, 1),
}

# Keyed by the name and its modifiers. Inputs: "t" is of the instruction's type, "w" twice as wide, "n" a u32.
_INTEGER: dict[str, tuple[Callable[..., Any], str]] = {
    "add": (np.add, "tt"),
    "sub": (np.subtract, "tt"),
    "mul.lo": (np.multiply, "tt"),
    "mul.hi": (_high_product, "tt"),
    "mul.wide": (lambda a, b: _widened(a) * _widened(b), "tt"),
    "mad.lo": (lambda a, b, c: a * b + c, "ttt"),
    "mad.wide": (lambda a, b, c: _widened(a) * _widened(b) + c, "ttw"),
    "div": (_truncated_quotient, "tt"),
    "rem": (np.fmod, "tt"),
    "min": (np.minimum, "tt"),
    "max": (np.maximum, "tt"),
    "neg": (np.negative, "t"),
    "abs": (np.abs, "t"),
    "and": (np.bitwise_and, "tt"),
    "or": (np.bitwise_or, "tt"),
    "xor": (np.bitwise_xor, "tt"),
    "not": (np.invert, "t"),
    "shl": (functools.partial(_shift, np.left_shift), "tn"),
    "shr": (functools.partial(_shift, np.right_shift), "tn"),
    "bfe": (_extract_bits, "tnn"),
    "bfi": (_insert_bits, "ttnn"),
    "prmt": (_permute_bytes, "ttt"),
    "cvta.to.global": (np.asarray, "t"),
    "cvta.global": (np.asarray, "t"),
}

_ORDERED: dict[str, Callable[[Values, Values], Any]] = {
    "eq": operator.eq,
    "ne": lambda a, b: (a < b) | (a > b),
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
}
_COMPARISONS: dict[str, Callable[[Values, Values], Any]] = {
    **_ORDERED,
    **{
        f"{name}u": lambda a, b, test=test: test(a, b) | np.isnan(a) | np.isnan(b)
        for name, test in _ORDERED.items()
    },
    "nan": lambda a, b: np.isnan(a) | np.isnan(b),
    "num": lambda a, b: ~(np.isnan(a) | np.isnan(b)),
}

_ROUNDINGS: dict[str, Callable[[Values], Any]] = {
    "": np.asarray,
    "rn": np.asarray,
    "rni": np.rint,
    "rzi": np.trunc,
    "rmi": np.floor,
    "rpi": np.ceil,
    "sat": lambda x: np.fmin(np.fmax(x, 0), 1),  # This clamps, and NaN gives zero.
}


def _convert(rounding: Callable[[Values], Values], target: DType, x: Values) -> Values:
    x = rounding(x)
    if x.dtype.kind == "f" and target.kind != "f":  # This saturates, and NaN gives zero.
        limits = np.iinfo(target)
        x = np.nan_to_num(x.astype(np.float64))
        return np.where(x >= limits.max, limits.max, np.maximum(x, limits.min).astype(target))
    return x.astype(target)


def operation(name: str, modifiers: tuple[str, ...]) -> Operation:
    types = [TYPES[modifier] for modifier in modifiers if modifier in TYPES]
    options = [modifier for modifier in modifiers if modifier not in TYPES and modifier != "ftz"]
    option, flushes = ".".join(options), "ftz" in modifiers
    if name == "cvt" and len(types) == 2 and option in _ROUNDINGS:
        return Operation(functools.partial(_convert, _ROUNDINGS[option], types[0]), (types[1],), flushes)
    if name == "dp2a" and types == [_U32, _U32] and option in ("lo", "hi"):
        return Operation(functools.partial(_dot_product, int(option == "hi")), (_U32,) * 3)
    if len(types) != 1:
        raise Unsupported
    dtype = types[0]
    if name == "mov" and not option:
        return Operation(np.asarray, (dtype,))
    if name == "selp":
        return Operation(_select, (dtype, dtype, _PREDICATE))
    if name == "setp" and option in _COMPARISONS:
        return Operation(_COMPARISONS[option], (dtype, dtype), flushes)
    if dtype.kind == "f" and name in _FLOATING and option in ("", "rn", "approx", "full"):
        function, arity = _FLOATING[name]
        return Operation(function, (dtype,) * arity, flushes)
    if dtype.kind != "f" and (form := ".".join([name, *options])) in _INTEGER:
        function, inputs = _INTEGER[form]
        return Operation(
            function,
            tuple(
                dtype
                if code == "t"
                else _U32
                if code == "n"
                else np.dtype(f"{dtype.kind}{2 * dtype.itemsize}")
                for code in inputs
            ),
        )
    raise Unsupported

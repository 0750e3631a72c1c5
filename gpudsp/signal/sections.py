"""Checks the coefficients of recursive filters, and makes their operations."""

from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.host import host_array, host_numbers
from .._core.arrays.kinds import ArrayLike, DType
from .._core.axes.along import AlongAxis, Subsample, chained
from .._core.axes.extension import Extend
from .._core.iir.both_ways import BothWays
from .._core.iir.plan import Cascade, ZeroPhase
from .._core.iir.recursion import Recursive
from .._core.maths.precision import precision_of
from .._core.maths.twiddles import Table

_EXTENSIONS = {"odd": "antireflect", "even": "reflect", "constant": "edge", None: None}


class Sections(NamedTuple):
    """A filter as it was given."""

    values: Table  # They are (sections, 2, order + 1): each b and a, over a[0].
    dtype: DType
    length: int  # Its polynomials would be so long, were it one section.

    def result_dtype(self, *others: DType) -> DType:
        dtype = np.result_type(self.dtype, *others)
        return precision_of(dtype).like(dtype)

    def cascade(self, dtype: DType) -> Cascade:
        precision, values = precision_of(dtype), self.values
        return Cascade(
            frozen(
                values.astype(precision.complex) if values.imag.any() else values.real.astype(precision.real)
            )
        )


def from_polynomials(b: ArrayLike, a: ArrayLike) -> Sections:
    given = {"b": np.atleast_1d(host_array(b, "b")), "a": np.atleast_1d(host_array(a, "a"))}
    for name, polynomial in given.items():
        if polynomial.ndim != 1 or polynomial.size == 0:
            raise ValueError(
                f"{name} must have one axis and at least one coefficient, got shape {polynomial.shape}"
            )
    if given["a"][0] == 0:
        raise ValueError("a[0] must not be zero")
    length = max(map(len, given.values()))
    rows = np.array([np.pad(host_numbers(row, name), (0, length - len(row))) for name, row in given.items()])
    return Sections(rows[None] / rows[1, 0], np.result_type(*given.values()), length)


def from_sos(sos: ArrayLike) -> Sections:
    given = np.atleast_2d(host_array(sos, "sos"))
    if given.ndim != 2 or given.shape[1] != 6 or len(given) == 0:
        raise ValueError(f"sos must have the shape (sections, 6), got {given.shape}")
    values = host_numbers(given, "sos").reshape(-1, 2, 3)
    if (values[:, 1, 0] != 1).any():
        raise ValueError(f"sos[:, 3] must be all ones, got {given[:, 3]}")
    unused = (values[:, :, 2] == 0).sum(axis=0).min()
    return Sections(values, given.dtype, 2 * len(values) + 1 - int(unused))


def one_way(sections: Sections, x_dtype: DType, axis: int) -> AlongAxis:
    dtype = sections.result_dtype(x_dtype)
    return Recursive(axis, dtype, sections.cascade(dtype))


def _steady_state(cascade: Cascade, name: str) -> Table:
    """After a long run of ones, each part of a state holds the sum of all the terms that follow it."""
    b, a = cascade.coefficients.values().astype(np.result_type(cascade.dtype, float)).swapaxes(0, 1)
    if not a.sum(axis=1).all():
        raise ValueError(f"{name} must have no pole at z = 1, where the filter has no steady state")
    levels = np.cumprod(np.append(1, b.sum(axis=1) / a.sum(axis=1)))[:, None]
    terms = b * levels[:-1] - a * levels[1:]
    return np.cumsum(terms[:, :0:-1], axis=1)[:, ::-1].ravel()


def margin_of(sections: Sections, padtype: Option, padlen: Option) -> int:
    if arguments.choice("padtype", padtype, _EXTENSIONS) is None:
        return 0
    return 3 * sections.length if padlen is None else arguments.count("padlen", padlen, 0)


def both_ways(
    sections: Sections, name: str, x_dtype: DType, axis: int, padtype: Option, margin: int
) -> AlongAxis:
    dtype = sections.result_dtype(x_dtype)
    cascade = sections.cascade(dtype)
    steady = frozen(_steady_state(cascade, name)) if cascade.order else None
    # Without feedback, the initial state reaches no further than a margin of the filter's length.
    start = steady if cascade.has_feedback or margin < cascade.order else None
    passes: list[AlongAxis] = [
        Recursive(axis, dtype, cascade, is_backwards, start) for is_backwards in (False, True)
    ]
    mode = _EXTENSIONS[padtype]
    steps = (
        [Extend(axis, dtype, mode, margin), *passes, Subsample(axis, dtype, margin)]
        if mode and margin
        else passes
    )
    if start is None:
        return chained(*steps)
    return BothWays(axis, dtype, tuple(steps), ZeroPhase(cascade, start, mode or "edge", margin))

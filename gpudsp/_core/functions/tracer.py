"""Calls a frame function on stand-ins, and gives its graph, its numbers and its arrays.

It runs at every call, so a value that the function has captured is always the present one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import ArrayLike, check_numbers, is_complex, is_tensor
from ..engine.keys import checked_value
from ..engine.time_axis import viewable
from ..stored import stored_as
from .algebra import Parts
from .graph import Draft, Graph, Op
from .plan import Axes, Input
from .values import WAY_ON, Matrix, Operand, StandIn, Value

# A kernel takes the numbers, and the arrays' strides, among its 4 kB of arguments.
MOST_INPUTS, _MOST_NUMBERS, _MOST_NODES = 12, 256, 4096

_CAPTURED = "an array that the function captured"
_NUMBERS = (int, float, complex, np.number, np.bool_)


@dataclass(frozen=True)
class PerFrame:
    """An input that has values for each frame."""

    array: ArrayLike


@stored_as("frame function")
@checked_value
class Traced(NamedTuple):
    graph: Graph
    numbers: tuple[float, ...]
    inputs: tuple[Input, ...]
    has_axis: bool  # A frame's result is a vector, and not one value.


class _GivenInteger(int):
    """An integer among the inputs. As an exponent it does not shape the graph, as a written one does."""


def is_an_array(given: object) -> bool:
    """Return whether a keyword's value counts as an array. Any other reaches the function as it is."""
    has_values = hasattr(given, "__array__") or hasattr(given, "__cuda_array_interface__")
    return (has_values or isinstance(given, list)) and not isinstance(given, np.generic)


def check_per_frame(array: ArrayLike, name: str) -> None:
    if array.ndim < 2 or array.shape[-2] == 0:
        raise ValueError(
            f"{name} must have the shape (..., bins, frames) or (..., 1, frames), got {tuple(array.shape)}"
        )


class Tracer:
    def __init__(self, makes_tables: bool) -> None:
        """With `makes_tables`, NumPy's vectors and matrices become tables, which a device can keep."""
        self.draft, self._makes_tables = Draft(), makes_tables
        self.numbers: list[float] = []
        self.inputs: list[Input] = []
        self.arrays: list[ArrayLike] = []  # These are the inputs that are not tables.
        # These have the id of each array that has been met. The array is kept, so that the id stays its own.
        self._met: dict[tuple[int, Axes], tuple[int, ArrayLike]] = {}

    def spectrum(self, signal: int, bins: int) -> Value:
        parts = Parts(*(self.draft.add(Op.BIN, bins, (), (signal, part)) for part in range(2)))
        return Value(self, parts, bins, is_batched=True)

    def given(self, name: str, operand: Operand) -> Operand:
        """Return what the function gets for a keyword. Only arrays need stand-ins."""
        if type(operand) is int:
            return _GivenInteger(operand)
        return self.stand_in(operand, name) if is_an_array(operand) or type(operand) is PerFrame else operand

    def value(self, operand: Operand) -> Value:
        if type(operand) is Value and operand.tracer is self:
            return operand
        stand_in = self.stand_in(operand)
        if isinstance(stand_in, Matrix):
            raise ValueError(
                f"{stand_in.name} has the shape {stand_in.shape}, and a matrix can only stand on the right "
                "of @; wrap it in gpudsp.per_frame if it has values for each frame"
            )
        return stand_in

    def stand_in(self, operand: Operand, name: str = _CAPTURED) -> Value | Matrix:
        if isinstance(operand, _NUMBERS):
            return self._number(operand)
        if isinstance(operand, Value | Matrix):
            if operand.tracer is not self:
                raise TypeError(f"a frame function cannot keep a value from an earlier call; {WAY_ON}")
            return operand
        is_per_frame = isinstance(operand, PerFrame)
        array = viewable(operand.array if is_per_frame else operand, name)
        if not is_tensor(array):
            check_numbers(array.dtype, name)
        if is_per_frame:
            check_per_frame(array, name)
            return self._read(name, array, Axes.VALUES_AND_FRAMES, array.shape[-2])
        if array.ndim > 2 or 0 in array.shape:
            raise ValueError(
                f"{name} must be a number, a vector or a matrix, got the shape {tuple(array.shape)}; wrap it "
                "in gpudsp.per_frame if it has values for each frame"
            )
        if array.ndim == 2:
            return Matrix(self, name, array)
        if array.ndim == 1:
            return self._read(name, array, Axes.VALUES, array.shape[0])
        if type(array) is np.ndarray:
            return self._number(array[()])
        return self._read(name, array, Axes.NONE, None)

    def matrix_input(self, matrix: Matrix) -> tuple[int, bool]:
        """Return its number among the inputs, and whether it is complex."""
        number = self._input(matrix.name, matrix.array, Axes.MATRIX)
        return number, self.inputs[number].is_complex

    def _number(self, number: Any) -> Value:
        """Each use has a place of its own, or the graph would depend on which numbers are equal."""
        terms = []
        for part in (number.real, number.imag) if isinstance(number, complex | np.complex64) else (number,):
            terms.append(self.draft.add(Op.NUMBER, 1, (), (len(self.numbers),)))
            self.numbers.append(float(part))
        return Value(self, Parts(*terms), None, is_batched=False)

    def _read(self, name: str, array: ArrayLike, axes: Axes, size: int | None) -> Value:
        number, size = self._input(name, array, axes), size and int(size)
        count = 1 + self.inputs[number].is_complex
        parts = Parts(*(self.draft.add(Op.INPUT, size or 1, (), (number, part, 0)) for part in range(count)))
        value = Value(self, parts, size, axes == Axes.VALUES_AND_FRAMES, name)
        value.is_boolean = array.dtype.itemsize == 1 and str(array.dtype).endswith("bool")
        return value

    def _input(self, name: str, array: ArrayLike, axes: Axes) -> int:
        if (id(array), axes) not in self._met:
            table: FrozenArray | None = None
            if self._makes_tables and isinstance(array, np.ndarray) and axes != Axes.VALUES_AND_FRAMES:
                table = frozen(array)
            else:
                self.arrays.append(array)
            self._met[id(array), axes] = len(self.inputs), array
            self.inputs.append(Input(name, axes, is_complex(array), table))
        return self._met[id(array), axes][0]


def trace(
    function: Callable[..., Any], signals: int, bins: int, inputs: Mapping[str, Operand], makes_tables: bool
) -> tuple[Traced, list[ArrayLike]]:
    """Return what the function computes from the spectra of so many `signals`, and the arrays it reads."""
    tracer = Tracer(makes_tables)
    spectra = [tracer.spectrum(signal, bins) for signal in range(signals)]
    result = function(*spectra, **{name: tracer.given(name, each) for name, each in inputs.items()})
    if not isinstance(result, StandIn) and not hasattr(result, "shape") and not isinstance(result, _NUMBERS):
        raise TypeError(
            f"a frame function must return one array, got {type(result).__name__}; np.stack([a, b], -1) "
            "joins several values"
        )
    value = tracer.value(result)
    graph = tracer.draft.finished(value.parts.present, value.length or 1)
    for what, count, most in [
        ("arrays beside its signals", len(tracer.inputs), MOST_INPUTS),
        ("numbers", len(tracer.numbers), _MOST_NUMBERS),
        ("operations", len(graph.nodes), _MOST_NODES),
    ]:
        if count > most:
            raise ValueError(f"a fused frame function may use {most} {what}, got {count}; {WAY_ON}")
    return Traced(graph, tuple(tracer.numbers), tuple(tracer.inputs), value.length is not None), tracer.arrays

"""An operation that is a Python function of whole arrays, made of other operations and array arithmetic."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..cache import cached
from .backend import Backend
from .dispatch import open_backend
from .layout import ArraySpec, View
from .operation import Operation, Runnable, SplitAxis, batch_splits, is_readable
from .program import Arrays, Builder, Runner


@dataclass(frozen=True)
class Composite(Operation):
    """``function(runner, *sources, *options)`` returns a new array, or a tuple of them."""

    function: Callable[..., Array]
    options: tuple[Hashable, ...]
    dtypes: tuple[DType, ...]
    # These are axes of the first source. A lone result has them in the same places.
    batch_axes: tuple[int, ...] = ()
    work_per_byte: float = 0

    is_lazy_when_whole = False

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        """Only one with batch axes can say: an empty batch shows the other axes, and costs no work."""
        emptied = tuple(0 if axis in self.batch_axes else size for axis, size in enumerate(shape))
        empty = _on_an_empty_batch(self, (emptied, *others))
        sizes = (shape[axis] if axis in self.batch_axes else size for axis, size in enumerate(empty.shape))
        return ArraySpec(tuple(sizes), empty.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, self.batch_axes)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._compute_into, (out, x, *others))

    def _compute_into(self, runner: Runner, out: Array, *sources: Array) -> None:
        out[...] = self.function(runner, *sources, *self.options)

    def program(self, backend: Backend, sources: Sequence[Array]) -> Runnable:
        """The function's own arrays are the results, which spares a copy."""
        return _Evaluation(self, Runner(backend), all(map(is_readable, sources, self.dtypes)))


@cached
def _on_an_empty_batch(operation: Composite, shapes: tuple[Shape, ...]) -> ArraySpec:
    # The other sources hold ones, for a function that divides by them.
    sources = tuple(map(np.ones, shapes, operation.dtypes))
    result = _Evaluation(operation, Runner(open_backend("numpy")), reads_as_given=True).run(sources)
    return ArraySpec(result.shape, result.dtype)


@dataclass
class _Evaluation:
    operation: Composite
    runner: Runner
    reads_as_given: bool
    spec = None

    def run(self, sources: Arrays, target: Array = None) -> Array:
        operation = self.operation
        if not self.reads_as_given:
            sources = tuple(map(_readable, sources, operation.dtypes))
        results = operation.function(self.runner, *sources, *operation.options)
        if target is not None:
            target[...] = results
            return target
        return tuple(map(_as_array, results)) if isinstance(results, tuple) else _as_array(results)


def _readable(source: Array, dtype: DType) -> Array:
    return source if is_readable(source, dtype) else source.astype(dtype, order="C")


def _as_array(result: Array) -> Array:
    """NumPy's reductions give scalars."""
    return np.asarray(result) if isinstance(result, np.generic) else result


def add_imaginary(part: Array, out: Array) -> None:
    """Kernels take real filters and windows, so a complex one is run as its two parts."""
    out += 1j * part

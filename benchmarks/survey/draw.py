"""Draws sizes, options and arrays, and pairs a call of ours with another library's."""

import math
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

import gpudsp

from ..workload import Run, noise

LARGEST = 1 << 20  # elements
REAL = (np.float32, np.float64)
COMPLEX = (np.complex64, np.complex128)
MOSTLY_REAL = (*REAL, *REAL, np.int16, *COMPLEX)


class Call(NamedTuple):
    name: str
    ours: Run
    theirs: Run
    tolerance: float | None = 1e-3  # None where docs/moving.md says that the results differ


class Draw:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def of(self, *choices: Any) -> Any:
        return choices[self._rng.integers(len(choices))]

    def options(self, **choices: tuple[Any, ...]) -> dict[str, Any]:
        """Each is left at its default two times in three."""
        return {name: self.of(*values) for name, values in choices.items() if self.of(True, False, False)}

    def size(self, least: int, most: int) -> int:
        """Evenly spread on a logarithmic scale. Half are rounded up to a length that transforms well."""
        size = round(math.exp(self._rng.uniform(math.log(least), math.log(max(least, most)))))
        return self.of(size, scipy.fft.next_fast_len(size, real=True))

    def item(self, *shape: int, dtypes: tuple[Any, ...] = REAL) -> np.ndarray:
        dtype = np.dtype(self.of(*dtypes))
        return noise(shape, dtype) if dtype.kind in "fc" else (128 + 20 * noise(shape)).astype(dtype)

    def array(self, *item: int, dtypes: tuple[Any, ...] = REAL, largest: int = LARGEST) -> np.ndarray:
        """Half are single items. A batch may lie in Fortran's order, or in every other row."""
        if self.of(True, False):
            pair = self.item(*item, 2, dtypes=dtypes)
            return pair[..., 0] if self.of(True, *[False] * 5) else pair[..., 0].copy()
        count = self.size(2, largest // math.prod(item))
        x = self.item(2 * count, *item, dtypes=dtypes)
        return self.of(
            lambda: x[:count], lambda: x[:count], lambda: np.asfortranarray(x[:count]), lambda: x[::2]
        )()


def _described(value: Any) -> str:
    if not hasattr(value, "shape"):
        return repr(value)
    flags = np.asarray(value).flags
    layout = "" if flags.c_contiguous else " by columns" if flags.f_contiguous else " strided"
    return f"{' x '.join(map(str, value.shape))} {value.dtype}{layout}"


def beside(ours: Callable[..., Any], theirs: Callable[..., Any], *arguments: Any, **options: Any) -> Call:
    listed = [*map(_described, arguments), *(f"{name}={_described(each)}" for name, each in options.items())]
    return Call(
        f"{getattr(ours, '__qualname__', type(ours).__name__)}({', '.join(listed)})",
        partial(ours, *arguments, **options),
        partial(theirs, *arguments, **options),
    )


def like(module: ModuleType, name: str, *arguments: Any, **options: Any) -> Call:
    """For a function of SciPy's, and ours of the same name."""
    part = module.__name__.split(".")[1]
    call = beside(getattr(getattr(gpudsp, part), name), getattr(module, name), *arguments, **options)
    return call._replace(name=f"{part}.{call.name}")


def unchecked(call: Call) -> Call:
    return call._replace(tolerance=None)

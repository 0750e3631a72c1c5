"""Checks scipy.fft's options, with SciPy's error types."""

import operator
import os
from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option


def length(n: Option, default: int, name: str = "n") -> int:
    points = default if n is None else arguments.size(name, n)
    if points < 1:
        origin = "the length of x gives" if n is None else f"{name} asks for"
        raise ValueError(f"{origin} a transform of {points} points, and it needs at least 1")
    return points


def scale(norm: Option, n: int, inverse: bool) -> float:
    if norm is None or norm == "backward":
        return 1 / n if inverse else 1.0
    if arguments.choice("norm", norm, (None, "backward", "ortho", "forward")) == "ortho":
        root: float = n**0.5  # math.sqrt would fix a size that is symbolic to PyTorch's compiler.
        return 1 / root
    return 1.0 if inverse else 1 / n


def worker_count(workers: Option) -> int | None:
    if workers is None:
        return None
    count = arguments.integer("workers", workers)
    if count > 0:
        return count
    cpus = os.cpu_count() or 1
    if count == 0:
        raise ValueError("workers must not be zero: give a number of threads, or -1 for all")
    if count < -cpus:
        raise ValueError(
            f"workers value out of range: got {count}, and negative values count back from {cpus} CPUs"
        )
    return count + cpus + 1


def refuse_plan(plan: Option) -> None:
    if plan is not None:
        raise NotImplementedError(f"plan must be None, got {plan!r}: gpudsp makes and caches its own plans")


def integers(name: str, values: Option) -> list[int]:
    try:
        return [operator.index(value) for value in (values if np.iterable(values) else [values])]
    except TypeError:
        raise ValueError(f"{name} must be an integer or a sequence of integers, got {values!r}") from None


class SizedAxis(NamedTuple):
    n: int
    axis: int


def sized_axes(shape: tuple[int, ...], s: Option, axes: Option) -> list[SizedAxis]:
    """Return each transformed axis with its length. In `s`, -1 stands for the length that the axis has."""
    ndim = len(shape)
    lengths = None if s is None else integers("s", s)
    if axes is not None:
        chosen = [arguments.axis_index(axis, ndim, "axes") for axis in integers("axes", axes)]
    elif lengths is not None and len(lengths) > ndim:
        raise ValueError(f"s has {len(lengths)} lengths, but x has only {ndim} axes")
    else:
        chosen = list(range(0 if lengths is None else ndim - len(lengths), ndim))
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"axes must not repeat, got {axes!r}")
    if lengths is not None and len(lengths) != len(chosen):
        raise ValueError(f"s and axes must have the same length, got {s!r} and {axes!r}")
    pairs = zip(lengths or [-1] * len(chosen), chosen, strict=True)
    return [SizedAxis(length(None if n == -1 else n, shape[axis], "s"), axis) for n, axis in pairs]

"""What a row of the benchmark is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Run = Callable[[], Any]
_TOLERANCE = 1e-4  # relative L2; tells another result from another rounding


class Case(NamedTuple):
    """One workload at one thread limit. Every run allocates its output."""

    source: np.ndarray
    ours: Run
    peers: dict[str, Run]
    tolerance: float = _TOLERANCE


class Workload(NamedTuple):
    name: str
    target: float  # the fastest peer's time over ours
    prepare: Callable[[int], Case]  # given the thread limit
    in_fft_mean: bool = False


def noise(shape: tuple[int, ...], dtype: Any = np.float32) -> np.ndarray:
    real = np.finfo(dtype).dtype
    parts = np.dtype(dtype).itemsize // real.itemsize
    return np.random.default_rng(0).standard_normal((*shape[:-1], shape[-1] * parts), real).view(dtype)


def check(name: str, ours: np.ndarray, theirs: Any, tolerance: float = _TOLERANCE) -> None:
    theirs = np.asarray(theirs)
    if ours.shape != theirs.shape:
        raise AssertionError(f"{name} gives shape {theirs.shape}, and gpudsp {ours.shape}")
    error = np.linalg.norm((ours - theirs).ravel()) / np.linalg.norm(theirs.ravel())
    if not error < tolerance and not np.array_equal(ours, theirs):
        raise AssertionError(f"{name} differs from gpudsp by {error:.1e}")

"""What a row of the benchmark is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .timing import Case


class Workload(NamedTuple):
    name: str
    target: float  # the fastest peer's time over ours
    prepare: Callable[[int], Case]  # given the thread limit
    in_fft_mean: bool = False


def noise(shape: tuple[int, ...], dtype: Any = np.float32) -> np.ndarray:
    real = np.finfo(dtype).dtype
    parts = np.dtype(dtype).itemsize // real.itemsize
    return np.random.default_rng(0).standard_normal((*shape[:-1], shape[-1] * parts), real).view(dtype)

"""What the doctor's checks share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.arrays.kinds import Array
from ..._core.engine.dispatch import backend_setting, open_backend


class Answer(NamedTuple):
    result: Array
    expected: Array


Check = Callable[[], Answer]


class NotApplicable(Exception):
    """The check needs something that this machine lacks. The message says what."""


def noise(*shape: int, dtype: type = np.float32) -> Array:
    rng = np.random.default_rng(0)
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def spectra(x: Array, n_fft: int, hop: int) -> Array:
    """Return the spectra of uncentred frames under a Hann window, (bins, frames)."""
    window = np.sin(np.pi * np.arange(n_fft) / n_fft) ** 2
    return np.fft.rfft(sliding_window_view(x, n_fft)[::hop] * window).T


def on_the_backend(x: Array) -> Array:
    """Return `x` in the memory of the backend that is being checked."""
    return open_backend(backend_setting()).xp.asarray(x)

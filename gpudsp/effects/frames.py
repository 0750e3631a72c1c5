"""The STFT pair on arrays that are already in a backend's memory. Spectra are (..., frames, bins)."""

import math

from .._core import arguments
from .._core.arrays.kinds import Array
from .._core.backends.base import Backend
from .._core.operations.istft import istft
from .._core.operations.stft import stft
from ..spectral.options import Settings


def frame_length(sr: float, seconds: float) -> int:
    """The power of two that lasts about so long."""
    return 1 << max(4, round(math.log2(arguments.positive("sr", sr) * seconds)))


def spectra_of(backend: Backend, x: Array, options: Settings, name: str = "x") -> Array:
    if x.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {x.dtype}")
    options.frames(x)
    return stft(backend, x, options.forward_plan(x.dtype))


def signal_of(backend: Backend, spectra: Array, options: Settings, length: int) -> Array:
    plan = options.inverse_plan(spectra.swapaxes(-1, -2))
    return istft(
        backend,
        spectra,
        plan,
        options.framing.pad,
        backend.empty((*spectra.shape[:-2], length), plan.target_dtype),
    )

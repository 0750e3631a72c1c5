"""The STFT pair on arrays that are already in a backend's memory. Spectra are (..., frames, bins)."""

import math

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, shape_of
from .._core.engine.program import Runner
from .._core.engine.time_axis import refuse_time_first
from .._core.frames.stft import frame_count, stft
from .._core.synthesis.istft import bind_istft
from ..spectral.options import StftSettings


def frame_length(sr: float, seconds: float) -> int:
    """Return the power of two that lasts about so long."""
    return 1 << max(4, round(math.log2(arguments.positive("sr", sr) * seconds)))


def refuse_complex(x: Array, name: str = "x") -> None:
    if x.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {x.dtype}")


def spectra_of(runner: Runner, x: Array, options: StftSettings, name: str = "x") -> Array:
    refuse_complex(x, name)
    frame_count(options.framing, x.shape)
    return stft(runner, x, options.forward_plan(x.dtype))


def signal_of(runner: Runner, spectra: Array, options: StftSettings, length: int) -> Array:
    plan = options.inverse_plan(spectra.shape[-1], spectra.dtype)
    out = runner.empty((*spectra.shape[:-2], length), plan.target_dtype)
    return runner.run(bind_istft, (spectra, out), plan, options.framing.pad)


def check_time_is_last(x: ArrayLike, n_fft: int) -> None:
    refuse_time_first(shape_of(x), n_fft, "transpose it")

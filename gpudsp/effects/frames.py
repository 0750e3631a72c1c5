"""Short-time steps on arrays that are already in a backend's memory. Spectra are (..., frames, bins)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, DType, shape_of
from .._core.cache import cached
from .._core.engine.batches import cells_per_chunk
from .._core.engine.operation import Operation
from .._core.engine.program import Runner
from .._core.engine.time_axis import refuse_time_first
from .._core.frames.levels import Output
from .._core.frames.stft import stft
from .._core.functions.plan import Ending
from .._core.functions.tracer import PerFrame, trace
from .._core.synthesis.istft import bind_istft
from ..spectral.function_options import operation_under
from ..spectral.options import Level, StftSettings

POWER = Level(Output.POWER)


def frame_length(sr: float, seconds: float) -> int:
    """Return the power of two that lasts about so long."""
    return 1 << max(4, round(math.log2(arguments.positive("sr", sr) * seconds)))


def refuse_complex(x: Array, name: str = "x") -> None:
    if x.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {x.dtype}")


def powers_of(runner: Runner, x: Array, options: StftSettings) -> Array:
    return stft(runner, x, options.forward_plan(x.dtype, POWER))


def frames_at_once(runner: Runner, x: Array, options: StftSettings, copies: float) -> int:
    """Return how many frames a block has, if each takes so many `copies` of its spectrum."""
    return cells_per_chunk(runner.backend, math.ceil(copies * options.framing.width * x.itemsize))


@cached
def own_function(
    function: Callable[..., Any],
    ending: Ending,
    options: StftSettings,
    dtype: DType,
    signals: int,
    *inputs: Any,
) -> Operation:
    """Return the operation for one of our frame functions. The `inputs` are pairs of a name and a value.

    A value of `Ellipsis` stands for a real array (..., bins, frames) among the operation's sources.
    """
    bins = options.framing.width // 2 + 1
    given = {name: PerFrame(np.empty((bins, 1))) if value is ... else value for name, value in inputs}
    traced, _ = trace(function, signals, bins, given, makes_tables=False)
    return operation_under(options, traced, ending, dtype, signals)


def signal_of(runner: Runner, spectra: Array, options: StftSettings, length: int) -> Array:
    plan = options.inverse_plan(spectra.shape[-1], spectra.dtype)
    out = runner.empty((*spectra.shape[:-2], length), plan.target_dtype)
    return runner.run(bind_istft, (spectra, out), plan, options.framing.pad)


def check_time_is_last(x: ArrayLike, n_fft: int) -> None:
    refuse_time_first(shape_of(x), n_fft, "transpose it")

"""The frequency of the strongest tone."""

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.fft.transform import fft, rfft
from .._core.frames.windows import window_values
from .._core.maths.precision import precision_of

_FEWEST_SAMPLES = 4


@composite("x")
def _strongest_tone(runner: Runner, x: Array, fs: float) -> Array:
    xp, n, real = runner.xp, x.shape[-1], precision_of(x.dtype).real
    if n < _FEWEST_SAMPLES:
        raise ValueError(f"x must have at least {_FEWEST_SAMPLES} samples on its last axis, got {n}")
    window = runner.table(window_values, real, "hann", n)
    is_complex = x.dtype.kind == "c"
    if not is_complex:  # A constant offset is not a tone.
        x = x - (x * window).sum(axis=-1, keepdims=True) / (n / 2)
    magnitude = abs((fft if is_complex else rfft)(runner, x * window))
    peak = xp.argmax(magnitude, axis=-1)[..., None]
    neighbours = (peak + runner.constant(np.arange(-1, 2), np.dtype(np.intp))) % n
    around = xp.take_along_axis(
        magnitude, neighbours if is_complex else xp.minimum(neighbours, n - neighbours), -1
    )
    below, top, above = (around[..., index] for index in range(3))
    # Exact for one tone under a long Hann window, wherever it lies between the bins.
    with np.errstate(invalid="ignore"):
        bins = peak[..., 0] + 2 * (above - below) / (below + 2 * top + above)
    cycles = (bins / n + 0.5) % 1 - 0.5 if is_complex else bins / n
    return (cycles * fs).astype(real)


def estimate_frequency(x: ArrayT | Numbers, *, fs: float = 1.0) -> ArrayT:
    """The frequency of the strongest tone, to a small fraction of a bin.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        A real tone should lie at least three bins from 0 and from ``fs / 2``, or its mirror image biases
        the result.
    fs : float
        Samples per second.

    Returns
    -------
    real array, shape (...)
        In hertz; negative too for complex signals. NaN for silence.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> tone = np.sin(2 * np.pi * 440.3 * np.arange(2000) / 8000)
    >>> round(float(signal.estimate_frequency(tone, fs=8000)), 2)
    440.3
    """
    return _strongest_tone(x, arguments.positive("fs", fs))

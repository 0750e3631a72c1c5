"""One spectrum of a whole signal."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Generic

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import Array, device_backend, library_of
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.composite_entries import floating_dtypes
from .._core.engine.operation import other_axes
from .._core.engine.program import Runner
from .._core.engine.route import Request, entry
from .._core.fft.transform import fft, rfft
from .._core.frames.windows import Window, window_values
from .._core.maths.precision import SINGLE, precision_of
from ..fft import fftfreq, rfftfreq


@dataclass(frozen=True, eq=False)
class Spectrum(Generic[ArrayT]):
    """Unscaled DFT `values`, and the `frequencies` of their bins in hertz."""

    frequencies: ArrayT
    values: ArrayT

    def _derived(self, derive: Callable[[Array], Array]) -> ArrayT:
        values: Array = self.values
        with values.device if device_backend(values) else nullcontext():
            derived: ArrayT = derive(values)
        return derived

    @property
    def magnitude(self) -> ArrayT:
        return self._derived(abs)

    @property
    def phase(self) -> ArrayT:
        """The phase in radians, from -pi to pi."""
        return self._derived(lambda values: library_of(values).angle(values))

    @property
    def power(self) -> ArrayT:
        return self._derived(lambda values: values.real**2 + values.imag**2)


def _windowed_dft(runner: Runner, x: Array, time: int, points: int, window: FrozenArray | None) -> Array:
    samples = runner.xp.moveaxis(x, time, -1)[..., :points]
    if window is not None:
        samples = samples * runner.table(FrozenArray.values, precision_of(x.dtype).real, window)
    transform = fft if x.dtype.kind == "c" else rfft
    return transform(runner, runner.xp.moveaxis(samples, -1, time), points, time)


@entry("x")
def _spectrum(x: Array, sr: Option, n: Option, window: Option, axis: Option) -> Request:
    sr, dtypes = arguments.positive("sr", sr), floating_dtypes({"x": x}, SINGLE)
    time = arguments.axis_index(axis, x.ndim)
    length = axis_length(x.shape, time)
    points = length if n is None else arguments.count("n", n, 1)
    weights = window_values(window, min(length, points))
    options = (time, points, frozen(weights) if (weights != 1).any() else None)
    frequencies = frozen((fftfreq if x.dtype.kind == "c" else rfftfreq)(points, 1 / sr))
    operation = Composite(_windowed_dft, options, dtypes, tuple(other_axes(x.ndim, time)))
    return Request(operation, coordinates=lambda shape: (frequencies,))


def spectrum(
    x: ArrayT | Numbers, *, sr: float = 1.0, n: int | None = None, window: Window = "boxcar", axis: int = -1
) -> Spectrum[ArrayT]:
    """The windowed DFT of a signal, with its frequencies.

    Parameters
    ----------
    x : array_like
        Real or complex signals. Integers of up to 16 bits give single precision.
    sr : float
        Samples per second.
    n : int, optional
        Points in the DFT. The signal is cut to `n` samples before the window, or zero-padded after it.
    window : str, tuple, callable or array_like
        As for `stft`.
    axis : int
        The time axis.

    Returns
    -------
    Spectrum
        With `frequencies`, `values`, `magnitude`, `phase` and `power`. A real signal gives the ``n // 2 +
        1`` bins from 0 Hz up, and a complex one all `n` in FFT order.

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> s = gpudsp.spectrum(np.cos(2 * np.pi * 50 * np.arange(1000) / 1000), sr=1000)
    >>> float(s.frequencies[s.magnitude.argmax()])
    50.0
    """
    results: tuple[ArrayT, ArrayT] = _spectrum(x, sr, n, window, axis)
    return Spectrum(*results)

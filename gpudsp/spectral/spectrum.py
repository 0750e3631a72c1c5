"""One spectrum of a whole signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, array_module, axis_length, is_tensor
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.transform import fft, rfft
from .._core.plans.precision import SINGLE, precision_of
from .._core.plans.windows import Window, window_values
from ..fft import fftfreq, rfftfreq


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Unscaled DFT `values`, and the `frequencies` of their bins in hertz."""

    frequencies: Any
    values: Any

    @property
    def magnitude(self) -> Any:
        return abs(self.values)

    @property
    def phase(self) -> Any:
        """In radians, from -pi to pi."""
        return self.values.angle() if is_tensor(self.values) else array_module(self.values).angle(self.values)

    @property
    def power(self) -> Any:
        return self.values.real**2 + self.values.imag**2


def spectrum(
    x: ArrayLike, *, sr: float = 1.0, n: int | None = None, window: Window = "boxcar", axis: int = -1
) -> Spectrum:
    """The windowed DFT of a signal, with its frequencies.

    Parameters
    ----------
    x : array_like
        Real or complex signals. Integers give single precision.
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
    sr = arguments.positive("sr", sr)

    def analyse(backend: Backend, x: Array) -> tuple[Array, Array]:
        time = arguments.axis_index(axis, x.ndim)
        points = axis_length(x, time) if n is None else arguments.integer("n", n, 1)
        samples = backend.xp.moveaxis(x, time, -1)[..., :points]
        weights = window_values(window, axis_length(samples))
        if (weights != 1).any():
            samples = samples * backend.adopt(weights, precision_of(x.dtype).real)
        transform, frequencies = (fft, fftfreq) if x.dtype.kind == "c" else (rfft, rfftfreq)
        return np.asarray(frequencies(points, 1 / sr)), transform(
            backend, backend.xp.moveaxis(samples, -1, time), points, time
        )

    return Spectrum(*compute(analyse, {"x": x}, SINGLE))

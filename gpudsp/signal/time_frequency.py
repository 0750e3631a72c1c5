"""The spectrogram in SciPy's convention."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept, axis_length
from .._core.backends.base import Backend
from .._core.dispatch import Call
from .._core.operations.stft import stft
from .._core.plans.framing import Output
from .._core.plans.windows import Window
from .density import two_sided
from .segments import segments

_OUTPUTS = {
    "psd": Output.POWER,
    "complex": Output.SPECTRUM,
    "magnitude": Output.MAGNITUDE,
    "angle": Output.SPECTRUM,
    "phase": Output.SPECTRUM,
}


def _unwrapped(backend: Backend, angles: Array) -> Array:
    """Along the last axis. Only jumps of more than half a turn are undone."""
    steps = angles[..., 1:] - angles[..., :-1]
    turns = (steps > np.pi).astype(angles.dtype) - (steps < -np.pi).astype(angles.dtype)
    angles[..., 1:] -= 2 * np.pi * backend.xp.cumsum(turns, axis=-1)
    return angles


def spectrogram(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = ("tukey_periodic", 0.25),
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    mode: str = "psd",
) -> tuple[Any, Any, Any]:
    """Scaled spectra of unpadded segments, as `scipy.signal.spectrogram`. See also `gpudsp.spectrogram`.

    Parameters
    ----------
    x, fs, window, nperseg, nfft, detrend, return_onesided, scaling, axis
        As for `welch`.
    noverlap : int, optional
        Default: ``nperseg // 8``.
    mode : {"psd", "complex", "magnitude", "angle", "phase"}
        "phase" is the angle, unwrapped along frequency.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    t : array, shape (segments,)
        Seconds, at the middle of each segment.
    Sxx : array
        With the bins along `axis`, and the segments along a new last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> f, t, power = signal.spectrogram(np.ones((3, 1000)), fs=100, nperseg=64)
    >>> power.shape
    (3, 33, 17)
    """
    data = accept(x)
    time, mode = arguments.axis_index(axis, data.ndim), arguments.choice("mode", mode, _OUTPUTS)
    options = segments(
        axis_length(data, time), fs, window, nperseg, noverlap, 8, nfft, detrend, return_onesided, scaling
    )
    plan = options.plan([data.dtype], _OUTPUTS[mode])
    is_doubled = mode == "psd" and options.is_folded(plan)
    if is_doubled:  # in the window, where it is free; the bins without a twin are halved again below
        plan = options._replace(window=options.window * 2**0.5).plan([data.dtype], plan.output)
    with Call(x, data) as call:
        backend = call.backend
        values = stft(backend, backend.xp.moveaxis(call.take(data, plan.sample_dtype), time, -1), plan)
        if is_doubled:
            values[..., :: plan.bins - 1 if plan.n_fft % 2 == 0 else plan.bins] *= 0.5
        values = two_sided(backend, values, options, plan)
        if mode in ("angle", "phase"):
            values = backend.xp.angle(values)
        if mode == "phase":
            values = _unwrapped(backend, values)
        times = (np.arange(values.shape[-2]) * plan.framing.hop + plan.framing.width / 2) / options.fs
        return (
            call.give(options.frequencies(plan)),
            call.give(times),
            call.give(backend.xp.moveaxis(values, -1, time)),
        )

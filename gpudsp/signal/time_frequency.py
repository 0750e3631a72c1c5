"""The spectrogram in SciPy's convention."""

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import Array, Shape
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.estimates.density import SegmentSpectra
from .._core.frames.levels import Output
from .._core.frames.plan import Detrend
from .._core.frames.windows import Window
from .segments import SegmentOptions, segments

_OUTPUTS = {
    "psd": Output.POWER,
    "complex": Output.SPECTRUM,
    "magnitude": Output.MAGNITUDE,
    "angle": Output.SPECTRUM,
    "phase": Output.SPECTRUM,
}


@entry("x", call_name="signal.spectrogram")
def _spectrogram(x: Array, axis: Option, mode: Option, *given: Option) -> Request:
    time, mode = arguments.axis_index(axis, x.ndim), arguments.choice("mode", mode, _OUTPUTS)
    chosen = segments(axis_length(x.shape, time), SegmentOptions(*given), overlap_divisor=8)
    plan = chosen.plan([x.dtype], _OUTPUTS[mode])
    is_doubled = mode == "psd" and chosen.is_folded(plan)
    if is_doubled:  # The doubling goes into the window, where it is free.
        plan = chosen._replace(window=chosen.window * 2**0.5).plan([x.dtype], plan.output)
    frequencies, framing = chosen.frequencies(plan), plan.framing

    def coordinates(shape: Shape) -> tuple[FrozenArray, FrozenArray]:
        starts = np.arange(framing.frames(shape[time])) * framing.hop
        return frequencies, frozen((starts + framing.width / 2) / chosen.fs)

    angles = mode if mode in ("angle", "phase") else None
    operation = SegmentSpectra(plan, time, frequencies.shape[0], is_doubled, angles)
    return Request(operation, lambda shape: chosen.suit(shape[time]), chosen.warning, coordinates)


@preparable
def spectrogram(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = ("tukey_periodic", 0.25),
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    mode: str = "psd",
) -> tuple[ArrayT, ArrayT, ArrayT]:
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
    return _spectrogram(x, axis, mode, fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling)

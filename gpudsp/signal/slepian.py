"""Thomson's spectral estimate, under Slepian's tapers."""

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, Shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.cache import cached
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.estimates.density import Density
from .._core.estimates.segment_powers import TaperedSegments
from .._core.frames.levels import Output
from .._core.maths.twiddles import Table
from .segments import SegmentOptions, segments

_LEAST_CONCENTRATION = 0.9  # A taper with less of its energy within the band would leak.


@cached
def _tapers(width: int, nw: float) -> Table:
    """Return (tapers, width). Each has its concentration's share of an energy of one."""
    from scipy.signal.windows import dpss

    arguments.count("the tapers' samples, 2 * nw * nperseg", int(2 * nw) * width)
    tapers, shares = dpss(width, nw, int(2 * nw), sym=False, return_ratios=True)
    is_kept = (shares > _LEAST_CONCENTRATION) | (shares == shares.max())
    return np.asarray(tapers[is_kept] * np.sqrt(shares[is_kept] / shares[is_kept].sum())[:, None])


@entry("x", call_name="signal.multitaper")
def _multitaper(
    x: Array, fs: Option, nw: Option, nperseg: Option, noverlap: Option, average: Option, axis: Option
) -> Request:
    time, nw = arguments.axis_index(axis, x.ndim), arguments.real("nw", nw)
    keeps_segments = arguments.choice("average", average, ("mean", None)) is None
    length = x.shape[time]
    width = int(length) if nperseg is None else arguments.count("nperseg", nperseg, 1)
    if width > length:
        raise ValueError(f"nperseg must be at most the signal's {length} samples, got {width}")
    if not 0.5 <= nw < width / 2:
        raise ValueError(f"nw must be at least 0.5, and under half of a segment's {width} samples, got {nw}")
    chosen = segments(width, SegmentOptions(fs, "boxcar", width, noverlap, None, "constant", True, "density"))
    frames = chosen._replace(window=np.ones(width)).plan([x.dtype], Output.POWER)
    tapers = (_tapers(width, nw) / np.sqrt(chosen.fs)).astype(frames.precision.real)
    plan, frequencies = chosen.welch(frames)._replace(tapers=frozen(tapers)), chosen.frequencies(frames)

    def suits(shape: Shape) -> bool:
        return shape[time] == width or (nperseg is not None and shape[time] > width)

    operation = TaperedSegments(plan, time) if keeps_segments else Density(plan, time - x.ndim, frames.bins)
    return Request(operation, suits, coordinates=lambda shape: (frequencies,))


@preparable
def multitaper(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    *,
    nw: float = 4.0,
    nperseg: int | None = None,
    noverlap: int | None = None,
    average: str | None = "mean",
    axis: int = -1,
) -> tuple[ArrayT, ArrayT]:
    """The power spectral density by Thomson's method, as MNE's with ``normalization="full"``.

    Each segment loses its mean. Its spectra under Slepian's tapers are averaged, each weighted by its taper's
    share of energy within the band. Tapers with under 90% are left out.

    Parameters
    ----------
    x : array_like
        Real or complex signals.
    fs : float
        Samples per second.
    nw : float
        The spectrum is smoothed over so many bins to each side, by about ``2 * nw - 1`` tapers. MNE's
        `bandwidth` is ``2 * nw * fs / nperseg`` hertz.
    nperseg, noverlap : int, optional
        Samples in a segment (the whole signal), and shared with the next (half).
    average : {"mean", None}
        None keeps each segment's density, which makes a spectrogram.
    axis : int
        The time axis.

    Returns
    -------
    f : array, shape (bins,)
        Hertz. Complex signals have both sides, in the order of `gpudsp.fft.fftfreq`.
    Pxx : real array
        Squared units of `x` per hertz, with the bins along `axis`. Any segments lie along a new last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> f, density = signal.multitaper(2 * np.sin(np.pi / 4 * np.arange(800)), fs=800)
    >>> round(float(density[(f > 95) & (f < 105)].sum()), 1)
    2.0
    """
    return _multitaper(x, fs, nw, nperseg, noverlap, average, axis)

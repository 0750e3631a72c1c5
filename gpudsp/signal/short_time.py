"""SciPy's older short-time interface: `stft`, `istft`, and the conditions on their windows."""

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import Array, Shape
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.extension import Extend
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.estimates.slices import SliceSpectra, SliceSum
from .._core.frames.levels import Output
from .._core.frames.plan import Detrend, Stft
from .._core.frames.windows import Window, window_values
from .._core.maths.precision import precision_of
from .._core.maths.twiddles import Table
from .._core.synthesis.istft import Synthesis
from .._core.synthesis.plan import Istft, overlap_sum
from .segments import SegmentOptions, segments

_SCALINGS = {"spectrum": "spectrum", "psd": "density"}
_BOUNDARIES = {
    "zeros": "constant",
    "even": "reflect",
    "constant": "edge",
    "odd": "antireflect",
    None: "constant",
}
_LEAST_SUM = 1e-10  # A sample is divided only by a larger sum of the squared windows.


def slice_spectra(plan: Stft, axis: int, bins: int) -> SliceSpectra:
    """The plan's pad mode may be "antireflect" too, which takes a copy of the signals."""
    framing = plan.framing
    if framing.pad_mode != "antireflect":
        return SliceSpectra(plan, axis, bins)
    pad, dtype = max(1, *framing.borders), plan.precision.like(plan.sample_dtype)
    inner = framing._replace(pad=framing.pad - pad, after=framing.end_pad - pad, pad_mode="constant")
    return SliceSpectra(
        plan._replace(framing=inner, sample_dtype=dtype), axis, bins, Extend(-1, dtype, "antireflect", pad)
    )


@entry("x", call_name="signal.stft")
def _stft(
    x: Array, axis: Option, boundary: Option, padded: Option, scaling: Option, *given: Option
) -> Request:
    time, boundary = arguments.axis_index(axis, x.ndim), arguments.choice("boundary", boundary, _BOUNDARIES)
    length, scaling = axis_length(x.shape, time), _SCALINGS[arguments.choice("scaling", scaling, _SCALINGS)]
    chosen = segments(length, SegmentOptions(*given, scaling))  # type: ignore[call-arg]
    width, hop = chosen.framing.width, chosen.framing.hop
    framing = chosen.framing._replace(pad=width // 2 if boundary else 0, pad_mode=_BOUNDARIES[boundary])
    if arguments.flag("padded", padded):
        framing = framing._replace(
            zeros=hop - 1 if hop <= width else -(length + framing.surplus) % hop % width
        )
    plan = chosen._replace(framing=framing).plan([x.dtype], Output.SPECTRUM)
    frequencies = chosen.frequencies(plan)

    def coordinates(shape: Shape) -> tuple[FrozenArray, FrozenArray]:
        starts = np.arange(framing.frames(shape[time])) * hop
        return frequencies, frozen((starts + (0 if boundary else width / 2)) / chosen.fs)

    operation = slice_spectra(plan, time, frequencies.shape[0])
    return Request(
        operation, lambda shape: hop <= width and chosen.suit(shape[time]), chosen.warning, coordinates
    )


@preparable
def stft(
    x: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = 256,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Detrend | bool = False,
    return_onesided: bool = True,
    boundary: str | None = "zeros",
    padded: bool = True,
    axis: int = -1,
    scaling: str = "spectrum",
) -> tuple[ArrayT, ArrayT, ArrayT]:
    """The short-time Fourier transform, as `scipy.signal.stft`. See also `gpudsp.stft`.

    Parameters
    ----------
    x, fs, window, nperseg, noverlap, nfft, detrend, return_onesided, axis
        As for `welch`.
    boundary : {"zeros", "even", "odd", "constant", None}
        How `x` continues for half a segment past each end.
    padded : bool
        Add zeros after that, to fill a last segment.
    scaling : {"spectrum", "psd"}
        Whether a bin is an amplitude, or its square a density.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    t : array, shape (segments,)
        Seconds.
    Zxx : complex array
        With the bins along `axis`, and the segments along a new last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> f, t, spectra = signal.stft(np.ones((3, 1000)), nperseg=64)
    >>> spectra.shape
    (3, 33, 33)
    """
    return _stft(
        x, axis, boundary, padded, scaling, fs, window, nperseg, noverlap, nfft, detrend, return_onesided
    )


def _hop(nperseg: int, noverlap: Option, least_overlap: int | None = None) -> int:
    overlap = arguments.integer("noverlap", noverlap, least_overlap)
    if overlap >= nperseg:
        raise ValueError(f"noverlap must be less than nperseg={nperseg}, got {overlap}")
    return nperseg - overlap


def spectra_axes(ndim: int, **axes: Option) -> tuple[int, int]:
    """Check the axes of the bins and of the frames, which are given by their arguments' names."""
    if ndim < 2:
        raise ValueError(f"the spectra must have at least two axes, got {ndim}")
    of_bins, of_frames = (arguments.axis_index(axis, ndim, name) for name, axis in axes.items())
    if of_bins == of_frames:
        raise ValueError(f"{' and '.join(axes)} must differ, got {of_bins} for both")
    return of_bins, of_frames


def _has_gaps(squares: Table, hop: int, frames: int, margin: int) -> bool:
    total = np.zeros((frames - 1) * hop + len(squares))
    for frame in range(frames):
        total[frame * hop :][: len(squares)] += squares
    return bool((total[margin : len(total) - margin] <= _LEAST_SUM).any())


@entry("Zxx", call_name="signal.istft")
def _istft(
    spectra: Array,
    fs: Option,
    window: Window,
    nperseg: Option,
    noverlap: Option,
    nfft: Option,
    input_onesided: Option,
    boundary: Option,
    time_axis: Option,
    freq_axis: Option,
    scaling: Option,
) -> Request:
    axes, fs = (
        spectra_axes(spectra.ndim, freq_axis=freq_axis, time_axis=time_axis),
        arguments.positive("fs", fs),
    )
    bins, frames = (axis_length(spectra.shape, axis, "Zxx") for axis in axes)
    is_real = arguments.flag("input_onesided", input_onesided)
    natural = 2 * bins - 2 if is_real else bins
    width = arguments.count("nperseg", natural if nperseg is None else nperseg, 1)
    n_fft = (
        (width if is_real and width == natural + 1 else natural)
        if nfft is None
        else arguments.count("nfft", nfft)
    )
    if n_fft < width:
        raise ValueError(f"nfft must be at least nperseg={width}, got {n_fft}")
    hop, values = _hop(width, width // 2 if noverlap is None else noverlap), window_values(window, width)
    is_amplitude = arguments.choice("scaling", scaling, _SCALINGS) == "spectrum"
    gain = values.sum() if is_amplitude else np.sqrt(fs * values @ values)
    padded = np.pad(values, (0, n_fft - width))
    plan = Istft(
        n_fft,
        hop,
        (gain * padded).tobytes(),
        (padded**2).tobytes(),
        precision_of(spectra.dtype),
        not is_real,
        _LEAST_SUM,
    )
    margin = width // 2 if boundary else 0
    synthesis = Synthesis(plan, margin, None, unused=n_fft - width)
    operation = SliceSum(synthesis, axes, axes[1] - (axes[0] < axes[1]))

    enough = 2 * plan.overlap + 1  # Beyond so many frames, only the middle repeats.
    has_gaps = _has_gaps(values**2, hop, min(frames, enough), margin)
    warning = "NOLA condition failed: some samples lie under no window, and are not recovered" * has_gaps

    def coordinates(shape: Shape) -> tuple[FrozenArray]:
        return (frozen(np.arange(operation.result(shape).shape[0]) / fs),)

    def suits(shape: Shape) -> bool:
        return shape[axes[0]] == bins and min(frames, shape[axes[1]]) >= enough

    return Request(operation, suits, warning, coordinates)


@preparable
def istft(
    Zxx: ArrayT | Numbers,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    input_onesided: bool = True,
    boundary: bool | str | None = True,
    time_axis: int = -1,
    freq_axis: int = -2,
    scaling: str = "spectrum",
) -> tuple[ArrayT, ArrayT]:
    """The inverse of `stft`, as `scipy.signal.istft`. It warns if the windows leave gaps.

    Parameters
    ----------
    Zxx : array_like
    fs, window, nperseg, noverlap, nfft, scaling
        As they were for `stft`. By default the sizes follow from the bins.
    input_onesided : bool
        Whether the bins are a real signal's half.
    boundary : bool
        Whether `stft` continued the signal past its ends.
    time_axis, freq_axis : int

    Returns
    -------
    t : array
        Seconds, for as many samples as the first axis of `x` has, as in SciPy.
    x : array
        Without the axis of the bins.

    Examples
    --------
    >>> from gpudsp import signal
    >>> spectra = signal.stft([1.0, 2.0, 3.0, 4.0], nperseg=4)[2]
    >>> signal.istft(spectra)[1].round(9)
    array([1., 2., 3., 4.])
    """
    return _istft(
        Zxx, fs, window, nperseg, noverlap, nfft, input_onesided, boundary, time_axis, freq_axis, scaling
    )


def check_COLA(window: Window, nperseg: int, noverlap: int, tol: float = 1e-10) -> bool:
    """Whether the overlapping windows add up to a constant, as `scipy.signal.check_COLA`.

    Parameters
    ----------
    window, nperseg, noverlap
        As for `stft`.
    tol : float
        How far the sum may be from its median.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.check_COLA("hann", 120, 60), signal.check_COLA("hann", 120, 30)
    (True, False)
    """
    width = arguments.count("nperseg", nperseg, 1)
    total = overlap_sum(window_values(window, width), _hop(width, noverlap))
    return bool(abs(total - np.median(total)).max() < tol)


def check_NOLA(window: Window, nperseg: int, noverlap: int, tol: float = 1e-10) -> bool:
    """Whether every sample lies under some window, so that `istft` can invert, as `scipy.signal.check_NOLA`.

    Parameters
    ----------
    window, nperseg, noverlap
        As for `stft`.
    tol : float
        What the sum of the squared windows must exceed.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.check_NOLA("hann", 120, 30), signal.check_NOLA("hann", 120, 0)
    (True, False)
    """
    width = arguments.count("nperseg", nperseg, 1)
    return bool(overlap_sum(window_values(window, width) ** 2, _hop(width, noverlap, 0)).min() > tol)

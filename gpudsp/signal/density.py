"""Spectral densities averaged over segments."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept, along, array_module, batch_shape, is_tensor, like
from .._core.backends.base import Backend
from .._core.dispatch import Call, perform
from .._core.operations import stft as primitive
from .._core.operations.base import Cut, Operation, Shape, batch_cuts, frame_cuts
from .._core.operations.transform import fitted
from .._core.plans.framing import Output, Stft, Welch
from .._core.plans.transform import resized
from .._core.plans.twiddles import Table
from .._core.plans.windows import Window
from .segments import Segments, segments

_AVERAGES = ("mean", "median")


def two_sided(backend: Backend, values: Array, options: Segments, plan: Stft) -> Array:
    """The negative frequencies of a real signal too, if they were asked for."""
    if options.one_sided or plan.is_complex:
        return values
    return backend.xp.concatenate([values, values[..., (plan.n_fft - 1) // 2 : 0 : -1].conj()], axis=-1)


def _median_weights(plan: Welch, frames: int) -> Table:
    """Undoes the bias of a median of exponential powers, which is an alternating harmonic sum."""
    terms = np.arange(1, frames + frames % 2)
    return np.asarray(plan.weights(1) / np.sum(-((-1.0) ** terms) / terms))


def _median(backend: Backend, x: Array, y: Array, plan: Welch) -> Array:
    values = primitive.stft(backend, x, plan.frames)
    weights = backend.table(_median_weights, plan.frames.precision.real, plan, values.shape[-2])
    if values.size == 0:
        return values[..., 0, :]
    if not plan.is_cross:
        return backend.xp.median(values, axis=-2) * weights
    values = values.conj() * primitive.stft(backend, y, plan.frames)
    return (backend.xp.median(values.real, axis=-2) + 1j * backend.xp.median(values.imag, axis=-2)) * weights


def _estimate(backend: Backend, x: Array, y: Array, frames: Stft, options: Segments, average: str) -> Array:
    """The density along the last axis: of `x`, or if the frames keep their spectra, across `x` and `y`."""
    method = _median if average == "median" else primitive.welch
    return two_sided(backend, method(backend, x, y, options.welch(frames)), options, frames)


def _segments(length: int, options: tuple[Any, ...]) -> Segments:
    fs, window, nperseg, noverlap, *rest = options
    return segments(length, fs, window, nperseg, noverlap, 2, *rest)


def _power(x: ArrayLike, axis: Any, options: tuple[Any, ...], average: Any) -> tuple[Any, Any]:
    data, average = accept(x, lazy=True), arguments.choice("average", average, _AVERAGES)
    time = arguments.axis_index(axis, data.ndim)
    if data.shape[time] == 0:  # as SciPy does
        return like(np.empty(0), x), like(np.empty(data.shape), x)
    chosen = _segments(data.shape[time], options)
    frames = chosen.plan([data.dtype], Output.POWER)
    frequencies = chosen.frequencies(frames)

    def apply(backend: Backend, source: Array, target: Array) -> None:
        signals, densities = (backend.xp.moveaxis(array, time, -1) for array in (source, target))
        if average == "mean" and densities.flags.c_contiguous and len(frequencies) == frames.bins:
            primitive.welch(backend, signals, signals, chosen.welch(frames), densities)
        else:
            densities[...] = _estimate(backend, signals, signals, frames, chosen, average)

    def cuts(shape: Shape) -> list[Cut]:
        in_time = frame_cuts(frames.framing, shape[time], time, None) if average == "mean" else []
        return batch_cuts(shape, (axis for axis in range(len(shape)) if axis != time)) + in_time

    operation = Operation(
        apply,
        frames.sample_dtype,
        frames.target_dtype,
        lambda shape: resized(shape, time, len(frequencies)),
        cuts,
    )
    return like(frequencies, x), perform(operation, x, data)


def _cross(
    x: ArrayLike, y: ArrayLike, axis: Any, options: tuple[Any, ...], average: Any, normalised: bool = False
) -> tuple[Any, Any]:
    data, average = [accept(x), accept(y, "y")], arguments.choice("average", average, _AVERAGES)
    signals = [
        array_module(array).moveaxis(array, arguments.axis_index(axis, array.ndim), -1) for array in data
    ]
    batch, lengths = batch_shape(*(array.shape for array in signals)), [array.shape[-1] for array in signals]
    if min(lengths) == 0:
        return like(np.empty(0), x), like(np.moveaxis(np.empty((*batch, 0)), -1, axis), x)
    chosen = _segments(max(lengths), options)
    frames = chosen.plan([array.dtype for array in data], Output.SPECTRUM)
    with Call(x, data[0]) as call:
        backend = call.backend
        padded = [
            fitted(backend, call.take(array, frames.sample_dtype), array.ndim - 1, max(lengths))
            for array in signals
        ]
        first, second = (backend.xp.broadcast_to(array, (*batch, max(lengths))) for array in padded)
        result = _estimate(backend, first, second, frames, chosen, average)
        if normalised:
            powers = [
                _estimate(backend, array, array, frames._replace(output=Output.POWER), chosen, average)
                for array in padded
            ]
            result = (abs(result) / powers[0]) * (abs(result) / powers[1])
        return call.give(chosen.frequencies(frames)), call.give(backend.xp.moveaxis(result, -1, axis))


def welch(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> tuple[Any, Any]:
    """The power spectral density by Welch's method, as `scipy.signal.welch`. No spectrogram is stored.

    Parameters
    ----------
    x : array_like
        Real or complex signals.
    fs : float
        Samples per second.
    window : str, tuple or array_like
    nperseg, noverlap, nfft : int, optional
        Samples in a segment (256, or the window's length), shared with the next (half), and in its DFT
        (`nperseg`).
    detrend : {"constant", "linear", False} or callable
        What to remove from each segment. The first is fused. A function gets NumPy arrays (..., nperseg).
    return_onesided : bool
        For real signals, fold the negative frequencies onto the positive.
    scaling : {"density", "spectrum"}
        Squared units of `x` per hertz, or squared units.
    axis : int
        The time axis.
    average : {"mean", "median"}
        The mean is fused, and summed in double. The median needs the whole spectrogram in memory.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    Pxx : real array
        With the bins along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> f, power = signal.welch(2 * np.sin(np.pi / 4 * np.arange(4096)), fs=800, scaling="spectrum")
    >>> float(f[power.argmax()]), round(float(power.max()), 6)
    (100.0, 2.0)
    """
    return _power(x, axis, (fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling), average)


def periodogram(
    x: ArrayLike,
    fs: float = 1.0,
    window: Window = "boxcar",
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
) -> tuple[Any, Any]:
    """The power spectral density from one segment, as `scipy.signal.periodogram`.

    Parameters
    ----------
    x, fs, window, detrend, return_onesided, scaling, axis
        As for `welch`.
    nfft : int, optional
        The signal is cut or zero-padded to this length.

    Returns
    -------
    f, Pxx
        As from `welch`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> signal.periodogram([1, 0, -1, 0], scaling="spectrum")[1]
    array([0. , 0.5, 0. ])
    """
    data = accept(x, lazy=True)
    time = arguments.axis_index(axis, data.ndim)
    width = data.shape[time] if nfft is None else min(data.shape[time], arguments.integer("nfft", nfft, 1))
    cut = (x if is_tensor(x) else data)[along(time, slice(width))]
    return _power(
        cut,
        axis,
        (fs, "boxcar" if window is None else window, width, 0, nfft, detrend, return_onesided, scaling),
        "mean",
    )


def csd(
    x: ArrayLike,
    y: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> tuple[Any, Any]:
    """The cross spectral density, the average of ``conj(X) * Y``, as `scipy.signal.csd`.

    Parameters
    ----------
    x, y : array_like
        Their other axes broadcast, and the shorter is zero-padded.
    fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis, average
        As for `welch`.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    Pxy : complex array
        With the bins along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> phase = np.pi / 4 * np.arange(4096)
    >>> f, cross = signal.csd(np.cos(phase), np.cos(phase + 1))
    >>> round(float(np.angle(cross[32])), 6)
    1.0
    """
    return _cross(
        x, y, axis, (fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling), average
    )


def coherence(
    x: ArrayLike,
    y: ArrayLike,
    fs: float = 1.0,
    window: Window = "hann_periodic",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    axis: int = -1,
) -> tuple[Any, Any]:
    """The magnitude-squared coherence, ``abs(Pxy) ** 2 / (Pxx * Pyy)``, as `scipy.signal.coherence`.

    Parameters
    ----------
    x, y, fs, window, nperseg, noverlap, nfft, detrend, axis
        As for `csd`.

    Returns
    -------
    f : array, shape (bins,)
        Hertz.
    Cxy : real array
        From 0 to 1, with the bins along `axis`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> x = np.random.default_rng(0).standard_normal(4096)
    >>> np.allclose(signal.coherence(x, -3 * x)[1], 1)
    True
    """
    return _cross(
        x, y, axis, (fs, window, nperseg, noverlap, nfft, detrend, True, "density"), "mean", normalised=True
    )

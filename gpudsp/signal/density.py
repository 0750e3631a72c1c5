"""Spectral densities averaged over segments."""

from typing import Any

import numpy as np

from .. import arguments
from ..arrays import Array, ArrayLike, accept, along, batch_shape, is_tensor
from ..backends.base import Backend
from ..compose import stft as primitive
from ..compose.transform import fitted
from ..dispatch import Call
from ..plans.framing import Output, Stft, Welch
from ..plans.twiddles import Table
from ..plans.windows import Window
from .segments import Segments, segments


def two_sided(backend: Backend, values: Array, options: Segments, plan: Stft) -> Array:
    """The negative frequencies of a real signal too, if they were asked for."""
    if options.one_sided or plan.is_complex:
        return values
    return backend.xp.concatenate([values, values[..., (plan.n_fft - 1) // 2 : 0 : -1].conj()], axis=-1)


def _median_weights(plan: Welch, frames: int) -> Table:
    """Undoes the bias of the median of exponential powers: the alternating harmonic series, cut at an odd term."""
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


def _estimate(call: Call, signals: list[Array], options: Segments, average: str) -> Array:
    """The density of one array of signals, or the cross density of two, along the last axis."""
    backend = call.backend
    frames = options.plan(
        [array.dtype for array in signals], Output.POWER if len(signals) == 1 else Output.SPECTRUM
    )
    shape = (*batch_shape(*signals), max(array.shape[-1] for array in signals))
    taken = [
        fitted(backend, call.take(array, frames.sample_dtype), array.ndim - 1, shape[-1]) for array in signals
    ]
    x, y = (backend.xp.broadcast_to(array, shape) for array in (taken[0], taken[-1]))
    method = (
        _median if arguments.choice("average", average, ("mean", "median")) == "median" else primitive.welch
    )
    return two_sided(
        backend, method(backend, x, y, Welch(frames, 1.0 + options.is_folded(frames))), options, frames
    )


def _analyse(
    arrays: list[ArrayLike], axis: Any, options: tuple[Any, ...], average: str, coherent: bool = False
) -> tuple[Any, Any]:
    data = [accept(array, name) for array, name in zip(arrays, "xy", strict=False)]
    axes = [arguments.axis_index(axis, array.ndim) for array in data]
    signals = [
        array.transpose(*(i for i in range(array.ndim) if i != time), time)
        for array, time in zip(data, axes, strict=True)
    ]
    with Call(arrays[0], data[0]) as call:
        if min(array.shape[-1] for array in signals) == 0:  # as SciPy does
            return call.give(np.empty(0)), call.give(
                np.moveaxis(np.empty((*batch_shape(*signals), 0)), -1, axis)
            )
        fs, window, nperseg, noverlap, *rest = options
        chosen = segments(max(array.shape[-1] for array in signals), fs, window, nperseg, noverlap, 2, *rest)
        plan = chosen.plan([array.dtype for array in signals], Output.POWER)
        if coherent:  # all three in one type and length, so that their bins match
            length = max(array.shape[-1] for array in signals)
            signals = [
                fitted(call.backend, call.take(array, plan.sample_dtype), array.ndim - 1, length)
                for array in signals
            ]
        result = _estimate(call, signals, chosen, average)
        if coherent:
            first, second = (_estimate(call, [array], chosen, average) for array in signals)
            result = (abs(result) / first) * (abs(result) / second)
        return call.give(chosen.frequencies(plan)), call.give(call.backend.xp.moveaxis(result, -1, axis))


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
    return _analyse(
        [x], axis, (fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling), average
    )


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
    data = accept(x)
    time = arguments.axis_index(axis, data.ndim)
    width = data.shape[time] if nfft is None else min(data.shape[time], arguments.integer("nfft", nfft, 1))
    cut = (x if is_tensor(x) else data)[along(time, slice(width))]
    return _analyse(
        [cut],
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
    return _analyse(
        [x, y], axis, (fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling), average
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
    return _analyse(
        [x, y], axis, (fs, window, nperseg, noverlap, nfft, detrend, True, "density"), "mean", coherent=True
    )

"""The survey's calls of `gpudsp.signal` and `gpudsp.FIR`."""

import numpy as np
import scipy.signal

import gpudsp

from .draw import MOSTLY_REAL, REAL, Call, Draw, beside, like

_MODES = ("full", "same", "valid")


def _along_either_axis(draw: Draw, x: np.ndarray) -> tuple[np.ndarray, int]:
    return draw.of((x, -1), (x, -1), (x.T, 0))


def _estimate(draw: Draw) -> Call:
    width = draw.size(16, 4096)
    x, axis = _along_either_axis(draw, draw.array(draw.size(2 * width, 1 << 19), dtypes=MOSTLY_REAL))
    options = {
        "nperseg": width,
        "axis": axis,
        **draw.options(window=("hamming",), nfft=(2 * width,), detrend=("linear", False)),
    }
    return draw.of(
        lambda: like(scipy.signal, draw.of("welch", "spectrogram", "stft"), x, **options),
        lambda: like(scipy.signal, draw.of("welch", "spectrogram", "stft"), x, **options),
        lambda: like(scipy.signal, "welch", x, average="median", **options),
        lambda: like(scipy.signal, draw.of("csd", "coherence"), x, np.flip(x, axis).copy(), **options),
    )()


def _slices(draw: Draw) -> Call:
    width = draw.size(16, 4096)
    x, overlap = draw.array(draw.size(2 * width, 1 << 18)), width - width // draw.of(2, 4)
    ours, theirs = (
        module.ShortTimeFFT.from_window("hann", 1, width, overlap) for module in (gpudsp.signal, scipy.signal)
    )
    segments = {"nperseg": width, "noverlap": overlap}
    call = draw.of(
        lambda: like(scipy.signal, "istft", scipy.signal.stft(x, **segments)[2], **segments),
        lambda: beside(ours.stft, theirs.stft, x),
        lambda: beside(ours.spectrogram, theirs.spectrogram, x),
        lambda: beside(ours.istft, theirs.istft, ours.stft(x)),
    )()
    return call._replace(name=f"{call.name}, windows of {width}")


def _whole_spectrum(draw: Draw) -> Call:
    n = draw.size(16, 1 << 18)
    x, axis = _along_either_axis(draw, draw.array(n))
    b, a = scipy.signal.butter(draw.of(2, 4, 8), 0.3)
    return draw.of(
        lambda: like(scipy.signal, draw.of("periodogram", "hilbert", "czt"), x, axis=axis),
        lambda: like(scipy.signal, "zoom_fft", x, (0.1, 0.3), draw.size(16, n), axis=axis),
        lambda: like(scipy.signal, "resample", x, draw.size(16, 2 * n), axis=axis),
        lambda: like(scipy.signal, "freqz", b, a, draw.size(16, 1 << 14)),
        lambda: like(scipy.signal, "freqz", draw.item(draw.size(3, 2048)), worN=draw.size(16, 1 << 14)),
    )()


def _convolution(draw: Draw) -> Call:
    x = draw.item(draw.size(16, 1 << 19), dtypes=(*REAL, *REAL, np.int64, np.complex64, np.complex128))
    taps = draw.item(draw.size(2, len(x)), dtypes=(x.dtype,))
    name = draw.of("convolve", "correlate", "fftconvolve", "oaconvolve")
    return like(scipy.signal, name, x, taps, mode=draw.of(*_MODES))


def _batched_convolution(draw: Draw) -> Call:
    n = draw.size(16, 1 << 18)
    x, mode = draw.array(n), draw.of(*_MODES)
    taps = draw.item(*[1] * (x.ndim - 1), draw.size(2, n // 2), dtypes=(x.dtype,))

    def by_scipy(x: np.ndarray, mode: str) -> np.ndarray:
        return scipy.signal.oaconvolve(x, taps, mode, axes=-1)

    if draw.of(True, False):
        return like(scipy.signal, draw.of("fftconvolve", "oaconvolve"), x, taps, mode=mode, axes=-1)
    call = beside(gpudsp.FIR(taps.ravel()).apply, by_scipy, x, mode)
    return call._replace(name=f"{call.name}, {taps.size} taps")


def _recursion(draw: Draw) -> Call:
    x, axis = _along_either_axis(draw, draw.array(draw.size(100, 1 << 19), dtypes=MOSTLY_REAL))
    order = draw.of(1, 2, 4, 8)
    sos, (b, a) = scipy.signal.butter(order, 0.3, output="sos"), scipy.signal.butter(order, 0.3)
    others = np.delete(x.shape, axis)

    def states(count: int) -> np.ndarray:
        return np.moveaxis(np.ones((*others, count)), -1, axis).copy()

    return draw.of(
        lambda: like(scipy.signal, draw.of("sosfilt", "sosfiltfilt"), sos, x, axis),
        lambda: like(scipy.signal, draw.of("lfilter", "filtfilt"), b, a, x, axis),
        lambda: like(scipy.signal, "sosfilt", sos, x, axis, zi=np.array([states(2)] * len(sos))),
        lambda: like(scipy.signal, "lfilter", b, a, x, axis, zi=states(order)),
        lambda: like(scipy.signal, "lfilter", draw.item(draw.size(2, 200)), 1, x, axis),
    )()


def _rate(draw: Draw) -> Call:
    x, axis = _along_either_axis(draw, draw.array(draw.size(100, 1 << 19)))
    up, taps = draw.of(1, 2, 3), draw.item(draw.size(3, 200))
    return draw.of(
        lambda: like(scipy.signal, "resample_poly", x, up, draw.of(1, 5, 7), axis=axis),
        lambda: like(scipy.signal, "upfirdn", taps, x, up, draw.of(1, 2, 5), axis=axis),
        lambda: like(scipy.signal, "decimate", x, draw.of(2, 4, 10), ftype=draw.of("iir", "fir"), axis=axis),
    )()


FAMILIES = (_estimate, _slices, _whole_spectrum, _convolution, _batched_convolution, _recursion, _rate)

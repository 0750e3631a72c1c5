"""Calls drawn at random, from tiny to large, each beside the library that it replaces."""

import math
import re
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import librosa
import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
import soxr

import gpudsp

from ..workload import Run, noise

_LARGEST = 1 << 20  # elements
_SAMPLE_SECONDS, _ROUNDS = 1e-3, 5


class Call(NamedTuple):
    name: str
    ours: Run
    theirs: Run


class Draw:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def of(self, *choices: Any) -> Any:
        return choices[self._rng.integers(len(choices))]

    def size(self, least: int, most: int) -> int:
        """Evenly spread on a logarithmic scale. Half are rounded up to a length that transforms well."""
        size = round(math.exp(self._rng.uniform(math.log(least), math.log(max(least, most)))))
        return self.of(size, scipy.fft.next_fast_len(size, real=True))

    def array(self, *item: int, is_complex: bool = False, is_batched: bool = True) -> np.ndarray:
        """Half are single items. A batch may lie in Fortran's order, or in every other row."""
        dtype = self.of(np.complex64, np.complex128) if is_complex else self.of(np.float32, np.float64)
        if not is_batched or self.of(True, False):
            return noise(item, dtype)
        count = self.size(2, _LARGEST // math.prod(item))
        x = noise((2 * count, *item), dtype)
        return self.of(
            lambda: x[:count], lambda: x[:count], lambda: np.asfortranarray(x[:count]), lambda: x[::2]
        )()


def _described(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return repr(value)
    layout = "" if value.flags.c_contiguous else " by columns" if value.flags.f_contiguous else " strided"
    return f"{' x '.join(map(str, value.shape))} {value.dtype}{layout}"


def _call(ours: Callable[..., Any], theirs: Callable[..., Any], *arguments: Any, **options: Any) -> Call:
    listed = [*map(_described, arguments), *(f"{name}={value!r}" for name, value in options.items())]
    return Call(
        f"{ours.__name__}({', '.join(listed)})",
        partial(ours, *arguments, **options),
        partial(theirs, *arguments, **options),
    )


def _like(module: Any, name: str, *arguments: Any, **options: Any) -> Call:
    ours = getattr(gpudsp, module.__name__.split(".")[1])
    return _call(getattr(ours, name), getattr(module, name), *arguments, **options)


def _transform(draw: Draw) -> Call:
    name = draw.of("fft", "ifft", "rfft", "irfft", "dct", "idct", "dst", "hfft")
    x = draw.array(
        draw.size(4, 1 << 17),
        is_complex=name in ("ifft", "irfft", "hfft") or (name == "fft" and draw.of(True, False)),
    )
    options = {"type": draw.of(1, 2, 2, 3, 4)} if name in ("dct", "idct", "dst") else {}
    return _like(scipy.fft, name, x, axis=draw.of(-1, -1, 0), **options)


def _transform_2d(draw: Draw) -> Call:
    name = draw.of("fft2", "rfft2", "irfft2", "dctn")
    x = draw.array(draw.size(4, 1024), draw.size(4, 1024), is_complex=name in ("fft2", "irfft2"))
    return _like(scipy.fft, name, x, axes=(-2, -1))


def _spectrogram(x: np.ndarray, power: float, **framing: int) -> np.ndarray:
    return abs(librosa.stft(x, **framing)) ** power


def _short_time(draw: Draw) -> Call:
    n_fft = draw.size(128, 4096) // 2 * 2
    x, framing = (
        draw.array(draw.size(2 * n_fft, 1 << 19)),
        {"n_fft": n_fft, "hop_length": n_fft // draw.of(2, 4, 5)},
    )
    bands = {"sr": 16000, "n_mels": min(80, n_fft // 12), **framing}
    return draw.of(
        lambda: _call(gpudsp.stft, librosa.stft, x, **framing),
        lambda: _call(gpudsp.istft, librosa.istft, librosa.stft(x, **framing), **framing),
        lambda: _call(gpudsp.spectrogram, _spectrogram, x, power=draw.of(1, 2, 0.3), **framing),
        lambda: _call(
            gpudsp.melspectrogram, lambda y, **given: librosa.feature.melspectrogram(y=y, **given), x, **bands
        ),
        lambda: _call(gpudsp.mfcc, lambda y, **given: librosa.feature.mfcc(y=y, **given), x, **bands),
        lambda: _call(
            gpudsp.effects.time_stretch, librosa.effects.time_stretch, x, rate=draw.of(0.8, 1.3), **framing
        ),
    )()


def _estimate(draw: Draw) -> Call:
    width = draw.size(16, 4096)
    x = draw.array(draw.size(2 * width, 1 << 19))
    return draw.of(
        lambda: _like(scipy.signal, draw.of("welch", "spectrogram", "stft"), x, nperseg=width),
        lambda: _like(scipy.signal, "welch", x, nperseg=width, average="median"),
        lambda: _like(scipy.signal, draw.of("csd", "coherence"), x, x[..., ::-1].copy(), nperseg=width),
        lambda: _like(scipy.signal, draw.of("periodogram", "hilbert", "czt"), x),
        lambda: _like(scipy.signal, "resample", x, draw.size(16, 2 * x.shape[-1]), axis=-1),
    )()


def _convolution(draw: Draw) -> Call:
    x = draw.array(draw.size(16, 1 << 19), is_complex=draw.of(True, False, False), is_batched=False)
    taps = noise((draw.size(2, len(x)),), x.dtype)
    name = draw.of("convolve", "correlate", "fftconvolve", "oaconvolve")
    return _like(scipy.signal, name, x, taps, mode=draw.of("full", "same", "valid"))


def _image_filter(draw: Draw) -> Call:
    image, side = draw.array(draw.size(16, 512), draw.size(16, 512), is_batched=False), draw.of(3, 5, 7, 11)
    kernel = noise((side, side), image.dtype)
    return draw.of(
        lambda: _call(gpudsp.image.convolve, scipy.ndimage.convolve, image, kernel),
        lambda: _like(
            scipy.signal, draw.of("convolve2d", "correlate2d", "fftconvolve"), image, kernel, mode="same"
        ),
    )()


def _by_soxr(x: np.ndarray, sr: int, target_sr: int) -> np.ndarray:
    return soxr.resample(x.T, sr, target_sr, "HQ")


def _rate_or_recursion(draw: Draw) -> Call:
    x, order = draw.array(draw.size(100, 1 << 19)), draw.of(2, 4, 8)
    sos, (b, a) = scipy.signal.butter(order, 0.3, output="sos"), scipy.signal.butter(order, 0.3)
    rates = draw.of((44100, 16000), (48000, 16000), (16000, 22050), (8000, 16000))
    return draw.of(
        lambda: _like(scipy.signal, draw.of("sosfilt", "sosfiltfilt"), sos, x),
        lambda: _like(scipy.signal, draw.of("lfilter", "filtfilt"), b, a, x),
        lambda: _like(scipy.signal, "resample_poly", x, draw.of(1, 2, 3), draw.of(5, 7), axis=-1),
        lambda: _like(
            scipy.signal, "upfirdn", noise((draw.size(3, 200),)), x, draw.of(1, 2, 3), draw.of(1, 2, 5)
        ),
        lambda: _like(scipy.signal, "decimate", x, draw.of(2, 4, 10), ftype=draw.of("iir", "fir")),
        lambda: _call(gpudsp.resample, _by_soxr, x[:8] if x.ndim > 1 else x, sr=rates[0], target_sr=rates[1]),
    )()


_FAMILIES = (
    _transform,
    _transform,
    _transform_2d,
    _short_time,
    _estimate,
    _convolution,
    _image_filter,
    _rate_or_recursion,
)


def _seconds(run: Run, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        run()
    return (time.perf_counter() - start) / repeats


def _ratio(call: Call) -> float:
    runs = call.ours, call.theirs
    for run in runs:
        run()
    repeats = [max(1, int(_SAMPLE_SECONDS / _seconds(run, 1))) for run in runs]
    rounds = [list(map(_seconds, runs, repeats)) for _ in range(_ROUNDS)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    return theirs / ours


def ratios(seed: int, count: int, only: str) -> Iterator[tuple[float, str]]:
    """The other library's time over ours, and the call, for warm calls on one thread."""
    draw = Draw(seed)
    with gpudsp.use_backend("native"), gpudsp.fft.set_workers(1), warnings.catch_warnings(action="ignore"):
        for _ in range(count):
            call = draw.of(*_FAMILIES)(draw)
            if re.search(only, call.name):
                yield _ratio(call), call.name

"""Options and small, odd sizes drawn at random, against SciPy, librosa and direct sums."""

import warnings
from functools import partial

import librosa
import numpy as np
import pytest
import scipy.fft
import scipy.ndimage
import scipy.signal
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpudsp
from gpudsp import FIR, fft, image, sequences, signal

from .effects import vocoder
from .helpers import chunked, noise

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]
WINDOWS = ["hann", "boxcar", "hamming", ("kaiser", 5.0)]
MODES = ["full", "same", "valid"]


class Draw:
    def __init__(self, data):
        self._data, self._arrays = data, 0

    def of(self, *choices):
        return self._data.draw(st.sampled_from(choices))

    def integer(self, low, high):
        return self._data.draw(st.integers(low, high))

    def flag(self):
        return self.of(False, True)

    def array(self, *longest, dtypes=DTYPES, least=1):
        """Perhaps as a reversed or a transposed view."""
        self._arrays += 1
        shape = [self.integer(1, each) for each in longest[:-1]] + [self.integer(least, longest[-1])]
        x = noise(shape, self.of(*dtypes), self._arrays)
        return self.of(lambda: x, lambda: x[..., ::-1], lambda: np.asfortranarray(x))()


def double(x):
    return x.astype(np.result_type(x, float)) if isinstance(x, np.ndarray) else x


def both(ours, theirs, *arguments, **options):
    """The reference works in double."""
    return ours(*arguments, **options), theirs(*map(double, arguments), **options)


def transforms(draw):
    name = draw.of("fft", "ifft", "rfft", "irfft", "hfft", "ihfft", "dct", "idct", "dst", "idst")
    x = draw.array(3, 9, 40, dtypes=DTYPES[:2] if name in ("rfft", "ihfft") else DTYPES)
    options = {"norm": draw.of(None, "ortho", "forward")}
    if name[-1] == "t" and "f" not in name:
        options |= {"type": draw.integer(1, 4), "orthogonalize": draw.of(None, False, True)}
    if draw.flag():
        options |= {"n": draw.integer(2, 40), "axis": draw.integer(-3, 2)}
    else:
        name, options = name + "n", options | {"s": [draw.integer(2, 12), 7], "axes": draw.of((0, 2), (2, 1))}
    ours, reference = getattr(fft, name)(x, **options), partial(getattr(scipy.fft, name), **options)
    if "type" in options and x.dtype.kind == "c":  # SciPy ignores orthogonalize for complex input
        return ours, reference(double(x.real)) + 1j * reference(double(x.imag))
    return ours, reference(double(x))


def framing(draw):
    n_fft = draw.integer(2, 40)
    return {
        "n_fft": n_fft,
        "hop_length": draw.integer(1, n_fft + 2),
        "win_length": draw.integer(2, n_fft),
        "window": draw.of(*WINDOWS),
        "center": draw.flag(),
        "pad_mode": draw.of("constant", "reflect", "edge", "symmetric", "linear_ramp"),
    }


def short_time(draw):
    options = framing(draw)
    x = draw.array(2, 120, dtypes=DTYPES[:2], least=options["n_fft"])
    # librosa pads each end from a part of the signal, which is too short for the smallest frames.
    padded = np.pad(
        double(x), [(0, 0), (options["n_fft"] // 2 * options["center"],) * 2], options["pad_mode"]
    )
    spectra, kind = (
        librosa.stft(padded, **options | {"center": False}),
        draw.of("stft", "power", "mel", "stream"),
    )
    if kind == "stft":
        return gpudsp.stft(x, **options), spectra
    if kind == "stream":
        return chunked(gpudsp.STFT(**options).stream(), x, [draw.integer(0, 30) for _ in range(3)]), spectra
    power = draw.of(1, 2, 1.5)
    if kind == "power":
        return gpudsp.spectrogram(x, power=power, **options), abs(spectra) ** power
    bands = {"sr": 100, "n_mels": draw.integer(1, 5), "fmin": draw.of(0, 3), "htk": draw.flag()}
    bank = librosa.filters.mel(n_fft=options["n_fft"], dtype=float, **bands)
    return gpudsp.melspectrogram(x, power=power, **bands, **options), bank @ abs(spectra) ** power


def inverse(draw):
    n_fft = draw.integer(4, 40)
    options = {"n_fft": n_fft, "hop_length": draw.integer(1, n_fft // 2), "center": draw.flag()}
    spectra = noise((2, n_fft // 2 + 1, draw.integer(2, 9)), draw.of(*DTYPES[2:]))
    return both(gpudsp.istft, librosa.istft, spectra, window=draw.of("boxcar", "hamming"), **options)


def densities(draw):
    name, nperseg = draw.of("welch", "csd", "spectrogram"), draw.integer(4, 30)
    x = draw.array(2, 100, least=30)
    options = {
        "fs": 3.0,
        "window": draw.of(*WINDOWS),
        "nperseg": nperseg,
        "noverlap": draw.integer(0, nperseg - 1),
        "nfft": nperseg + draw.integer(0, 3),
        "detrend": draw.of("constant", "linear", False),
        "return_onesided": draw.flag(),
        "scaling": draw.of("density", "spectrum"),
    }
    if name != "spectrogram":
        options["average"] = draw.of("mean", "median")
    arrays = [x, noise(x.shape, x.dtype, 9)] if name == "csd" else [x]
    return [each[-1] for each in both(getattr(signal, name), getattr(scipy.signal, name), *arrays, **options)]


def convolutions(draw):
    name, longest = draw.of("convolve", "correlate"), draw.of([60], [7, 9], [3, 4, 5])
    x, y, mode = draw.array(*longest), draw.array(*longest), draw.of(*MODES)
    assume(mode != "valid" or tuple(map(max, x.shape, y.shape)) in (x.shape, y.shape))
    y = y.astype(np.result_type(x.real, y.dtype.kind == "c" and np.complex64))
    ours = getattr(signal, name)(x, y, mode, draw.of("auto", "direct", "fft"))
    return ours, getattr(scipy.signal, name)(double(x), double(y), mode, "direct")


def borders(draw):
    name, dtypes = draw.of("convolve2d", "correlate2d"), [draw.of(*DTYPES)]
    x, kernel = draw.array(9, 12, dtypes=dtypes), draw.array(6, 6, dtypes=dtypes)
    options = {"mode": draw.of("full", "same"), "boundary": draw.of("fill", "wrap", "symm")}
    return both(
        getattr(signal, name), getattr(scipy.signal, name), x, kernel, fillvalue=draw.of(0, 3), **options
    )


def filters(draw):
    x, taps, mode = draw.array(2, 90), draw.array(20), draw.of("full", "same")
    method = draw.of("auto", "direct", "overlap-save", "overlap-add")
    block = None if method == "direct" or draw.flag() else len(taps) + draw.integer(1, 40)
    fir = FIR(taps, method=method, block_size=block)
    ours = chunked(fir.stream(), x, [1, 0, 7]) if mode == "full" and draw.flag() else fir.apply(x, mode)
    return ours, scipy.signal.convolve(double(x), double(taps)[None], mode)


def images(draw):
    x, kernel = (
        draw.array(2, 12, 30, dtypes=DTYPES[:2]),
        draw.array(*draw.of((4, 4), (20, 20)), dtypes=[float]),
    )
    boundary = draw.of("reflect", "mirror", "nearest", "wrap", "constant")
    pad = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge"}.get(boundary, boundary)
    cval = draw.of(0, -2) * (boundary == "constant")
    padded = np.pad(double(x), [(0, 0), (20, 20), (20, 20)], pad, **{"constant_values": cval} if cval else {})
    expected = scipy.ndimage.convolve(padded, kernel[None])[:, 20:-20, 20:-20]
    return image.convolve(x, kernel, boundary=boundary, cval=cval), expected


def band_limited(draw):
    name, count, axis = (
        draw.of("hilbert", "resample", "czt", "zoom_fft"),
        draw.integer(2, 40),
        draw.integer(0, 1),
    )
    x = draw.array(9, 30, dtypes=DTYPES[:2] if name == "hilbert" else DTYPES)
    arguments = {
        "czt": (count, draw.of(None, np.exp(-0.3j), 0.995j), draw.of(1, 0.9j)),
        "zoom_fft": ([0.1, 0.7], count),
    }.get(name, (count,))
    return both(getattr(signal, name), getattr(scipy.signal, name), x, *arguments, axis=axis)


def circular(draw):
    x, n = draw.array(20), draw.integer(20, 30)
    taps = noise(draw.integer(1, 20), x.dtype)
    expected = np.fft.ifft(np.fft.fft(double(x), n) * np.fft.fft(double(taps), n))
    return sequences.circular_convolve(x, taps, n), expected


def series(draw):
    """Each is a sum of the samples times powers of some points."""
    x, start, n = draw.array(2, 20), draw.integer(-9, 9), draw.integer(1, 25)
    omega = draw.array(6, dtypes=[float])
    ours, points = draw.of(
        (lambda: sequences.dtft(x, omega, start=start), np.exp(1j * omega)),
        (lambda: sequences.z_transform(x, 1.1 * np.exp(1j * omega), start=start), 1.1 * np.exp(1j * omega)),
        (lambda: sequences.dft(x, n, start=start), np.exp(2j * np.pi * np.arange(n) / n)),
        (lambda: fft.fft(sequences.time_alias(x, n, start=start)), np.exp(2j * np.pi * np.arange(n) / n)),
    )
    return ours(), double(x) @ points ** -(start + np.arange(x.shape[-1]))[:, None]


def estimates(draw):
    x, name = draw.array(2, 60, least=24), draw.of("periodogram", "coherence", "freqz")
    if name == "freqz":
        arguments, options = (x[0], draw.of(1, [2, 0.5])), {"worN": draw.integer(1, 70), "whole": draw.flag()}
        options |= {"include_nyquist": draw.flag()}
    elif name == "coherence":
        arguments, options = (
            (x, noise(x.shape, x.dtype, 9)),
            {"nperseg": draw.integer(3, 8), "detrend": False},
        )
    else:
        arguments, options = (x,), {"window": draw.of(*WINDOWS), "nfft": draw.of(None, 13, 64)}
        options |= {"detrend": draw.of("constant", "linear"), "scaling": draw.of("density", "spectrum")}
    return [
        each[-1] for each in both(getattr(signal, name), getattr(scipy.signal, name), *arguments, **options)
    ]


def cepstra(draw):
    x = draw.array(200, dtypes=DTYPES[:2], least=64)
    options = {"sr": 8000, "n_fft": draw.integer(40, 64), "hop_length": draw.integer(5, 40)}
    options |= {"n_mels": draw.integer(1, 6), "n_mfcc": draw.integer(1, 6), "lifter": draw.of(0, 22)}
    assume(options["n_mfcc"] <= options["n_mels"] or not options["lifter"])
    return gpudsp.mfcc(x, **options), librosa.feature.mfcc(y=double(x), dtype=float, **options)


def image_spectra(draw):
    x, cutoff, order, is_low = draw.array(2, 9, 12), draw.of(0.13, 0.31), draw.integer(1, 3), draw.flag()
    distance = np.hypot(np.fft.fftfreq(x.shape[1])[:, None], np.fft.fftfreq(x.shape[2])) / cutoff
    kind = draw.of("butterworth", "gaussian", "ideal")
    if kind == "butterworth":
        gain = (1 if is_low else distance**order) / np.sqrt(1 + distance ** (2 * order))
    else:
        passed = np.exp(-(distance**2) / 2) if kind == "gaussian" else distance <= 1
        gain, order = passed if is_low else 1 - passed, 2
    function, axis = image.lowpass if is_low else image.highpass, draw.integer(0, 2)
    ours = function(
        np.moveaxis(x, 0, axis), cutoff, kind=kind, order=order, boundary="wrap", channel_axis=axis
    )
    return np.moveaxis(ours, axis, 0), np.fft.ifft2(np.fft.fft2(double(x)) * gain)


def stretches(draw):
    x, rate = draw.array(2, 300, dtypes=[float], least=64), draw.of(0.6, 1, 1.7)
    options = {"n_fft": draw.of(16, 30, 64), "hop_length": draw.integer(2, 7)}
    return gpudsp.effects.time_stretch(x, rate, **options), vocoder.stretched(x, rate, **options)


def image_gains(draw):
    x, order, name = (
        draw.array(2, 9, 12),
        draw.integer(1, 3),
        draw.of("bandpass", "bandstop", "notch", "wiener"),
    )
    fy, fx = np.fft.fftfreq(x.shape[1])[:, None], np.fft.fftfreq(x.shape[2])
    if name == "wiener":
        psf, balance = draw.array(3, 3, dtypes=[float]), draw.of(0.1, 2)
        impulse = scipy.signal.unit_impulse((1, *x.shape[1:]))
        blur = np.fft.fft2(sum(
            weight * np.roll(impulse, np.subtract(place, np.array(psf.shape) // 2), (1, 2))
            for place, weight in np.ndenumerate(psf)
        ))  # fmt: skip
        laplacian = 4 - 2 * np.cos(2 * np.pi * fy) - 2 * np.cos(2 * np.pi * fx)
        ours, gain = image.wiener(x, psf, balance), blur.conj() / (abs(blur) ** 2 + balance * laplacian**2)
    elif name == "notch":
        ours = image.notch(x, [(0.11, 0.23)], 0.07, order=order, boundary="wrap")
        offsets = [((fy - s * 0.11 + 0.5) % 1 - 0.5, (fx - s * 0.23 + 0.5) % 1 - 0.5) for s in (1, -1)]
        gain = np.prod([(1 + (0.07 / np.hypot(*each)) ** (2 * order)) ** -0.5 for each in offsets], axis=0)
    else:
        ours, radius = getattr(image, name)(x, 0.1, 0.3, order=order, boundary="wrap"), np.hypot(fy, fx)
        distance = abs(radius**2 - 0.03) / (0.2 * radius)
        gain = (1 + distance ** (2 * order * (1 if name == "bandpass" else -1))) ** -0.5
    return ours, np.fft.ifft2(np.fft.fft2(double(x)) * gain)


def compression(draw):
    x, threshold = draw.array(2, 9, 12, dtypes=[float]), draw.of(0.3, 1)
    coefficients = scipy.fft.dctn(x, axes=(1, 2), norm="ortho")
    expected = scipy.fft.idctn(coefficients * (abs(coefficients) >= threshold), axes=(1, 2), norm="ortho")
    return image.dct_compress(x, threshold=threshold, peak=1).image, expected


def periodic(draw):
    x, shift, factor = draw.array(2, 16), draw.integer(-20, 20), draw.integer(1, 4)
    n, wide, taps = x.shape[-1], double(x), noise(5, x.dtype)
    norm, power_of_two = draw.of("backward", "ortho", "forward"), noise((2, 1 << factor), x.dtype)
    cases = [
        lambda: (sequences.circular_shift(x, shift), np.roll(wide, shift, -1)),
        lambda: (sequences.circular_reverse(x), wide[:, -np.arange(n)]),
        lambda: (sequences.circular_even_odd(x)[0], np.fft.ifft(np.fft.fft(wide).real)),
        lambda: (sequences.periodic_extension(x, 23, start=shift), wide[:, (shift + np.arange(23)) % n]),
        lambda: (sequences.downsample(x, factor), wide[:, ::factor]),
        lambda: (sequences.upsample(x, factor), np.kron(wide, np.eye(factor)[0])),
        lambda: (sequences.dfs(x, norm=norm), np.fft.fft(wide, norm=norm)),
        lambda: (sequences.idfs(x, norm=norm), np.fft.ifft(wide, norm=norm)),
        lambda: (sequences.two_real_dfts(x.real, x.real[::-1])[1], np.fft.fft(wide.real[::-1])),
        lambda: (
            sequences.radix2_fft(power_of_two, algorithm=draw.of("dit", "dif")),
            np.fft.fft(double(power_of_two)),
        ),
        lambda: (
            sequences.periodic_response(x, taps, start=shift),
            sum(tap * np.roll(wide, delay, -1) for delay, tap in enumerate(taps, shift)),
        ),
    ]
    return cases[draw.integer(0, len(cases) - 1)]()


def phases(draw):
    x, options = draw.array(300, dtypes=[float], least=64), {"n_fft": 32, "hop_length": draw.integer(2, 8)}
    if draw.flag():
        steps = draw.of(-5, 3.5)
        stretched = vocoder.stretched(x, 2 ** (-steps / 12), **options)
        return gpudsp.effects.pitch_shift(x, sr=8000, n_steps=steps, **options), scipy.signal.resample(
            stretched, len(x)
        )
    magnitude = abs(librosa.stft(x, **options))
    options |= {"n_iter": draw.integer(1, 3), "momentum": draw.of(0, 0.9), "length": len(x)}
    return gpudsp.effects.griffin_lim(magnitude, seed=None, **options), librosa.griffinlim(
        magnitude, init=None, **options
    )


FAMILIES = [
    image_gains,
    compression,
    periodic,
    phases,
    series,
    estimates,
    cepstra,
    image_spectra,
    stretches,
    transforms,
    short_time,
    inverse,
    densities,
    convolutions,
    borders,
    filters,
    images,
    band_limited,
    circular,
]


def check(family, data):
    with warnings.catch_warnings(action="ignore"):
        ours, expected = family(Draw(data))
    tolerance = 2e-5 if np.finfo(ours.dtype).bits == 32 else 1e-11
    assert ours.shape == expected.shape
    np.testing.assert_allclose(ours, expected, rtol=0, atol=tolerance * max(1, abs(expected).max(initial=0)))


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=150)
@given(st.data())
def test_on_the_cpu(cpu, family, data_):
    check(family, data_)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=30)
@given(st.data())
def test_on_cuda(cupy, family, data_):
    check(family, data_)

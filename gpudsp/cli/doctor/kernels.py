"""A known answer for every kernel, from a closed form or from a plain sum in NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import fft, image, sequences, signal
from ..._core.arrays.host import to_host
from ..._core.arrays.kinds import Array
from ..._core.engine.route import PREBUILT, Prebuilt
from ..._core.features.speech import NearThePeak
from ..._core.frames.backward_plan import Distance, Sum
from ..._core.frames.mel import SourceBank
from ..._core.frames.spectrogram import Spectrogram
from ..._core.frames.windows import SourceWindow
from ..._core.loss.distances import Distances
from ..._core.loss.plan import Loss
from ..._core.loss.total import LossOfSums
from ..._core.maths.precision import SINGLE
from ..._core.synthesis.istft import Synthesis
from ...signal.fir import FIR
from ...signal.rates import resample
from ...spectral.forward import spectrogram, stft
from ...spectral.inverse import istft
from ...spectral.mel import mel_bank, mel_filters, melspectrogram, mfcc
from ...spectral.options import level, settings
from .analyses import ANALYSIS_CHECKS
from .answers import Answer, Check, noise, on_the_backend, spectra
from .functions import FUNCTION_CHECKS


def _tone(n: int, cycles: int) -> Array:
    return np.exp(2j * np.pi * cycles * np.arange(n) / n)


def _line(n: int, bin: int, height: float) -> Array:
    return height * (np.arange(n) == bin)


def _fft_of_a_tone(n: int, dtype: type = np.complex64) -> Answer:
    return Answer(fft.fft(_tone(n, 5).astype(dtype)), _line(n, 5, n))


def _rfft_of_a_tone(n: int) -> Answer:
    return Answer(fft.rfft(_tone(n, 7).real.astype(np.float32)), _line(n // 2 + 1, 7, n / 2))


def _irfft() -> Answer:
    return Answer(fft.irfft(_line(501, 7, 500).astype(np.complex64)), _tone(1000, 7).real)


def _columns() -> Answer:
    x = noise(48, 40, dtype=np.complex64)
    return Answer(fft.fft(x, axis=0), np.fft.fft(x.astype(complex), axis=0))


def _cosines(n: int) -> Array:
    return 2 * np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n)


def _dct() -> Answer:
    x = noise(9, 64)
    return Answer(fft.dct(x), x @ _cosines(64).T)


def _idct() -> Answer:
    x = noise(9, 64)
    return Answer(fft.idct((x @ _cosines(64).T).astype(np.float32)), x)


def _stft() -> Answer:
    x = noise(2000)
    return Answer(stft(x, n_fft=400, hop_length=160, center=False), spectra(x, 400, 160))


def _spectrogram() -> Answer:
    x = noise(4096)
    return Answer(spectrogram(x, n_fft=1024, center=False), abs(spectra(x, 1024, 256)) ** 2)


def _mel() -> Answer:
    x = noise(2000)
    result = melspectrogram(x, sr=16000, n_fft=400, hop_length=160, n_mels=40, center=False)
    return Answer(result, mel_filters(sr=16000, n_fft=400, n_mels=40) @ abs(spectra(x, 400, 160)) ** 2)


def _mfcc() -> Answer:
    x, bank = noise(2000), mel_filters(sr=16000, n_fft=400, n_mels=40)
    result = mfcc(x, sr=16000, n_fft=400, hop_length=160, n_mels=40, center=False)
    basis = _cosines(40)[:20] / (4 * 40 / 2) ** 0.5
    basis[0] /= 2**0.5
    return Answer(result, basis @ (10 * np.log10(bank @ abs(spectra(x, 400, 160)) ** 2)))


def _hilbert(n: int) -> Answer:
    return Answer(signal.hilbert(_tone(n, 5).real.astype(np.float32)), _tone(n, 5))


def _istft() -> Answer:
    x = noise(2048)
    given = spectra(np.pad(x, 128), 256, 64).astype(np.complex64)
    return Answer(istft(given), x)


def _welch() -> Answer:
    x = noise(8192)
    expected = (abs(spectra(x, 256, 128)) ** 2).mean(axis=1) / 128**2
    expected[1:-1] *= 2
    return Answer(signal.welch(x, detrend=False, scaling="spectrum")[1], expected)


def _backward() -> Answer:
    """The sum of powers is quadratic, so a central difference gives its slopes exactly."""
    x, *directions = noise(5, 1024)
    plan = settings(256, pad_mode="reflect").forward_plan(x.dtype, level(2, False))
    ones = np.ones((129, 17), np.float32)
    gradient: Array = PREBUILT[2](ones, x, Prebuilt(Spectrogram(plan).pullback(0, x.shape)))

    def energy(samples: Array) -> Array:
        return (abs(spectra(np.pad(samples, 128, "reflect"), 256, 64)) ** 2).sum()

    return Answer(directions @ gradient, [(energy(x + step) - energy(x - step)) / 2 for step in directions])


def _distances() -> Answer:
    x, y = noise(2, 1024)
    plan = settings(256, center=False).forward_plan(x.dtype, level(1, False))
    sums: Array = PREBUILT[2](x, y, Prebuilt(Distances(plan, Distance())))
    differences = abs(spectra(x, 256, 64)) - abs(spectra(y, 256, 64))
    return Answer(sums[Sum.ABSOLUTE_DIFFERENCE, None], [abs(differences).sum()])


def _loss() -> Answer:
    sums = abs(noise(2, 3, len(Sum)))
    totals, plan = sums.sum(axis=1), Loss(1, 2, 0, False, (4, 4), SINGLE)
    convergence = np.sqrt(totals[:, Sum.SQUARED_DIFFERENCE] / totals[:, Sum.SECOND_ENERGY])
    loss: Array = PREBUILT[1](sums, Prebuilt(LossOfSums(plan)))
    return Answer(loss[None], [np.mean(convergence + totals[:, Sum.LOG_DISTANCE] / 2)])


def _weights_as_sources() -> Answer:
    x, bank = noise(2000), mel_filters(sr=16000, n_fft=400, n_mels=40)
    plan = settings(400, 160, center=False).forward_plan(x.dtype, level(2, False))
    as_sources = plan._replace(source_window=SourceWindow(0, 400), mel=SourceBank(40, 400))
    result: Array = PREBUILT[3](x, plan.window, bank.T, Prebuilt(Spectrogram(as_sources)))
    return Answer(result, bank @ abs(spectra(x, 400, 160)) ** 2)


def _istft_under_a_source_window() -> Answer:
    x, options = noise(2048), settings(256)
    given = spectra(np.pad(x, 128), 256, 64).astype(np.complex64)
    plan = options.inverse_plan(129, given.dtype)._replace(source_window=SourceWindow(0, 256))
    return Answer(PREBUILT[2](given, options.window.values(), Prebuilt(Synthesis(plan, 128, None))), x)


def _floor() -> Answer:
    x, bank = noise(2000), mel_bank(16000, 400, 40)
    plan = settings(400, 160, center=False).forward_plan(x.dtype, level(2, True, bank))
    decibels = 10 * np.log10(bank.weights() @ abs(spectra(x, 400, 160)) ** 2)
    return Answer(PREBUILT[1](x, Prebuilt(NearThePeak(plan, 6))), np.maximum(decibels, decibels.max() - 6))


def _fir(count: int, method: str) -> Answer:
    x, taps = noise(3000), noise(count, dtype=np.float64)
    return Answer(FIR(taps, method=method).apply(x), np.convolve(x, taps))


def _polyphase() -> Answer:
    x, taps = noise(500), noise(30)
    stuffed = np.stack([x, 0 * x], axis=1).ravel()[:-1]
    return Answer(signal.upfirdn(taps, x, 2, 3), np.convolve(stuffed, taps)[::3])


def _recursion() -> Answer:
    x = noise(13_000)
    return Answer(
        signal.lfilter(np.ones(1, x.dtype), np.array([1, -1], x.dtype), x), np.cumsum(x, dtype=float)
    )


def _comb() -> Answer:
    x, feedback = noise(50, 40), np.append(1, -_line(40, 39, 1)).astype(np.float32)
    return Answer(
        signal.lfilter(feedback[:1], feedback, x.ravel()), np.cumsum(x, axis=0, dtype=float).ravel()
    )


def _both_ways() -> Answer:
    """A line comes through unchanged, once the start's ringing has died away in the extension."""
    line, b, a = np.arange(100, dtype=np.float32), *np.array([[0.75, 0], [1, -0.25]], np.float32)
    return Answer(signal.filtfilt(b, a, line, padlen=20), line)


def _block_resampling() -> Answer:
    before, after = (_tone(n, 100).real for n in (6000, 2000))
    return Answer(resample(before.astype(np.float32), sr=3, target_sr=1)[200:-200], after[200:-200])


def _extension() -> Answer:
    result = signal.upfirdn(np.ones(2, np.float32), np.arange(9, dtype=np.float32), mode="line")
    return Answer(result, 2 * np.arange(10) - 1)


def _own_lengths() -> Answer:
    result = resample(np.ones((2, 9), np.float32), sr=1, target_sr=1, lengths=[9, 4], axis=-1)
    return Answer(result, np.arange(9) < np.array([[9], [4]]))


def _stream() -> Answer:
    x, stream = noise(2, 20), FIR([1, 1]).stream()
    stream.process(on_the_backend(x[0]))
    return Answer(to_host(stream.process(on_the_backend(x[1]))), x[1] + x.ravel()[19:-1])


def _long_dct() -> Answer:
    n = 1 << 16
    wave = np.cos(np.pi * 9 * (np.arange(n) + 0.5) / n)
    return Answer(fft.dct(wave.astype(np.float32)), _line(n, 9, n))


def _long_frame() -> Answer:
    n = 1 << 16
    density = signal.periodogram(_tone(n, 7).real.astype(np.float32) + 1, scaling="spectrum")[1]
    return Answer(density, _line(n // 2 + 1, 7, 1 / 2))


def _long_frames_and_back() -> Answer:
    x = noise(1 << 16)
    spectrum = spectra(np.pad(x, 1 << 15), 1 << 16, 1 << 15)
    power = spectrogram(x, n_fft=1 << 16, hop_length=1 << 15)
    samples = istft(spectrum.astype(np.complex64), hop_length=1 << 15)
    return Answer(np.append(power / len(x), samples), np.append(abs(spectrum) ** 2 / len(x), x))


def _coherence() -> Answer:
    x = noise(2000)
    return Answer(signal.coherence(x, -3 * x, nperseg=1024, detrend=False)[1], np.ones(513))


def _channels() -> Answer:
    result = signal.channelize_poly(_tone(256, 3 * 16).astype(np.complex64), np.ones(16, np.float32), 16)
    return Answer(abs(result), np.outer(_line(16, 3, 16), np.ones(16)))


def _image(side: int) -> Answer:
    pixels, kernel = noise(70, 80), noise(side, side, dtype=np.float64)
    patches = sliding_window_view(np.pad(pixels, side // 2, "symmetric"), kernel.shape)
    return Answer(image.convolve(pixels, kernel), np.einsum("yxij,ij->yx", patches, kernel[::-1, ::-1]))


def _around_an_outlier() -> Answer:
    x, taps = noise(6000), noise(600)
    x[3000] = 1e20
    expected = np.convolve(x.astype(float), taps)[:3000]
    return Answer(signal.lfilter(taps, np.ones(1, x.dtype), x)[:3000], expected)


def _lowpass() -> Answer:
    slow, fast = (
        np.outer(_tone(32, 1).real, _tone(32, cycles).real).astype(np.float32) for cycles in (2, 12)
    )
    return Answer(image.lowpass(slow + fast, 0.2, kind="ideal", boundary="wrap"), slow)


def _deconvolution() -> Answer:
    # A PSF that only moves the image is undone in one round.
    volume, psf = abs(noise(3, 6, 8)), np.zeros((3, 3, 3))
    psf[1, 1, 2] = 1
    return Answer(image.richardson_lucy(volume, psf, 1, boundary="wrap"), np.roll(volume, -1, 2))


def _matching() -> Answer:
    pixels, template = noise(12, 14), noise(3, 4, dtype=np.float64)
    patches = sliding_window_view(pixels, template.shape).reshape(-1, template.size)
    return Answer(
        image.match_template(pixels, template).ravel(), np.corrcoef(template.ravel(), patches)[0, 1:]
    )


def _registration() -> Answer:
    pixels = noise(32, 32)
    return Answer(image.phase_correlate(pixels, np.roll(pixels, (3, -5), (0, 1))), [3, -5])


CHECKS: dict[str, Check] = {
    "fft": lambda: _fft_of_a_tone(1024),
    "double precision": lambda: _fft_of_a_tone(360, np.complex128),
    "prime length": lambda: _fft_of_a_tone(61),
    "large block": lambda: _fft_of_a_tone(10_000),
    "four-step": lambda: _fft_of_a_tone(32768),
    "long prime": lambda: _fft_of_a_tone(10_007),
    "rfft": lambda: _rfft_of_a_tone(1000),
    "real four-step": lambda: _rfft_of_a_tone(65536),
    "irfft": _irfft,
    "columns": _columns,
    "dct": _dct,
    "idct": _idct,
    "long dct": _long_dct,
    "fftshift": lambda: Answer(to_host(fft.fftshift(on_the_backend(np.arange(5.0)))), [3, 4, 0, 1, 2]),
    "stft": _stft,
    "spectrogram": _spectrogram,
    "mel": _mel,
    "mfcc": _mfcc,
    "long hilbert": lambda: _hilbert(32768),
    "istft": _istft,
    "Welch": _welch,
    "coherence": _coherence,
    "long periodogram": _long_frame,
    "long frames": _long_frames_and_back,
    "backward pass": _backward,
    "spectral distances": _distances,
    "spectral loss": _loss,
    "a module's window and filters": _weights_as_sources,
    "a module's inverse": _istft_under_a_source_window,
    "a floor under the loudest": _floor,
    **FUNCTION_CHECKS,
    **ANALYSIS_CHECKS,
    "direct FIR": lambda: _fir(9, "direct"),
    "block FIR": lambda: _fir(100, "overlap-save"),
    "filtering around an outlier": _around_an_outlier,
    "resampling": _polyphase,
    "block resampling": _block_resampling,
    "own lengths": _own_lengths,
    "extension": _extension,
    "stream": _stream,
    "recursive filter": _recursion,
    "long recursive section": _comb,
    "filtering both ways": _both_ways,
    "channelizer": _channels,
    "direct 2D convolution": lambda: _image(3),
    "tiled 2D convolution": lambda: _image(21),
    "whole-image filter": _lowpass,
    "deconvolution": _deconvolution,
    "template matching": _matching,
    "registration": _registration,
    "radix-2": lambda: Answer(sequences.radix2_fft([1, 3, 5, 7]), [16, -4 + 4j, -4, -4 - 4j]),
}

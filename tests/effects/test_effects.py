import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy.ndimage import convolve1d

import gpudsp
from gpudsp import effects

from ..functions.reference import Reference
from ..helpers import assert_close, chunked, error, installed, noise, on_demand
from .vocoder import stretched

librosa = on_demand("librosa")
soundfile = on_demand("soundfile")

pytestmark = pytest.mark.usefixtures("backend")


def tone(hertz, seconds, sr=22050):
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * sr)) / sr).astype(np.float32)


def pitch(x, sr=22050):
    return abs(np.fft.rfft(x * np.hanning(len(x)), 1 << 20)).argmax() * sr / 2**20


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("sampled", [False, True])
def test_denoise_gains_5_db_on_speech(data, sampled):
    speech, sr = soundfile.read(data / "audio" / "speech.ogg", dtype="float32")
    hiss = noise(len(speech) + sr) * speech.std()
    cleaned = effects.denoise(speech + hiss[sr:], sr=sr, noise=hiss[:sr] if sampled else None)
    assert -20 * np.log10(error(cleaned, speech)) > 8


@pytest.mark.slow_on_the_simulator
def test_denoise_treats_each_item_alone_and_survives_silence():
    bursts = tone(1000, 2, 16000) * (np.arange(32000) // 4000 % 2).astype(np.float32)
    x = np.stack([bursts + noise(32000) / 2, bursts * 0, 1e-4 * noise(32000)])
    x[2, :16000] = 0
    cleaned = effects.denoise(x, sr=16000)
    assert error(cleaned[0], bursts) < error(x[0], bursts) / 3
    assert not cleaned[1].any()
    assert cleaned[2].std() < x[2].std() / 3
    assert_close(cleaned[2], effects.denoise(x[2], sr=16000))
    assert_close(effects.denoise(x, sr=16000, reduction=0), x)


def plainly_denoised(x, sample=None, n_fft=64):
    """The method on a whole spectrogram, with SciPy's smoothing."""
    reference = Reference(n_fft, n_fft // 4)
    power = abs(reference.spectra(x)) ** 2
    if sample is None:
        quiet = np.apply_along_axis(lambda each: np.sort(each[each > 0])[(each > 0).sum() // 5], -2, power)
        floor = convolve1d(quiet, np.array([1, 2, 3, 2, 1]) / 9, mode="nearest") / -np.log(0.8)
    else:
        floor = Reference(n_fft, n_fft // 4, center=False).mean(lambda X: abs(X) ** 2, sample)
    smoothed = convolve1d(power, np.array([1, 2, 3, 4, 3, 2, 1]) / 16, axis=-2, mode="nearest")
    return reference.filter(lambda X: X * np.maximum(1 - 1.5 * floor[..., None, :] / smoothed, 0.1), x)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("dtype", [np.float32, float])
def test_denoise_equals_its_method(dtype):
    x = noise((2, 1500), dtype) * np.linspace(1, 3, 1500, dtype=dtype)
    x[0, 200:500] = 0
    assert_close(effects.denoise(x, sr=2000), plainly_denoised(x), 2e-6 if dtype is np.float32 else 1e-12)


@pytest.mark.slow_on_the_simulator
def test_denoise_streams_with_a_sample():
    x, sample = 2 * noise((2, 700), float), noise(300, float, 1)
    stream = effects.denoise_stream(sr=2000, noise=sample)
    for sizes in ([0, 1, 111, 1, 16, 200, 7], [700]):
        assert_close(chunked(stream, x, sizes), plainly_denoised(x, sample), 1e-12)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("momentum", "length"), [(0.99, None), (0, 300), (0.5, 333)])
def test_griffin_lim_equals_librosas(momentum, length):
    magnitude, options = (
        abs(librosa.stft(noise((2, 300), float), n_fft=32)),
        {"n_iter": 4, "momentum": momentum},
    )
    result = effects.griffin_lim(magnitude, seed=None, length=length, **options)
    expected = librosa.griffinlim(magnitude, init=None, length=300 if length == 300 else None, **options)
    assert_close(result[:, :280], expected[:, :280], 1e-7)
    assert result.shape[-1] == (length or 296)


@pytest.mark.parametrize("rate", [0.6, 1.7])
def test_a_stretched_tone_keeps_its_pitch(rate):
    x = tone(440, 1)
    result = effects.time_stretch(x, rate)
    assert (result.dtype, len(result)) == (np.float32, round(len(x) / rate))
    assert pitch(result) == pytest.approx(440, rel=0.005)


def test_time_stretch_equals_librosas():
    x = noise((2, 3000), float)
    kept = np.s_[
        :, : -64 if installed("librosa").__version__.startswith("0.") else None
    ]  # 1.0 changed the last frames
    expected = librosa.effects.time_stretch(x, rate=1.3, n_fft=64)[kept]
    assert_close(effects.time_stretch(x, 1.3, n_fft=64)[kept], expected, 1e-9)
    assert_close(stretched(x, 1.3, n_fft=64)[kept], expected, 1e-9)


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("rate", [0.37, 1.7])
def test_time_stretch_equals_the_textbooks(rate, linked):
    x = noise((2, 3, 400), float)
    assert_close(
        effects.time_stretch(x, rate, n_fft=32, linked=linked), stretched(x, rate, linked, n_fft=32), 1e-9
    )


@pytest.mark.slow_on_the_simulator
def test_a_long_single_precision_stretch_stays_accurate(backend):
    x = noise(200_000 if backend == "cuda-sim" else 4_000_000)
    assert_close(effects.time_stretch(x, 1, n_fft=64)[-5000:], x[-5000:])


@pytest.mark.parametrize("steps", [12, -12])
def test_a_shifted_tone_keeps_its_length(steps):
    result = effects.pitch_shift(tone(440, 1)[:8192], sr=22050, n_steps=steps)
    assert len(result) == 8192
    assert pitch(result) == pytest.approx(440 * 2 ** (steps / 12), rel=0.005)


def test_a_shift_by_a_fraction_of_an_octave(backend):
    assert pitch(effects.pitch_shift(tone(440, 1), sr=22050, n_steps=3.5)) == pytest.approx(
        440 * 2 ** (3.5 / 12), rel=0.005
    )


@pytest.mark.slow_on_the_simulator
def test_griffin_lim_converges():
    magnitude = gpudsp.spectrogram(np.sin(1e-4 * np.arange(3000, dtype=np.float32) ** 2), n_fft=64, power=1)
    signals = (effects.griffin_lim(magnitude, n_iter=rounds, length=3000) for rounds in (0, 20))
    start, end = (error(gpudsp.spectrogram(x, n_fft=64, power=1), magnitude) for x in signals)
    assert end < 0.2 < start


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: effects.time_stretch(x, 0), "rate"),
        (lambda x: effects.time_stretch(1j * x, 2), "real"),
        (lambda x: effects.denoise(x, sr=16000, noise=x[:9]), "noise must have at least"),
        (lambda x: effects.pitch_shift(x, sr=-1, n_steps=1), "sr"),
        (lambda x: effects.griffin_lim(x), "bins, frames"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(noise(999))


@pytest.mark.parametrize(
    "effect",
    [
        lambda x: effects.time_stretch(x, 0.37, n_fft=64),
        lambda x: effects.time_stretch(x, 5.5, n_fft=64, linked=True),
        lambda x: effects.denoise(x, sr=2000),
        lambda x: effects.denoise(x, sr=2000, noise=x[0]),
    ],
)
@pytest.mark.slow_on_the_simulator
def test_the_blocks_do_not_show(effect, memory_limit):
    x = noise((2, 1500), float)
    whole = effect(x)
    memory_limit(1)
    assert_close(effect(x), whole, 1e-12)


@pytest.mark.parametrize(
    "effect", [partial(effects.time_stretch, rate=0.9), partial(effects.denoise, sr=16000)]
)
def test_memory_stays_near_the_signals(backend, effect):
    if backend.startswith("cuda"):
        pytest.skip("the host's memory is measured")
    x = noise(8_000_000)
    tracemalloc.start()
    effect(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * x.nbytes

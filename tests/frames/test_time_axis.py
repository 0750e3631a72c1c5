"""Time along another axis, mirrored edges, and the order of results in memory."""

import warnings
from functools import partial

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import FIR, effects, features

from ..helpers import assert_close, installed, noise, on_demand

librosa = on_demand("librosa")
FRAMES, BANDS = {"n_fft": 64, "hop_length": 32}, {"sr": 8000, "n_mels": 6}
SHORT_TIME = {
    "stft": partial(gpudsp.stft, **FRAMES),
    "spectrogram": partial(gpudsp.spectrogram, **FRAMES),
    "mel": partial(gpudsp.melspectrogram, **FRAMES, **BANDS),
    "mfcc": partial(gpudsp.mfcc, **FRAMES, **BANDS),
    "STFT": gpudsp.STFT(64).forward,
    "fbank": partial(features.fbank, snip_edges=False),
    "whisper": features.whisper,
}
IN_PLACE = {
    "FIR": FIR([1.0, -1.0]).apply,
    "resample": partial(gpudsp.resample, sr=3, target_sr=2),
    "Resampler": gpudsp.Resampler(sr=3, target_sr=2).apply,
}


@pytest.mark.parametrize("name", [*SHORT_TIME, *IN_PLACE])
def test_time_first_needs_the_axis(cpu, name):
    function, x = (SHORT_TIME | IN_PLACE)[name], noise((700, 2))
    function(x.T)  # a warm call must not let the next one through
    with pytest.raises(ValueError, match=r"\(700, 2\).*axis=0"):
        function(x)
    expected = function(x.T.copy())
    expected = expected.T if name in IN_PLACE else expected
    assert_close(function(x, axis=0), expected)
    assert_close(function(x.tolist(), axis=-2), expected, 1e-4)
    out = np.empty_like(expected)
    assert gpudsp.prepare(function, x, axis=0)(x, out=out) is out
    assert_close(out, expected)
    if name != "whisper":
        assert len(function(x, axis=-1)) == 700


def test_the_axis_on_a_device_and_with_lengths(cupy):
    x, lengths = noise((2, 300, 3)), [300, 120]
    result = gpudsp.stft(cupy.asarray(x), axis=1, lengths=lengths, **FRAMES).get()
    assert_close(result[1, ..., :4], librosa.stft(x[1, :120].T.copy(), **FRAMES))
    assert_close(
        FIR([1, 2, 3]).apply(cupy.asarray(x), axis=1).get(), scipy.signal.convolve(x, [[[1], [2], [3]]])
    )


def test_the_axis_for_tensors_and_dask(cpu):
    torch, x = installed("torch"), noise((700, 2), float)
    expected = abs(librosa.stft(x.T.copy(), **FRAMES)) ** 2
    assert_close(
        SHORT_TIME["spectrogram"](installed("dask.array").from_array(x, 200), axis=0).compute(), expected
    )
    run = torch.compile(
        lambda x: gpudsp.spectrogram(x, axis=0, **FRAMES), fullgraph=True, backend="aot_eager"
    )
    assert_close(run(torch.tensor(x)), expected)
    assert torch.autograd.gradcheck(
        partial(gpudsp.stft, n_fft=8, axis=0), torch.tensor(x[:20], requires_grad=True)
    )


@pytest.mark.parametrize(
    "effect",
    [
        partial(effects.time_stretch, rate=2),
        partial(effects.pitch_shift, sr=8000, n_steps=1),
        partial(effects.denoise, sr=8000),
    ],
)
def test_an_effect_refuses_time_first(effect):
    with pytest.raises(ValueError, match="transpose"):
        effect(noise((9000, 2)))


@pytest.mark.parametrize("mode", ["same", "full"])
@pytest.mark.parametrize("method", ["direct", "overlap-save", "overlap-add"])
@pytest.mark.parametrize(("length", "count"), [(300, 40), (300, 1), (9, 40), (1, 5)])
def test_reflected_edges_of_a_filter(backend, length, count, method, mode):
    x, taps = noise((2, length)), noise(count, seed=1)
    before, after = (count // 2, (count - 1) // 2) if mode == "same" else (count - 1, count - 1)
    expected = scipy.signal.convolve(
        np.pad(x, [(0, 0), (before, after)], "reflect"), taps[None].astype(float), "valid"
    )
    assert_close(FIR(taps, method=method).apply(x, mode, edges="reflect"), expected, 3e-6)


def test_reflected_edges_in_partitions_and_in_chunks(cpu):
    x, taps = noise(900), noise(200, seed=1)
    expected = np.convolve(np.pad(x, (100, 99), "reflect"), taps.astype(float), "valid")
    assert_close(FIR(taps, block_size=64).apply(x, "same", edges="reflect"), expected)
    assert_close(
        FIR(taps).apply(installed("dask.array").from_array(x, 250), "same", edges="reflect").compute(),
        expected,
    )


@pytest.mark.parametrize("length", [3, 12])
def test_gradients_through_reflected_edges(cpu, length):
    torch = installed("torch")
    x, taps = (torch.tensor(noise(shape, float), requires_grad=True) for shape in ((2, length), 6))
    assert torch.autograd.gradcheck(lambda x, taps: FIR(taps).apply(x, "same", edges="reflect"), (x, taps))
    assert torch.autograd.gradcheck(partial(FIR(noise(6)).apply, edges="reflect"), x)
    assert torch.autograd.gradcheck(partial(gpudsp.resample, sr=2, target_sr=3, edges="reflect"), x)


@pytest.mark.parametrize(("sr", "target_sr"), [(3, 2), (2, 5), (2000, 1)])
def test_reflected_edges_of_a_resampled_trace(cpu, sr, target_sr):
    x, margin = 9 + noise(6000, float), 100 * sr
    resample = partial(gpudsp.resample, sr=sr, target_sr=target_sr)
    expected = resample(np.pad(x, margin, "reflect"))[100 * target_sr : -100 * target_sr]
    assert_close(resample(x, edges="reflect"), expected, 1e-9)


@pytest.mark.parametrize("frames", [1, 3, 16, 37])
@pytest.mark.parametrize("n_fft", [16, 64, 400])
def test_bands_are_in_c_order_as_librosas_are(backend, n_fft, frames):
    x, options = noise((5, 32 * frames - 1)), {"sr": 8000, "n_mels": 3, "n_fft": n_fft, "hop_length": 32}
    with warnings.catch_warnings(action="ignore"):  # of short signals
        expected = (
            librosa.feature.melspectrogram(y=x, **options),
            [librosa.feature.mfcc(y=row, **options) for row in x],
        )
    for result, theirs in zip(
        (gpudsp.melspectrogram(x, **options), gpudsp.mfcc(x, **options)), expected, strict=True
    ):
        assert result.flags.c_contiguous
        assert_close(result, theirs, 1e-5)


def test_whisper_keeps_a_long_clip_unless_it_is_told_to_cut(cpu):
    x = noise((2, 500_321)) / 9
    extractor = installed("transformers").WhisperFeatureExtractor()
    for truncate in (False, True):
        expected = extractor(x, sampling_rate=16000, truncation=truncate, padding="longest").input_features
        result = features.whisper(x, truncate=truncate)
        assert result.flags.c_contiguous
        np.testing.assert_allclose(result, expected, atol=2e-4)
    np.testing.assert_array_equal(features.whisper(x, truncate=True, lengths=[500_321, 490_000]), result)

"""`Fbank` and `Mel`, whole and streamed, and Whisper's lists of clips."""

import copy
import pickle

import numpy as np
import pytest

import gpudsp
from gpudsp import features

from ..helpers import assert_close, installed, noise, on_demand

librosa, transformers = on_demand("librosa"), on_demand("transformers")

# The runs of one size reach the short way, and the others leave it.
SIZES = [0, 1, 37, *[160] * 9, 5, 0, *[48] * 12, 700, *[333] * 6]


def streamed(stream, x, axis, sizes=SIZES):
    chunks = np.split(x, np.cumsum(sizes), axis=-1)
    return np.concatenate([*map(stream.process, chunks), stream.flush()], axis=axis)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    "options",
    [
        {"num_mel_bins": 80},
        {"snip_edges": False, "use_energy": True, "htk_compat": True},
        {"snip_edges": False, "frame_length": 5, "frame_shift": 12, "num_mel_bins": 5},
        {"min_duration": 0.1, "use_energy": True, "raw_energy": False},
    ],
    ids=str,
)
def test_fbank_is_kaldis_for_any_chunks(backend, options):
    torch, kaldi, x = installed("torch"), installed("torchaudio.compliance.kaldi"), noise((2, 5500))
    expected = np.stack([kaldi.fbank(torch.from_numpy(row[None]), **options) for row in x])
    bank = features.Fbank(**options)
    assert_close(bank.apply(x), expected, 2e-5)
    assert_close(streamed(bank.stream(), x, -2), expected, 2e-5)


def test_a_streams_dither_is_the_whole_calls(cpu):
    bank, x = features.Fbank(dither=2.0, seed=7, use_energy=True), noise(5500)
    assert_close(streamed(bank.stream(), x, -2), bank.apply(x), 1e-5)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("pad_mode", ["constant", "reflect", "symmetric", "edge", "linear_ramp"])
@pytest.mark.parametrize(
    ("pad", "hop", "emphasis"), [((32, 32), 16, 0), ((150, 3), 24, 0.9), ((0, 99), 80, 0.5)]
)
def test_mel_is_librosas_for_any_chunks(backend, pad_mode, pad, hop, emphasis):
    x, options = noise(5500, float), {"sr": 8000, "n_fft": 64, "hop_length": hop, "n_mels": 6}
    padded = np.pad(x - emphasis * np.r_[0, x[:-1]], pad, pad_mode)
    expected = librosa.feature.melspectrogram(y=padded, center=False, dtype=float, **options)
    stream = features.Mel(**options, pad=pad, pad_mode=pad_mode, preemphasis=emphasis).stream()
    assert_close(streamed(stream, x, -1), expected, 1e-12)
    assert_close(streamed(stream, x, -1, [1] * 200 * (backend != "cuda-sim") + [2]), expected, 1e-12)


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.complex128])
@pytest.mark.parametrize("size", [441, 64])
def test_equal_chunks_through_the_other_streams(cpu, dtype, size):
    scipy, x = (
        installed("scipy.signal"),
        (100 * noise((2, 5000), np.result_type(dtype, np.float32))).astype(dtype),
    )
    sizes, taps = [size] * (4000 // size), noise(30, float)
    assert_close(streamed(gpudsp.FIR(taps).stream(), x, -1, sizes), scipy.convolve(x, taps[None]))
    resampler = gpudsp.Resampler(sr=44100, target_sr=16000)
    assert_close(streamed(resampler.stream(), x, -1, sizes), resampler.apply(x), 2e-6)


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy])
def test_a_copy_of_a_steady_stream_goes_its_own_way(native, copied):
    stream = gpudsp.FIR([1, 1]).stream()
    for _ in range(8):
        stream.process(np.ones(4))
    fork = copied(stream)
    assert stream.process(np.full(4, 5.0))[0] == 6
    assert fork.process(np.zeros(4))[0] == 1


def test_a_steady_stream_follows_the_backend(native):
    stream = features.Fbank().stream()
    for _ in range(8):
        stream.process(noise(160))
    with gpudsp.use_backend("numpy"), gpudsp.trace() as record:
        stream.process(noise(160))
    assert record.backends == ["numpy"]


def test_features_are_checked_when_they_are_made_and_can_be_stored():
    with pytest.raises(ValueError, match="n_mels must be at least 1"):
        features.Mel(sr=8000, n_mels=0)
    with pytest.raises(TypeError, match="n_mels"):
        features.Fbank(n_mels=80)
    with pytest.raises(TypeError, match="lengths belongs to each signal"):
        features.Fbank(lengths=[1])
    with pytest.raises(ValueError, match="subtract_mean needs the whole signal"):
        features.Fbank(subtract_mean=True).stream()
    assert pickle.loads(pickle.dumps(features.Fbank(num_mel_bins=9))).apply(noise(400)).shape == (1, 9)


@pytest.mark.parametrize("as_tensors", [False, True])
def test_whisper_takes_a_list_and_gives_the_attention_mask(native, as_tensors):
    clips = [noise(length, seed=length) for length in (16_001, 160, 500_000)]
    expected = transformers.WhisperFeatureExtractor()(
        clips, sampling_rate=16000, return_attention_mask=True, return_tensors="np"
    )
    given = [installed("torch").from_numpy(clip) for clip in clips] if as_tensors else clips
    levels, mask = features.whisper(given, truncate=True, return_attention_mask=True)
    assert type(levels) is type(mask) is type(given[0])
    assert_close(levels, expected.input_features, 1e-5)
    np.testing.assert_array_equal(mask, expected.attention_mask, strict=True)


def test_whispers_mask_for_an_array(backend):
    x = noise((2, 1, 800))
    assert features.whisper(x, return_attention_mask=True)[1].sum(-1).tolist() == [[5], [5]]
    assert features.whisper(x, lengths=[0, 161], return_attention_mask=True)[1].sum(-1).tolist() == [[0], [2]]
    with pytest.raises(
        ValueError, match=r"differ only in their last axis, got \(800,\) first and \(1, 800\) at 1"
    ):
        features.whisper([x[0, 0], x[1]])

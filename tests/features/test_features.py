"""Speech features, against torchaudio's Kaldi, transformers' Whisper, and plain references."""

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import features

from ..helpers import assert_close, installed, noise, on_demand
from ..test_docs import ROOT, run_examples

soundfile = on_demand("soundfile")


@pytest.fixture
def speech(data):
    samples, sr = soundfile.read(data / "audio" / "speech.ogg", dtype="float32")
    assert sr == 16000
    return samples


def kaldi(x, **options):
    waveform = installed("torch").from_numpy(np.atleast_2d(x).astype(float))
    return installed("torchaudio.compliance.kaldi").fbank(waveform, **options).numpy()


def test_fbank_of_speech(backend, speech):
    result = features.fbank(speech * 32768, num_mel_bins=80)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, kaldi(speech * 32768, num_mel_bins=80), atol=5e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"snip_edges": False, "window_type": "hamming", "use_energy": True},
        {"snip_edges": False, "frame_length": 5, "frame_shift": 12.1, "num_mel_bins": 8},
        {
            "use_energy": True,
            "raw_energy": False,
            "htk_compat": True,
            "energy_floor": 300.0,
            "subtract_mean": True,
        },
        {"use_power": False, "remove_dc_offset": False, "window_type": "blackman", "blackman_coeff": 0.4},
        {"use_log_fbank": False, "round_to_power_of_two": False, "window_type": "rectangular"},
        {"preemphasis_coefficient": 0, "window_type": "hanning", "sample_frequency": 8000, "high_freq": -400},
        {"vtln_warp": 1.1, "low_freq": 50, "channel": 1},
        {"vtln_warp": 0.85},
    ],
    ids=lambda options: next(iter(options)),
)
def test_fbank_options(backend, options):
    x = noise((2, 2011), float) + 3
    result = features.fbank(x, **options)
    # torchaudio makes its filters in single precision.
    assert_close(result if "channel" in options else result[0], kaldi(x, **options), 5e-5)


def test_a_clip_under_the_least_duration_has_no_frames(cpu):
    x = noise((2, 3200))
    assert features.fbank(x, min_duration=0.3).shape == (2, 0, 23)
    assert features.fbank(x, min_duration=0.1, lengths=[1600, 1599]).any(axis=(1, 2)).tolist() == [
        True,
        False,
    ]


def test_dither_is_seeded_white_noise_on_every_backend(backend):
    options = {"dither": 3.0, "use_energy": True, "remove_dc_offset": False}
    first, second = (features.fbank(np.zeros(8000, np.float32), seed=seed, **options) for seed in (1, 2))
    with gpudsp.use_backend("numpy"):
        assert_close(first, features.fbank(np.zeros(8000), seed=1, **options), 1e-5)
    assert not np.isin(first[:, 0], second[:, 0]).all()
    assert np.exp(first[:, 0]).mean() == pytest.approx(400 * 9, rel=0.03)
    white = features.fbank(3 * noise(80_000), use_energy=True, remove_dc_offset=False)
    np.testing.assert_allclose(np.exp(first).mean(axis=0), np.exp(white).mean(axis=0), rtol=0.4)


def whisper_reference(clips, n_mels=80):
    extractor = installed("transformers").WhisperFeatureExtractor(feature_size=n_mels)
    return extractor(list(clips), sampling_rate=16000, return_tensors="np")["input_features"]


@pytest.mark.parametrize("n_mels", [80, 128])
def test_whisper_of_speech(backend, speech, n_mels):
    np.testing.assert_allclose(
        features.whisper(speech, n_mels=n_mels), whisper_reference([speech], n_mels)[0], atol=2e-4
    )


def test_whisper_cuts_and_fills_each_clip(cpu):
    x, lengths = noise((5, 481_000)), [481_000, 479_980, 5000, 150, 1]
    expected = whisper_reference([clip[:length] for clip, length in zip(x, lengths, strict=True)])
    x[np.arange(481_000) >= np.array(lengths)[:, None]] = np.nan
    np.testing.assert_allclose(features.whisper(x, lengths=lengths, truncate=True), expected, atol=2e-4)
    assert_close(features.whisper(np.zeros(0)), np.full((80, 3000), -1.5))


def test_frame_counts_keep_their_kind():
    torch = installed("torch")
    counts = features.frame_counts(torch.tensor([0, 1, 319, 320]), n_fft=400, hop_length=160, pad=(200, 40))
    assert torch.equal(counts, torch.tensor([0, 0, 1, 2]))


def test_the_recipes_of_other_models(cpu, speech):
    librosa, recipes = installed("librosa"), run_examples(ROOT / "docs" / "speech.md")
    x = speech[:40_000].astype(float)

    spectra = librosa.stft(np.pad(x, 384, "reflect"), n_fft=1024, center=False)
    bank = librosa.filters.mel(sr=22050, n_fft=1024, n_mels=80, fmax=8000)
    assert_close(recipes["hifi_gan"](x), np.log((bank @ np.sqrt(abs(spectra) ** 2 + 1e-9)).clip(1e-5)), 1e-6)

    transform = installed("torchaudio").transforms.MelSpectrogram(
        24000, 1024, hop_length=256, n_mels=100, power=1
    )
    assert_close(
        recipes["vocos"](x),
        transform.double()(installed("torch").from_numpy(x)).clip(1e-7).log().numpy(),
        1e-5,
    )

    emphasised = scipy.signal.lfilter([1, -0.97], [1], x[:25_000])
    frames = {
        "n_fft": 512,
        "hop_length": 160,
        "win_length": 400,
        "window": np.hanning(400),
        "pad_mode": "reflect",
    }
    logs = np.log(librosa.feature.melspectrogram(y=emphasised, sr=16000, n_mels=80, **frames) + 2**-24)
    expected = (logs.T - logs.mean(axis=1)) / (logs.std(axis=1, ddof=1) + 1e-5)
    result = recipes["nemo"](np.stack([x, x]), [40_000, 25_000])[1]
    assert_close(result, np.pad(expected.T, [(0, 0), (0, result.shape[1] - len(expected))]), 1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_energy": True, "subtract_mean": True, "snip_edges": False},
        {"window_type": "rectangular", "use_power": False, "frame_length": 8.1, "frame_shift": 3.2},
        {"window_type": "hamming", "round_to_power_of_two": False, "remove_dc_offset": False},
    ],
)
def test_the_gradient_of_fbank_is_torchaudios(backend, options):
    torch, reference = installed("torch"), installed("torchaudio.compliance.kaldi").fbank
    x = torch.from_numpy(noise((1, 900), float)).requires_grad_()
    results = features.fbank(x, **options)[0], reference(x, **options)
    weights = torch.from_numpy(noise(results[0].shape, float, seed=1))
    assert_close(*(torch.autograd.grad(result, x, weights)[0] for result in results), 1e-4)


@pytest.mark.parametrize("function", [features.fbank, features.whisper])
def test_gradcheck(cpu, function):
    torch = installed("torch")
    x = torch.from_numpy(noise((2, 900), float) * np.geomspace(1, 1e-5, 900)).requires_grad_()
    assert torch.autograd.gradcheck(
        lambda x: function(x, lengths=[900, 600])[..., :80, :23], x, eps=1e-9, fast_mode=True
    )


@pytest.mark.parametrize("options", [{}, {"snip_edges": False, "window_type": "rectangular"}])
def test_the_gradient_of_a_ragged_fbank_is_one_kernel(cupy, options):
    torch, reference = installed("torch"), installed("torchaudio.compliance.kaldi").fbank
    x, lengths = torch.from_numpy(noise((3, 900), float)).requires_grad_(), [900, 450, 721]
    with gpudsp.trace() as record:
        result = features.fbank(x, lengths=lengths, **options)
        weights = torch.from_numpy(noise(result.shape, float, seed=1))
        (gradient,) = torch.autograd.grad(result, x, weights)
    alone = (reference(x[None, row, :length], **options) for row, length in enumerate(lengths))
    total = sum((each * weights[row, : len(each)]).sum() for row, each in enumerate(alone))
    assert_close(gradient, torch.autograd.grad(total, x)[0], 1e-4)
    assert [launch.kernel for launch in record.launches] == ["mel", "backward"] + ["fold"] * bool(options)


def test_the_gradient_of_a_dithered_fbank(backend):
    torch = installed("torch")
    x, step = (
        torch.from_numpy(noise((1, 600), float)).requires_grad_(),
        torch.from_numpy(noise((1, 600), float, 1)),
    )
    (gradient,) = torch.autograd.grad(features.fbank(x, dither=0.5).sum(), x)
    above, below = (features.fbank(x.detach() + size * step, dither=0.5).sum() for size in (1e-6, -1e-6))
    assert_close((gradient * step).sum(), (above - below) / 2e-6, 1e-6)


def test_whisper_is_three_kernels(cupy, no_kernels):
    with gpudsp.trace() as record:
        features.whisper(cupy.empty((2, 1000), np.float32), lengths=[1000, 10])
    assert [launch.kernel for launch in record.launches] == ["mel", "peaks", "raise_to_floor"]

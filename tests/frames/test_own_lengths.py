"""Each item of a ragged batch is as it would be alone: in the inverse, resampling, modules and the loss."""

from functools import partial

import numpy as np
import pytest

import gpudsp
from gpudsp import features

from ..helpers import assert_close, installed, noise, on_demand

librosa, torch, nn = on_demand("librosa"), on_demand("torch"), on_demand("gpudsp.nn")
LENGTHS = [333, 200, 31, 1, 0]
FRAMES, BANDS = {"n_fft": 64, "hop_length": 16}, {"sr": 8000, "n_mels": 6}
FUNCTIONS = {
    "stft": partial(gpudsp.stft, **FRAMES),
    "spectrogram": partial(gpudsp.spectrogram, db=True, **FRAMES),
    "mel": partial(gpudsp.melspectrogram, **FRAMES, **BANDS),
    "mfcc": partial(gpudsp.mfcc, **FRAMES, **BANDS),
    "fbank": lambda x, **options: features.fbank(
        x, frame_length=4, frame_shift=2, subtract_mean=True, num_mel_bins=5, **options
    ).swapaxes(-1, -2),
}


def with_junk(dtype=np.float32):
    x = noise((len(LENGTHS), 333), dtype)
    x[np.arange(333) >= np.c_[LENGTHS]] = np.nan
    return x


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("fill", [-7.5, -np.inf])
def test_the_fill(backend, name, fill):
    plain, filled = (FUNCTIONS[name](with_junk(), lengths=LENGTHS, **each) for each in ({}, {"fill": fill}))
    is_beyond = (plain == 0).all(axis=-2, keepdims=True)
    assert is_beyond[1, 0, -1]
    np.testing.assert_array_equal(filled[[0, 1, 4]], np.where(is_beyond, fill, plain)[[0, 1, 4]])


@pytest.mark.parametrize("name", [*FUNCTIONS, "resample", "istft"])
def test_a_length_that_does_not_fit_gives_nan_on_a_device(cupy, name):
    others = {
        "resample": partial(gpudsp.resample, sr=3, target_sr=2),
        "istft": lambda x, lengths: gpudsp.istft(gpudsp.stft(x, **FRAMES), lengths=lengths),
    }
    x, function = cupy.asarray(noise((3, 320))), (FUNCTIONS | others)[name]
    result = function(x, lengths=cupy.asarray([400, 300, -1])).get()
    assert np.isnan(result[[0, 2]]).all()
    assert np.isfinite(result[1]).all()
    with pytest.raises(ValueError, match="lengths must be from 0"):
        function(x, lengths=[400, 300, 1])


@pytest.mark.parametrize("function", [FUNCTIONS["mel"], FUNCTIONS["mfcc"], features.whisper])
def test_a_length_that_does_not_fit_is_refused_when_compiled(cpu, function):
    run = torch.compile(lambda x, n: function(x, lengths=n), fullgraph=True, backend="eager")
    with pytest.raises(ValueError, match="lengths must be from 0"):
        run(torch.ones(2, 200), torch.tensor([201, 5]))


@pytest.mark.parametrize(
    "options",
    [FRAMES, {"n_fft": 50, "hop_length": 21}, {"n_fft": 33, "hop_length": 5, "window": "hamming"}],
    ids=str,
)
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.filterwarnings("ignore:n_fft")
def test_a_ragged_batch_is_inverted(backend, options, center):
    x, lengths = with_junk(float), LENGTHS
    spectra = gpudsp.stft(x, center=center, lengths=lengths, fill=np.nan, **options) * noise(1, complex)
    result = gpudsp.istft(spectra, center=center, lengths=lengths, **options)
    assert result.shape[-1] >= 333
    for own, row, length in zip(spectra, result, lengths, strict=True):
        own = own[:, ~np.isnan(own[0])]
        expected = (
            librosa.istft(own, center=center, length=length, **options) if own.size else np.zeros(length)
        )
        np.testing.assert_allclose(row, np.pad(expected, (0, len(row) - length)), atol=1e-8)


def test_the_pair_inverts_a_ragged_batch(cpu):
    pair, x = gpudsp.STFT(64, synthesis_window="hamming"), with_junk()
    assert_close(pair.inverse(pair.forward(x, lengths=LENGTHS), lengths=LENGTHS), np.nan_to_num(x))


@pytest.mark.parametrize("edges", ["zeros", "reflect"])
def test_a_ragged_batch_is_resampled(backend, edges):
    x, resample = with_junk(), partial(gpudsp.resample, sr=3, target_sr=2, quality="fast", edges=edges)
    for row, result, length in zip(x, resample(x, lengths=LENGTHS), LENGTHS, strict=True):
        alone = resample(row[:length])
        np.testing.assert_allclose(result, np.pad(alone, (0, 222 - len(alone))), atol=1e-5)


def test_gradients(cpu):
    spectra, x = (
        torch.tensor(each, requires_grad=True) for each in (noise((3, 5, 6), complex), noise((3, 9), float))
    )
    assert torch.autograd.gradcheck(partial(gpudsp.istft, hop_length=3, lengths=[16, 7, 0]), spectra)
    assert torch.autograd.gradcheck(partial(gpudsp.resample, sr=3, target_sr=4, lengths=[9, 4, 0]), x)


MODULES = {
    "Spectrogram": {"n_fft": 32, "pad": 5},
    "MelSpectrogram": {"n_fft": 32, "n_mels": 4},
    "MFCC": {"n_mfcc": 3, "melkwargs": {"n_fft": 32, "n_mels": 4}},
    "Resample": {"orig_freq": 3, "new_freq": 2},
}


@pytest.mark.parametrize("name", MODULES)
def test_modules(cpu, name):
    x = torch.tensor(with_junk()[:3] * np.float32([[1], [1e-5], [1]]))
    theirs = getattr(installed("torchaudio").transforms, name)(**MODULES[name])
    results = getattr(nn, name)(**MODULES[name])(x, lengths=torch.tensor(LENGTHS[:3]))
    for row, result, length in zip(x, results, LENGTHS, strict=False):
        alone = theirs(row[:length])
        assert_close(result, torch.nn.functional.pad(alone, (0, result.shape[-1] - alone.shape[-1])), 1e-5)


@pytest.mark.parametrize("pad", [0, 7])
def test_the_inverse_module(cpu, pad):
    x, lengths = torch.tensor(with_junk()[:3]), LENGTHS[:3]
    spectra = nn.Spectrogram(32, hop_length=8, pad=pad, power=None)(x, lengths=lengths)
    assert_close(nn.InverseSpectrogram(32, hop_length=8, pad=pad)(spectra, lengths=lengths), x.nan_to_num())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"perceptual_weighting": True, "sample_rate": 8000},
        {"scale": "mel", "n_bins": 4, "sample_rate": 8000},
    ],
    ids=str,
)
def test_the_loss_counts_only_each_signals_own_frames(cpu, options):
    x = torch.tensor(with_junk()[:2, None], requires_grad=True)
    y, sizes = x.detach().flip(1) + torch.tensor(noise((2, 1, 333), seed=1)), ([32], [8], [32])
    loss = nn.MultiResolutionSTFTLoss(*sizes, w_sc=0, w_lin_mag=1, **options)(x, y, lengths=LENGTHS[:2])
    theirs = installed("auraloss").freq.MultiResolutionSTFTLoss(*sizes, w_sc=0, w_lin_mag=1, **options)
    alone = [theirs(x[i : i + 1, :, :n], y[i : i + 1, :, :n]) for i, n in enumerate(LENGTHS[:2])]
    expected = (42 * alone[0] + 26 * alone[1]) / 68  # by their frames
    assert loss.item() == pytest.approx(expected.item(), rel=1e-4)
    assert_close(*(torch.autograd.grad(each, x)[0] for each in (loss, expected)), 1e-3)

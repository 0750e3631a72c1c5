"""The modules' way for buffers on a GPU, where the window and the filters are arrays of the call.

Here it runs on every backend, with tensors on the host. `test_cuda_training.py` has it on CUDA tensors.
"""

import pytest

from ..helpers import assert_close, installed, noise
from ..pytorch.test_nn import SMALL, assert_same, leaf

torch, nn, transforms = installed("torch"), installed("gpudsp.nn"), installed("torchaudio.transforms")


@pytest.fixture(autouse=True)
def _as_if_on_a_gpu(monkeypatch):
    monkeypatch.setattr("gpudsp.nn.device_entries.share_a_gpu", lambda *tensors: True)


def with_other_buffers(name, **options):
    """Our module, and torchaudio's with a window that ours has not seen."""
    ours, theirs = (getattr(module, name)(**options).double() for module in (nn, transforms))
    for key, values in theirs.state_dict().items():
        if key.endswith("window"):
            values += torch.from_numpy(noise(len(values), float)).abs()
    return ours, theirs


FRAMINGS = [
    {"n_fft": 32},
    {"n_fft": 64, "win_length": 41, "hop_length": 9, "pad": 5, "normalized": True, "pad_mode": "circular"},
    {"n_fft": 21, "normalized": "frame_length", "onesided": False},
    {"n_fft": 21, "win_length": 18, "center": False},
]


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("power", [2.0, 0.7, None])
@pytest.mark.parametrize("options", FRAMINGS, ids=str)
def test_spectrogram(backend, options, power):
    modules = with_other_buffers("Spectrogram", power=power, **options)
    assert_same(*modules, (leaf((2, 2, 100), float),), tolerance=1e-12)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("options", FRAMINGS[:3], ids=str)
def test_inverse_spectrogram(backend, options):
    spectra = transforms.Spectrogram(power=None, **options).double()(leaf((2, 100), float))
    modules = with_other_buffers("InverseSpectrogram", **options)
    assert_same(*modules, (spectra.detach().requires_grad_(),), 90, tolerance=1e-12)


@pytest.mark.filterwarnings("ignore:At least one mel")
@pytest.mark.parametrize("filters", ["mel", "dense", "scattered"])
@pytest.mark.parametrize(
    "options",
    [
        {"n_fft": 64, "n_mels": 9},
        pytest.param({"n_fft": 400, "n_mels": 80, "power": 1.5}, marks=pytest.mark.slow_on_the_simulator),
        pytest.param({"n_fft": 21, "n_mels": 1}, marks=pytest.mark.slow_on_the_simulator),
    ],
    ids=str,
)
def test_any_filters(backend, options, filters):
    ours, theirs = (module.MelSpectrogram(**options) for module in (nn, transforms))
    x, fb = leaf((2, 450)), theirs.mel_scale.fb
    ours(x)
    if filters != "mel":
        fb.copy_(leaf(fb.shape).detach())
    if filters == "scattered":
        fb *= leaf(fb.shape, seed=1) > 0.5
    assert_same(ours, theirs, (x,))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    "options",
    [{}, {"scale": "mel", "n_bins": 6, "sample_rate": 8000}, {"fft_sizes": [33, 32], "win_lengths": [31, 8]}],
    ids=str,
)
def test_loss(backend, options):
    auraloss = installed("auraloss.freq")
    ours, theirs = (module.MultiResolutionSTFTLoss(**SMALL | options).double() for module in (nn, auraloss))
    assert_same(ours, theirs, (leaf((2, 1, 200), float), leaf((2, 1, 200), float, 1)), tolerance=1e-9)


@pytest.mark.slow_on_the_simulator
def test_frames_too_long_for_a_block(backend):
    options = {"n_fft": 10_000, "win_length": 9000}
    x = leaf((1, 12_000), float)
    assert_same(*with_other_buffers("MelSpectrogram", n_mels=3, **options), (x,), tolerance=1e-11)
    spectra = transforms.Spectrogram(power=None, **options).double()(x).detach().requires_grad_()
    assert_same(*with_other_buffers("InverseSpectrogram", **options), (spectra,), tolerance=1e-11)


def test_a_window_with_gaps_is_named(backend):
    with pytest.raises(ValueError, match="gaps"):
        nn.InverseSpectrogram(16, hop_length=16)(torch.ones(9, 4) + 0j)


def test_gaps_that_the_host_cannot_see_are_nan(cupy):
    module = nn.InverseSpectrogram(16, hop_length=8, center=False)
    module.window[::8] = 0
    assert module(torch.ones(9, 4) + 0j).isnan().tolist() == [i % 8 == 0 for i in range(40)]


def test_a_window_has_a_gradient(backend):
    def gradient(module):
        window = module.window.requires_grad_()
        return torch.autograd.grad(module(leaf(40, float).detach()).sum(), window)[0]

    assert_close(*map(gradient, (library.Spectrogram(16).double() for library in (nn, transforms))))


def test_a_compiled_module_uses_the_window_that_it_holds(native):
    ours, theirs = with_other_buffers("MelSpectrogram", n_fft=64, n_mels=9, normalized=True)
    x, compiled = (
        leaf((2, 200), float),
        torch.compile(ours, fullgraph=True, dynamic=True, backend="aot_eager"),
    )
    compiled(x)
    ours.load_state_dict(theirs.state_dict())
    results = compiled(x), theirs(x)
    torch.testing.assert_close(*results)
    torch.testing.assert_close(*(torch.autograd.grad(result.sum(), x) for result in results))

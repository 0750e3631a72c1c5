"""The modules, against torchaudio's and auraloss's."""

import copy
import io
import pickle

import numpy as np
import pytest

import gpudsp

from ..helpers import assert_close, installed, noise, on_demand, python

torch, nn = installed("torch"), installed("gpudsp.nn")
transforms, auraloss = installed("torchaudio.transforms"), on_demand("auraloss.freq")

SMALL = {"fft_sizes": [64, 32], "hop_sizes": [12, 7], "win_lengths": [40, 23]}


def leaf(shape, dtype=np.float32, seed=0):
    return torch.from_numpy(noise(shape, dtype, seed)).requires_grad_()


def assert_same(ours, theirs, inputs, *rest, tolerance=2e-5):
    ours.load_state_dict(theirs.state_dict(), strict=True)
    results = [module(*inputs, *rest) for module in (ours, theirs)]
    assert results[0].dtype == results[1].dtype
    weights = torch.from_numpy(noise(results[1].shape, complex if results[1].is_complex() else float, 7))
    gradients = [torch.autograd.grad(result, inputs, weights.to(result.dtype)) for result in results]
    assert_close(results[0].detach(), results[1].detach(), tolerance)
    for actual, expected in zip(*gradients, strict=True):
        assert_close(actual, expected.resolve_conj(), tolerance)


def both(name, **options):
    ours, theirs = (getattr(module, name)(**options) for module in (nn, transforms))
    for key, values in theirs.state_dict().items():
        assert_close(ours.state_dict()[key], values, 2e-5)
    return ours, theirs


FRAMINGS = [
    {},
    {"n_fft": 64, "win_length": 41, "hop_length": 9, "pad": 5, "normalized": True, "pad_mode": "circular"},
    {"n_fft": 63, "normalized": "frame_length", "pad_mode": "replicate", "onesided": False},
    {
        "n_fft": 64,
        "window_fn": torch.kaiser_window,
        "wkwargs": {"beta": 4.0, "periodic": True},
        "center": False,
    },
]


@pytest.mark.parametrize("power", [2.0, 1.0, 0.7, None])
@pytest.mark.parametrize("options", FRAMINGS)
def test_spectrogram(cpu, options, power):
    ours, theirs = both("Spectrogram", power=power, **options)
    x = leaf((2, 3, 500))
    assert_close(ours(x).detach(), theirs(x).detach(), 1e-4)
    # The default framing has a bin near zero, where this power's slope magnifies either side's rounding.
    if power == 0.7 and not options:
        x = leaf(x.shape, np.float64)
    assert_same(ours, theirs, (x,), tolerance=1e-4)


@pytest.mark.parametrize("length", [None, 450])
@pytest.mark.parametrize("options", FRAMINGS)
def test_inverse_spectrogram(cpu, options, length):
    spectra = transforms.Spectrogram(power=None, **options)(leaf((2, 500))).detach().requires_grad_()
    assert_same(*both("InverseSpectrogram", **options), (spectra,), length)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    "options",
    [
        {"n_mels": 40},
        {
            "sample_rate": 22051,
            "n_fft": 255,
            "n_mels": 20,
            "f_min": 50,
            "f_max": 7000,
            "power": 1.0,
            "pad": 3,
        },
        {"n_mels": 30, "norm": "slaney", "mel_scale": "slaney", "normalized": True, "power": 1.5},
    ],
)
def test_mel_spectrogram(backend, options):
    assert_same(*both("MelSpectrogram", **options), (leaf((2, 900)),))


@pytest.mark.parametrize("shape", [(900,), (3, 900), (3, 1, 900)])
@pytest.mark.parametrize("options", [{}, {"log_mels": True, "norm": None}])
def test_mfcc(native, options, shape):
    x = (leaf(shape) * torch.logspace(-5, 0, int(np.prod(shape))).reshape(shape)).detach().requires_grad_()
    assert_same(*both("MFCC", n_mfcc=13, melkwargs={"n_mels": 40}, **options), (x,), tolerance=1e-4)


def test_a_checkpoints_own_window_and_filters_are_used(backend):
    ours, theirs = both("MelSpectrogram", n_fft=64, n_mels=9)
    x = leaf((2, 200))
    ours(x)
    theirs.spectrogram.window.copy_(leaf(64).detach())
    theirs.mel_scale.fb.copy_(leaf((33, 9)).detach() * (leaf((33, 9), seed=1) > 0))
    assert_same(ours, theirs, (x,))


def test_filters_can_be_learned(native):
    module = nn.MelSpectrogram(n_fft=64, n_mels=9)
    module.mel_scale.fb.requires_grad_()
    x = leaf(200).detach()
    module(x).sum().backward()
    assert_close(module.mel_scale.fb.grad[:, 0], module.spectrogram(x).sum(-1))


LOSSES = [
    {},
    {"w_lin_mag": 0.5, "mag_distance": "L2", "reduction": "sum", "window": "hamming_window"},
    {"w_lin_mag": 2.0, "w_sc": 0, "eps": 1.0},
    {"scale": "mel", "n_bins": 6, "sample_rate": 8000},
    {"perceptual_weighting": True, "sample_rate": 44100},
    {"w_phs": 0.1, "fft_sizes": [64], "hop_sizes": [12], "win_lengths": [41]},
    {"reduction": "none", "fft_sizes": [64], "hop_sizes": [12], "win_lengths": [40]},
    {"fft_sizes": [33], "hop_sizes": [10], "win_lengths": [31]},
]


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("options", LOSSES, ids=str)
def test_loss(backend, options):
    ours, theirs = (module.MultiResolutionSTFTLoss(**SMALL | options).double() for module in (nn, auraloss))
    for key, values in theirs.state_dict().items():
        assert_close(ours.state_dict()[key], values, 1e-6)
    assert_same(ours, theirs, (leaf((2, 2, 300), float), leaf((2, 2, 300), float, 1)), tolerance=1e-9)


@pytest.mark.slow_on_the_simulator
def test_loss_on_the_chroma_scale(backend, monkeypatch):
    # auraloss registers librosa's array as a buffer, which PyTorch refuses, so it is handed a tensor.
    filters = installed("librosa.filters")
    chroma = filters.chroma
    monkeypatch.setattr(filters, "chroma", lambda **options: torch.tensor(chroma(**options))[None])
    options = SMALL | {"scale": "chroma", "n_bins": 12, "sample_rate": 8000}
    ours, theirs = (module.MultiResolutionSTFTLoss(**options).double() for module in (nn, auraloss))
    for key, values in theirs.state_dict().items():
        assert_close(ours.state_dict()[key], values, 1e-6)
    assert_same(ours, theirs, (leaf((2, 2, 300), float), leaf((2, 2, 300), float, 1)), tolerance=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"scale": "mel", "n_bins": 40, "sample_rate": 16000}])
def test_the_default_resolutions(backend, options):
    ours, theirs = (module.MultiResolutionSTFTLoss(**options) for module in (nn, auraloss))
    signals = leaf((2, 1, 2100)), leaf((2, 1, 2100), seed=1)
    assert_close(ours(*signals).detach(), theirs(*signals).detach(), 1e-5)
    # The logarithm's gradient magnifies the rounding of bins near zero. In single precision auraloss's own
    # can be off by a hundredth. On these signals, one case is just over a thousandth.
    is_unlucky = backend == "native" and not options
    assert_same(ours, theirs, signals, tolerance=2e-3 if is_unlucky else 1e-3)
    signals = tuple(each.detach().double().requires_grad_() for each in signals)
    assert_same(ours.double(), theirs.double(), signals, tolerance=1e-7)


def test_scale_invariance_and_the_full_output(native):
    options = SMALL | {"scale_invariance": True, "output": "full"}
    x, y = leaf((1, 1, 300)), leaf((1, 1, 300), seed=1)
    ours, theirs = (module.MultiResolutionSTFTLoss(**options)(x, y) for module in (nn, auraloss))
    torch.testing.assert_close(ours, theirs)


@pytest.mark.parametrize("target", ["silence", "itself"])
def test_the_loss_has_a_finite_gradient_where_it_is_least(backend, target):
    x = torch.zeros(1, 1, 300, requires_grad=True) if target == "silence" else leaf((1, 1, 300))
    nn.MultiResolutionSTFTLoss(**SMALL)(x, x.detach()).backward()
    assert not x.grad.any()


def test_the_loss_stores_no_spectrogram(sim):
    x, y, saved = leaf((2, 1, 300)), leaf((2, 1, 300), seed=1).detach(), []
    hooks = torch.autograd.graph.saved_tensors_hooks(
        lambda each: saved.append(each) or each, lambda each: each
    )
    with hooks, gpudsp.trace() as record:
        nn.MultiResolutionSTFTLoss(**SMALL)(x, y).backward()
    sums = 2 * 2 * 5  # for each resolution and signal
    assert {each.data_ptr() for each in saved if each.numel() > sums} == {x.data_ptr(), y.data_ptr()}
    kernels = [*["distances", "sum_runs"] * 2, "loss", "loss", *["backward", "fold"] * 2]
    assert [launch.kernel for launch in record.launches] == kernels


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: nn.Spectrogram(normalized="yes"), ValueError, "normalized"),
        (lambda: nn.Spectrogram(pad_mode="edge")(torch.ones(999)), ValueError, "pad_mode"),
        (lambda: nn.Spectrogram()(torch.ones(999) * 1j), TypeError, "onesided"),
        (lambda: nn.InverseSpectrogram()(torch.ones(201, 3)), ValueError, "complex"),
        (lambda: nn.InverseSpectrogram()(torch.ones(200, 3) * 1j), ValueError, "201"),
        (lambda: nn.MFCC(n_mfcc=41, melkwargs={"n_mels": 40}), ValueError, "n_mfcc"),
        (lambda: nn.MultiResolutionSTFTLoss([64], [16, 8], [64]), ValueError, "equally long"),
        (lambda: nn.MultiResolutionSTFTLoss(scale="mel", n_bins=8), TypeError, "sample_rate"),
        (
            lambda: nn.MultiResolutionSTFTLoss()(torch.ones(1, 4000), torch.ones(1, 3999)),
            ValueError,
            "one shape",
        ),
    ],
)
def test_errors(make, error, message):
    with pytest.raises(error, match=message):
        make()


def _saved_and_loaded(module):
    file = io.BytesIO()
    torch.save(module, file)
    file.seek(0)
    return torch.load(file, weights_only=False)


def test_a_module_can_be_moved_copied_and_stored(native):
    module, x = nn.MFCC(melkwargs={"n_mels": 40}), leaf((2, 900)).detach()
    expected = module(x)
    for other in (
        copy.deepcopy(module).to("cpu"),
        pickle.loads(pickle.dumps(module)),
        _saved_and_loaded(module),
    ):
        assert torch.equal(other(x), expected)
    assert_close(copy.deepcopy(module).double()(x.double()), expected, 1e-6)
    assert module.to("meta")(x.to("meta")).shape == expected.shape


def test_autocast_does_not_narrow_a_module(native):
    module, x = nn.MFCC(melkwargs={"n_mels": 40}), leaf((2, 900)).detach()
    with torch.autocast("cpu", dtype=torch.bfloat16):
        narrowed = module(x)
    assert torch.equal(narrowed, module(x))


def test_a_module_in_dataloader_workers(native):
    module, clips = nn.MelSpectrogram(n_mels=40), leaf((4, 1, 900)).detach()
    expected = module(clips)
    loader = torch.utils.data.DataLoader(clips, batch_size=None, num_workers=2, collate_fn=module)
    assert torch.equal(torch.stack(list(loader)), expected)


def test_pytorch_is_not_imported_until_it_is_needed():
    code = (
        "import sys; from gpudsp import *; import gpudsp; print('torch' in sys.modules, bool(gpudsp.nn.MFCC))"
    )
    assert python(code) == "False True"


@pytest.mark.parametrize(
    "options",
    [
        {"orig_freq": 44100, "new_freq": 16000},
        {
            "orig_freq": 2,
            "new_freq": 3,
            "resampling_method": "sinc_interp_kaiser",
            "lowpass_filter_width": 16,
        },
        {"orig_freq": 48000, "rolloff": 0.9},
    ],
)
def test_resample(backend, options):
    assert_same(*both("Resample", **options), (leaf((2, 1, 500)),))


def test_resampling_between_awkward_rates_stores_no_kernel(native):
    module = nn.Resample(44101, 16000)
    module.load_state_dict(module.state_dict(), strict=True)
    assert not module.state_dict()
    tone = torch.sin(torch.arange(44101, dtype=torch.float64) * (2 * np.pi * 500 / 44101))
    assert_close(module(tone)[50:-50], np.sin(np.arange(16000) * (2 * np.pi * 500 / 16000))[50:-50], 2e-3)


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("MelScale", {"n_mels": 20, "f_min": 50, "norm": "slaney", "mel_scale": "slaney"}, (2, 201, 5)),
        ("AmplitudeToDB", {}, (7,)),
        ("AmplitudeToDB", {"stype": "magnitude", "top_db": 9}, (2, 3, 4, 5)),
        ("AmplitudeToDB", {"top_db": 9}, (4, 5)),
        ("GriffinLim", {"n_fft": 16, "n_iter": 3}, (2, 2, 9, 7)),
        (
            "GriffinLim",
            {"n_fft": 16, "n_iter": 2, "power": 1, "momentum": 0, "rand_init": False, "length": 50},
            (9, 7),
        ),
        ("FrequencyMasking", {"freq_mask_param": 30}, (2, 40, 5)),
        ("FrequencyMasking", {"freq_mask_param": 30, "iid_masks": True}, (3, 2, 40, 5)),
        ("TimeMasking", {"time_mask_param": 99, "p": 0.5}, (4, 60)),
        ("TimeMasking", {"time_mask_param": 99, "iid_masks": True}, (6, 4, 60)),
    ],
    ids=str,
)
def test_modules_of_spectrograms(native, name, options, shape):
    ours, theirs = (module.double() for module in both(name, **options))
    ours = pickle.loads(pickle.dumps(ours))
    for module in (ours, theirs):
        module.register_forward_pre_hook(lambda *_: torch.manual_seed(3) and None)
    assert_same(ours, theirs, (leaf(shape, float).detach().abs().requires_grad_(),), tolerance=1e-9)


@pytest.mark.parametrize("module", [nn.FrequencyMasking(9, True), nn.TimeMasking(9, True)], ids=str)
def test_the_masks_can_be_scripted(module):
    x, results = torch.ones(3, 20, 20), []
    for each in (module, torch.jit.script(module)):
        torch.manual_seed(3)
        results.append(each(x, -1.0))
    assert torch.equal(*results)
    assert set(results[0].unique().tolist()) == {-1, 1}


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("p must be at most 1", lambda: nn.TimeMasking(5, p=2)),
        ("momentum must be below 1", lambda: nn.GriffinLim(momentum=1)),
        ("top_db must be at least 0", lambda: nn.AmplitudeToDB(top_db=-1)),
        ("length=9 does not make 4 frames", lambda: nn.GriffinLim(length=9)(torch.ones(201, 4))),
        (r"shape \(..., 201, frames\)", lambda: nn.GriffinLim()(torch.ones(200, 4))),
    ],
)
def test_bad_options_of_the_modules_of_spectrograms(message, call):
    with pytest.raises(ValueError, match=message):
        call()

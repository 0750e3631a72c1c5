"""`torch.func`, forward mode, second derivatives, and the gradients of weights and coefficients."""

from functools import partial

import numpy as np
import pytest

import gpudsp
from gpudsp import signal

from ..helpers import assert_close, installed, noise
from ..pytorch.cases import CASES
from ..pytorch.differentiable import slaney_bank
from .models import FRAMING, MODELS, inputs, model_named

torch, nn, transforms = installed("torch"), installed("gpudsp.nn"), installed("torchaudio.transforms")
func, design = torch.func, installed("scipy.signal")


def values(shape, dtype=float, seed=0):
    return torch.from_numpy(noise(shape, dtype, seed))


def energy(function):
    return lambda *given: (function(*given).abs() ** 3).sum()


def lacks_forward_mode(case):
    """These are not linear, and have no plain form."""
    words = ("vqt", "cqt", "cwt", "pcen", "matrix", "cval", "zi", "onesided=False axis", "average=None")
    return not case.is_linear and any(word in case.name for word in words)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_forward_mode(native, case):
    given = tuple(each.detach() for each in case.inputs())
    tangents = tuple(values(each.shape, each.numpy().dtype, 5) for each in given)
    if lacks_forward_mode(case):
        with pytest.raises(NotImplementedError, match="has no forward-mode derivative"):
            func.jvp(case.function, given, tangents)
        return
    expected = torch.autograd.functional.jvp(case.reference, given, tangents)[1]
    assert_close(func.jvp(case.function, given, tangents)[1], expected.resolve_conj(), 1e-9)


def _by_torch(x, window=None, bank=None):
    window = torch.hann_window(16, dtype=x.dtype) if window is None else window
    spectra = torch.stft(x, 16, 4, len(window), window, pad_mode="constant", return_complex=True)
    return spectra if bank is None else bank @ (spectra.real**2 + spectra.imag**2)


BANK = torch.from_numpy(slaney_bank(8000, 16, 3))
PAIRS = {
    "stft": (partial(gpudsp.stft, n_fft=16), _by_torch),
    "mel": (
        partial(gpudsp.melspectrogram, sr=8000, n_fft=16, hop_length=4, n_mels=3),
        partial(_by_torch, bank=BANK),
    ),
    "filtered": (
        partial(signal.lfilter, [1, 2], [1, 0.5]),
        lambda x: _by_recursion(x.new_tensor([1, 2]), x.new_tensor([1, 0.5]), x),
    ),
}
COMPOSITIONS = {
    "a gradient for each item": lambda f: func.vmap(func.grad(f)),
    "forward over reverse": lambda f: func.vmap(func.hessian(f)),
    "reverse over reverse": lambda f: func.vmap(func.jacrev(func.grad(f))),
    "reverse over forward": lambda f: func.vmap(func.jacrev(func.jacfwd(f))),
    "forward over forward": lambda f: func.vmap(func.jacfwd(func.jacfwd(f))),
    "a gradient through a map": lambda f: func.grad(lambda x: func.vmap(f)(x).sum()),
}


@pytest.mark.parametrize("composition", COMPOSITIONS)
@pytest.mark.parametrize("pair", PAIRS)
def test_compositions(native, pair, composition):
    ours, theirs = (
        COMPOSITIONS[composition](energy(lambda x, each=each: each(x.sin())))(values((2, 12)))
        for each in PAIRS[pair]
    )
    assert_close(ours, theirs, 1e-10)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "whisper"])
def test_a_models_derivatives_agree_with_differences(native, name):
    model, (x, lengths) = model_named(name).double().requires_grad_(False), inputs(2, 500)
    x, step = x.double(), values(x.shape, seed=3)

    def loss(x):
        return model(x, lengths).sin().sum()

    def difference(function):
        return (function(x + 1e-8 * step) - function(x - 1e-8 * step)) / 2e-8

    assert_close(func.jvp(loss, (x,), (step,))[1], (func.grad(loss)(x) * step).sum(), 1e-7)
    penalised = func.grad(lambda x: (func.grad(loss)(x) * step).sum())(x)
    assert_close(penalised, difference(func.grad(loss)), 1e-3)


def test_a_gradient_for_each_item_of_the_loss(native):
    loss, x, y = nn.MultiResolutionSTFTLoss([32], [8], [24]), values((3, 100)), values((3, 100), seed=1)
    theirs = installed("auraloss.freq").MultiResolutionSTFTLoss([32], [8], [24])
    expected = [func.grad(theirs)(a[None, None], b[None, None])[0, 0] for a, b in zip(x, y, strict=True)]
    assert_close(func.vmap(func.grad(loss))(x, y), torch.stack(expected), 1e-6)


@pytest.mark.parametrize("x_needs_one", [False, True])
def test_gradients_of_a_window_and_filters(backend, x_needs_one):
    x = values((2, 50)).requires_grad_(x_needs_one)
    window, bank = values(11, seed=1).requires_grad_(), values((3, 9), seed=2).requires_grad_()
    ours = gpudsp.melspectrogram(x, filters=bank, window=window, win_length=11, n_fft=16, hop_length=4)
    wanted = [each for each in (x, window, bank) if each.requires_grad]
    gradients = (
        torch.autograd.grad(each.square().sum(), wanted) for each in (ours, _by_torch(x, window, bank))
    )
    for actual, expected in zip(*gradients, strict=True):
        assert_close(actual, expected, 1e-12)


def test_every_transform_of_a_window(native):
    x, windows = values(50), values((3, 16), seed=1)
    ours, theirs = (
        energy(lambda window: gpudsp.stft(x, n_fft=16, window=window)),
        energy(partial(_by_torch, x)),
    )
    for transform in (lambda f: f, func.grad, func.jacfwd):
        assert_close(func.vmap(transform(ours))(windows), func.vmap(transform(theirs))(windows), 1e-12)


def test_a_modules_window_can_be_learned(native):
    def gradient(library):
        options = FRAMING | {"normalized": True, "win_length": 50}
        steps = [
            library.Spectrogram(power=None, **options).double(),
            library.InverseSpectrogram(**options).double(),
        ]
        windows = [step.window.requires_grad_() for step in steps]
        waveform = steps[1](steps[0](values((2, 300))) * torch.arange(33)[:, None])
        return torch.cat(torch.autograd.grad(waveform.square().sum(), windows))

    assert_close(gradient(nn), gradient(transforms), 1e-10)


def _by_recursion(b, a, x):
    outputs = []
    for time in range(x.shape[-1]):
        fed = sum(tap * x[..., time - lag] for lag, tap in enumerate(b) if lag <= time)
        outputs.append(
            (fed - sum(tap * outputs[-lag] for lag, tap in enumerate(a) if 0 < lag <= time)) / a[0]
        )
    return torch.stack(outputs, -1)


@pytest.mark.parametrize("dtype", [float, complex])
def test_gradients_of_a_filters_polynomials(backend, dtype):
    given = [values(4, dtype), torch.tensor([2, 0.5, 0.3], dtype=torch.float64), values((2, 20), seed=1)]
    given = [each.requires_grad_() for each in given]
    gradients = (torch.autograd.grad(energy(each)(*given), given) for each in (signal.lfilter, _by_recursion))
    for actual, expected in zip(*gradients, strict=True):
        assert_close(actual, expected, 1e-11)


@pytest.mark.parametrize("composition", COMPOSITIONS)
def test_compositions_over_a_filters_poles(native, composition):
    poles, x = torch.tensor([[1, 0.5, 0.2], [2, -0.3, 0.1]], dtype=torch.float64), values(9)
    ours, theirs = (
        COMPOSITIONS[composition](energy(lambda a, each=each: each(a.flip(0), a, x)))(poles)
        for each in (signal.lfilter, _by_recursion)
    )
    assert_close(ours, theirs, 1e-10)


@pytest.mark.parametrize("length", [1, 9])
def test_learned_sections_and_states(native, length):
    sos = design.butter(4, 0.3, output="sos")
    x, zi = values((length, 3)).requires_grad_(), values((2, 2, 3), seed=1).requires_grad_()
    free = torch.from_numpy(np.delete(sos, 3, 1)).requires_grad_()

    def filtered(free, x, zi):
        return signal.sosfilt(torch.cat([free[:, :3], free.new_ones(2, 1), free[:, 3:]], 1), x, axis=0, zi=zi)

    expected = design.sosfilt(sos, x.detach(), axis=0, zi=zi.detach())
    for actual, wanted in zip(filtered(free, x, zi), expected, strict=True):
        assert_close(actual.detach(), wanted)
    assert torch.autograd.gradcheck(filtered, (free, x, zi), fast_mode=True)


def test_a_learned_filter_carries_its_state_from_block_to_block(native):
    b, a, x = values(3).requires_grad_(), torch.tensor([2.0, 0.5], requires_grad=True), values((2, 30))
    first, state = signal.lfilter(b, a, x[:, :11], zi=np.zeros((1, 2)))
    second, _ = signal.lfilter(b, a, x[:, 11:], zi=state)
    results = torch.cat([first, second], -1), _by_recursion(b, a.double(), x)
    ours, theirs = (torch.cat(torch.autograd.grad(each.square().sum(), (b, a))) for each in results)
    assert_close(ours, theirs, 1e-6)


def test_learned_coefficients_are_checked():
    x, sos = values(9), torch.tensor([[1.0, 0, 0, 2, 0, 0]], requires_grad=True)
    with pytest.raises(ValueError, match="sos"):
        signal.sosfilt(sos, x)
    with pytest.raises(ValueError, match="sos"):
        signal.sosfilt(sos[:, :5], x)
    with pytest.raises(ValueError, match="zi must have the shape"):
        signal.lfilter(sos[0], [1], x, zi=np.zeros(2))

"""Gradients and modules on CUDA tensors, against PyTorch's and torchaudio's on the CPU."""

import copy
from functools import partial

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import features, signal

from ..conftest import require
from ..helpers import assert_close, installed, noise, on_demand
from .cases import CASES
from .differentiable import hann, torch, torch_stft

nn, transforms, librosa = installed("gpudsp.nn"), installed("torchaudio.transforms"), on_demand("librosa")

pytestmark = pytest.mark.gpu

FRAMES = {"n_fft": 64, "hop_length": 16}
MELS = {"sr": 8000, "n_mels": 6, **FRAMES}
RESOLUTIONS = {"fft_sizes": [64, 32], "hop_sizes": [12, 7], "win_lengths": [40, 23]}
X, TAPS = noise((2, 300)), noise((1, 9), seed=1)


@pytest.fixture(autouse=True)
def _on_a_gpu():
    require("cuda")
    if not torch.cuda.is_available():
        pytest.skip("this PyTorch is built without CUDA")


def leaf(values, device="cuda"):
    return torch.tensor(values, device=device, requires_grad=True)


def value_and_gradients(function, inputs):
    result = function(*inputs)
    weights = torch.from_numpy(noise(result.shape, complex if result.is_complex() else float, seed=9))
    gradients = torch.autograd.grad(result, inputs, weights.to(result.device, result.dtype))
    assert {each.device for each in (result, *gradients)} == {inputs[0].device}
    return [each.detach().cpu().resolve_conj().numpy() for each in (result, *gradients)]


def assert_same(function, reference, arrays, tolerance):
    """The first call binds, and the third takes the direct way."""
    expected = value_and_gradients(reference, [leaf(each, "cpu") for each in arrays])
    for _ in range(3):
        for pair in zip(value_and_gradients(function, list(map(leaf, arrays))), expected, strict=True):
            assert_close(*pair, tolerance)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_values_and_gradients(case):
    assert_same(case.function, case.reference, [each.detach().numpy() for each in case.inputs()], 1e-11)


MODULES = {
    "Spectrogram": ("Spectrogram", FRAMES),
    "a short window": ("Spectrogram", FRAMES | {"win_length": 41, "normalized": True, "power": None}),
    "an odd frame": ("Spectrogram", {"n_fft": 21, "power": 1}),
    "MelSpectrogram": ("MelSpectrogram", FRAMES | {"n_mels": 6}),
    "another power": ("MelSpectrogram", FRAMES | {"n_mels": 6, "power": 1.5, "pad": 3}),
    "MFCC": ("MFCC", {"n_mfcc": 4, "melkwargs": FRAMES | {"n_mels": 6}}),
    "InverseSpectrogram": ("InverseSpectrogram", FRAMES),
    "Resample": ("Resample", {"orig_freq": 3, "new_freq": 2}),
}
every_module = pytest.mark.parametrize("label", MODULES)


def modules_and_input(label):
    name, options = MODULES[label]
    ours, theirs = (getattr(library, name)(**options) for library in (nn, transforms))
    is_inverse = name == "InverseSpectrogram"
    return (
        ours.cuda(),
        theirs,
        transforms.Spectrogram(power=None, **options)(torch.tensor(X)).numpy() if is_inverse else X,
    )


@every_module
def test_a_module_is_torchaudios(label):
    ours, theirs, x = modules_and_input(label)
    assert_same(ours, theirs, [x], 1e-4)


@pytest.mark.parametrize("label", [label for label in MODULES if label != "InverseSpectrogram"])
@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_a_module_with_lengths_is_torchaudios_of_each_item(label, device):
    (ours, theirs, x), lengths = modules_and_input(label), [300, 171]

    def one_by_one(x):
        whole, short = (theirs(row[:length]) for row, length in zip(x, lengths, strict=True))
        return torch.stack([whole, torch.nn.functional.pad(short, (0, whole.shape[-1] - short.shape[-1]))])

    assert_same(partial(ours, lengths=torch.tensor(lengths, device=device)), one_by_one, [x], 1e-4)


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_a_round_trip_with_lengths_gives_each_item_back(device):
    there, back = nn.Spectrogram(power=None, **FRAMES).cuda(), nn.InverseSpectrogram(**FRAMES).cuda()
    lengths = torch.tensor([300, 171], device=device)
    is_own = torch.arange(300) < lengths.cpu()[:, None]
    assert_same(lambda x: back(there(x, lengths=lengths), 300, lengths=lengths), is_own.mul, [X], 1e-4)


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_the_loss_with_lengths_ignores_the_padding(device):
    loss, y = nn.MultiResolutionSTFTLoss(**RESOLUTIONS).cuda(), torch.tensor(noise(X.shape, seed=2)).cuda()
    padded, cut = leaf(X), leaf(X)
    values = loss(padded, y, lengths=torch.tensor([171, 171], device=device)), loss(cut[:, :171], y[:, :171])
    sum(values).backward()
    assert values[0].item() == pytest.approx(values[1].item(), rel=1e-4)
    assert_close(padded.grad.cpu(), cut.grad.cpu(), 1e-3)


@pytest.mark.parametrize("label", [label for label in MODULES if label != "Resample"])
@pytest.mark.parametrize("in_inference_mode", [False, True])
def test_a_module_uses_the_buffers_that_it_holds(label, in_inference_mode):
    with torch.inference_mode(in_inference_mode):
        ours, theirs, x = modules_and_input(label)
        for _ in range(3):
            ours(torch.tensor(x, device="cuda"))
        for own, other in zip(ours.buffers(), theirs.buffers(), strict=True):
            other += torch.tensor(abs(noise(other.shape)))  # which makes every filter as wide as can be
            own.data.copy_(other)
        assert_close(ours(torch.tensor(x, device="cuda")).cpu(), theirs(torch.tensor(x)), 1e-5)


def captured(call):
    """A capture fails if the host waits, or asks the driver for memory."""
    call()
    graph = torch.cuda.CUDAGraph()
    with torch.cuda.graph(graph):
        result = call()
    return graph, result


@every_module
def test_a_module_does_not_wait_after_a_broadcast_of_its_buffers(label):
    ours, theirs, x = modules_and_input(label)
    on_the_gpu = leaf(x)

    def step():
        for buffer in ours.buffers():
            buffer.mul_(1)  # which counts as a change, as DistributedDataParallel's copies do
        return ours(on_the_gpu)

    graph, result = captured(step)
    graph.replay()
    if label != "MFCC":  # whose floor is of PyTorch's own operators
        assert_close(
            torch.view_as_real(result.detach().cpu() + 0j),
            torch.view_as_real(theirs(torch.tensor(x)) + 0j),
            1e-4,
        )


@pytest.mark.parametrize(
    "call",
    [
        pytest.param(lambda x: signal.welch(x, nperseg=64)[0], id="welch's frequencies"),
        pytest.param(lambda x: signal.stft(x, nperseg=64)[2], id="signal.stft"),
        pytest.param(lambda x: signal.fftconvolve(x, TAPS, axes=1), id="taps on the host"),
        pytest.param(lambda x: signal.fftconvolve(x, torch.tensor(TAPS), axes=1), id="taps in a CPU tensor"),
        pytest.param(partial(gpudsp.melspectrogram, lengths=[300, 200], **MELS), id="lengths on the host"),
    ],
)
def test_a_forward_pass_with_gradients_does_not_wait(call):
    graph, result = captured(partial(call, leaf(X)))
    graph.replay()
    with gpudsp.use_backend("numpy"):
        assert_close(result.detach().cpu(), call(X), 1e-5)


def reference_loss(x, y, bank=None):
    total = 0
    for n_fft, hop, length in zip(*RESOLUTIONS.values(), strict=True):
        first, second = (abs(torch_stft(each, n_fft, hop, "reflect", win_length=length)) for each in (x, y))
        if bank:
            first, second = (bank[n_fft] @ each for each in (first, second))
        total += (first - second).norm() / second.norm() + (first / second).log().abs().mean()
    return total / 2


@pytest.mark.parametrize("options", [{}, {"scale": "mel", "n_bins": 4, "sample_rate": 8000}])
def test_the_loss(options):
    loss = nn.MultiResolutionSTFTLoss(**RESOLUTIONS, **options).double()
    for each in loss.stft_losses:
        each.window.copy_(hann(len(each.window)))
    bank = {each.fft_size: each.fb[0] for each in loss.stft_losses if options}
    pair = [X.astype(float), noise(X.shape, float, seed=2)]
    assert_same(copy.deepcopy(loss).cuda(), partial(reference_loss, bank=bank), pair, 1e-9)


class Counted(torch.utils._python_dispatch.TorchDispatchMode):
    """Lists PyTorch's operators that launch a kernel."""

    def __init__(self):
        super().__init__()
        self.launches = []

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        name = operator.overloadpacket.__name__
        if not (operator.is_view or "empty" in name or name == "promote_types"):
            self.launches.append(name)
        return operator(*args, **kwargs or {})


def launches_of_a_step(function, x):
    torch.autograd.grad(function(x), x)
    with gpudsp.trace() as record, Counted() as counted:
        torch.autograd.grad(function(x), x)
    return [launch.kernel for launch in record.launches], counted.launches


def test_a_step_of_the_loss_takes_few_launches():
    loss, y = nn.MultiResolutionSTFTLoss(**RESOLUTIONS).cuda(), torch.tensor(X[::-1].copy(), device="cuda")
    ours, pytorchs = launches_of_a_step(lambda x: loss(x, y), leaf(X))
    assert ours == [*["distances", "sum_runs"] * 2, "loss", "loss", *["backward", "fold"] * 2]
    assert sorted(pytorchs) == ["add", "ones_like", "stack"]


def test_a_step_of_a_ragged_fbank_takes_one_launch_each_way():
    lengths = torch.tensor([900, 500], device="cuda")
    ours, pytorchs = launches_of_a_step(
        lambda x: features.fbank(x, lengths=lengths).sum(), leaf(noise((2, 900)))
    )
    assert (ours, pytorchs) == (["mel", "backward"], ["sum", "ones_like"])


def test_a_trace_holds_the_backward_passes_that_run_within_it():
    with gpudsp.trace() as earlier:
        total = gpudsp.spectrogram(leaf(X), **FRAMES).sum()
    with gpudsp.trace() as later:
        total.backward()
    assert [[launch.kernel for launch in each.launches] for each in (earlier, later)] == [
        ["stft"],
        ["backward"],
    ]


def test_taps_on_the_host_get_their_gradient_there():
    taps = leaf(TAPS, "cpu")
    signal.fftconvolve(torch.tensor(X, device="cuda"), taps, axes=1).sum().backward()
    assert_close(taps.grad, np.full(TAPS.shape, X.sum()), 1e-5)


def test_a_call_with_gradients_waits_for_an_operand_of_cupys():
    cupy = installed("cupy")
    taps = cupy.asarray(TAPS / 2)
    cupy.cuda.Device().synchronize()
    with cupy.cuda.Stream(non_blocking=True), torch.cuda.stream(torch.cuda.Stream()):
        taps *= 2
        result = signal.fftconvolve(leaf(X), taps, axes=1).detach().cpu()
    assert_close(result, scipy.signal.fftconvolve(X, TAPS), 1e-5)


@pytest.mark.parametrize("function", [partial(gpudsp.spectrogram, **FRAMES), gpudsp.fft.fftshift])
def test_a_result_can_be_changed_in_place(function):
    for _ in range(3):
        with torch.no_grad():
            frozen = function(leaf(X))
        frozen *= leaf([2.0])
        tracked = function(leaf(X))
        tracked *= 2
        (frozen.sum() + tracked.sum()).backward()


def test_a_warm_call_still_refuses_what_it_cannot_do():
    x = torch.tensor(X, device="cuda")
    prepared = gpudsp.prepare(gpudsp.spectrogram, x, **FRAMES)
    for _ in range(3):
        signal.csd(x, x, nperseg=64)
    for call in (prepared, lambda x: signal.csd(x, x, nperseg=64)):
        with pytest.raises(TypeError, match="requires gradients"):
            call(leaf(X))


def test_a_warm_call_sees_a_lazy_conjugate():
    z = noise((2, 16), np.complex64)
    tensor = torch.tensor(z, device="cuda")
    for _ in range(3):
        gpudsp.fft.fft(tensor), gpudsp.fft.rfft(tensor.imag)
    assert_close(gpudsp.fft.fft(tensor.conj()).cpu(), np.fft.fft(z.conj()))
    assert_close(gpudsp.fft.rfft(tensor.conj().imag).cpu(), np.fft.rfft(-z.imag))


def test_a_module_on_another_gpu():
    if torch.cuda.device_count() < 2:
        pytest.skip("needs two GPUs")
    ours, theirs, x = modules_and_input("MelSpectrogram")
    assert_same(lambda x: ours.to("cuda:1")(x.to("cuda:1")).to(x.device), theirs, [x], 1e-4)


@pytest.mark.parametrize("name", ["power", "log-mel"])
def test_speech_is_librosas(data, name):
    """The gradient is held against a central difference of librosa's results."""
    cupy, (speech, sr) = installed("cupy"), gpudsp.load(data / "audio" / "speech.ogg")
    if name == "power":
        ours = partial(gpudsp.spectrogram, n_fft=1024, hop_length=256)

        def theirs(x):
            return abs(librosa.stft(x, n_fft=1024, hop_length=256)) ** 2
    else:
        options = {"sr": sr, "n_fft": 400, "hop_length": 160, "n_mels": 80}
        ours = partial(gpudsp.melspectrogram, db=True, **options)

        def theirs(x):
            return librosa.power_to_db(
                librosa.feature.melspectrogram(y=x, dtype=float, **options), top_db=None
            )

    expected, wide = theirs(speech.astype(float)), speech.astype(float)
    with gpudsp.trace() as record:
        assert_close(ours(cupy.asarray(speech)).get(), expected)
        result, gradient = value_and_gradients(ours, [leaf(speech)])
    assert_close(result, expected)
    assert [launch.kernel for launch in record.launches] == ["stft" if name == "power" else "mel"] * 2 + [
        "backward"
    ]
    weights, step = noise(expected.shape, float, seed=9), 1e-8 * gradient / abs(gradient).max()
    change = (weights * (theirs(wide + step) - theirs(wide - step))).sum() / 2
    assert_close((gradient * step).sum(dtype=float), change, 1e-3)

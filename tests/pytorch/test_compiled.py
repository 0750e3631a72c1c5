"""PyTorch's compiler, its exporter, vmap and meta tensors."""

from functools import partial

import numpy as np
import pytest

import gpudsp
from gpudsp import FIR, STFT, fft, image, signal

from ..helpers import assert_close, installed, noise, python
from ..stored.stored_graphs import operator_calls
from .cases import every_case
from .differentiable import torch

nn = installed("gpudsp.nn")
make_fx = installed("torch.fx.experimental.proxy_tensor").make_fx
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(autouse=True)
def fresh_compiler():
    torch.compiler.reset()


def leaf(shape, dtype=np.float32):
    return torch.from_numpy(noise(shape, dtype)).requires_grad_()


def with_gradients(function, *inputs):
    result = function(*inputs)
    return result, torch.autograd.grad(result.abs().square().sum(), inputs)


@every_case
def test_meta_tensors(native, case):
    inputs = case.inputs(np.float32)
    expected, _ = with_gradients(case.function, *inputs)
    result, gradients = with_gradients(
        case.function, *(x.detach().to("meta").requires_grad_() for x in inputs)
    )
    assert (result.shape, result.dtype, result.stride()) == (
        expected.shape,
        expected.dtype,
        expected.stride(),
    )
    assert [each.shape for each in gradients] == [x.shape for x in inputs]


@every_case
def test_vmap_of_values_and_of_gradients(native, case):
    def gradient(*inputs):
        return torch.func.grad(lambda *each: case.function(*each).abs().square().sum())(*inputs)

    first, *others = (x.detach() for x in case.inputs())
    stack = torch.stack([first, first.flip(-1), 2 * first], dim=1)
    for function in (case.function, gradient):
        mapped = torch.vmap(function, in_dims=(1, *[None] * len(others)))(stack, *others)
        assert_close(mapped, torch.stack([function(x, *others) for x in stack.unbind(1)]), 1e-12)
        if others:
            mapped = torch.vmap(function)(*(torch.stack([each, 3 * each]) for each in (first, *others)))
            assert_close(mapped[0], function(first, *others), 1e-12)


@pytest.mark.slow
@every_case
def test_opcheck(backend, case):
    calls = operator_calls(case.function, *(x.detach() for x in case.inputs()))
    assert calls
    for tensors, options, *recipe in calls:
        leaves = [x.detach().requires_grad_(index < len(case.shapes)) for index, x in enumerate(tensors)]
        torch.library.opcheck(torch.ops.gpudsp.apply.default, (leaves, list(options), *recipe))


def test_opcheck_of_a_backward_pass(native):
    x = leaf((2, 40)).detach()
    function = partial(gpudsp.spectrogram, n_fft=16, pad_mode="reflect")
    ((_, *recipe, _),) = operator_calls(function, x)
    torch.library.opcheck(torch.ops.gpudsp.apply.default, ([x, function(x)], *recipe, 0))


PAIR, FILTER, WINDOW, TAPS = STFT(32, 8), FIR([1.0, 2.0, 3.0]), torch.hamming_window(32), leaf((1, 5))
ARRAY = np.hanning(32)
LOSS = nn.MultiResolutionSTFTLoss([32, 16], [8, 4], [20, 16], scale="mel", n_bins=3, sample_rate=8000)
OF_SIGNALS = {
    "rfft": lambda x: fft.irfft(fft.rfft(x, norm="ortho"), x.shape[-1], workers=1),
    "dct": fft.dct,
    "hilbert": signal.hilbert,
    "round trip": lambda x: gpudsp.istft(gpudsp.stft(x, n_fft=32) ** 2, length=x.shape[-1]),
    "STFT": lambda x: PAIR.inverse(PAIR.forward(x)),
    "tensor window": lambda x: gpudsp.spectrogram(x, n_fft=32, window=WINDOW, power=1),
    "array window": lambda x: gpudsp.spectrogram(x, n_fft=32, window=ARRAY),
    "named window": lambda x: gpudsp.stft(x, n_fft=32, window=("kaiser", 5.0)),
    "mfcc": partial(gpudsp.mfcc, sr=8000, n_fft=32, hop_length=8, n_mels=6),
    "welch": lambda x: torch.mul(*signal.welch(x, nperseg=16)),
    "cwt": partial(gpudsp.cwt, sr=10, frequencies=[2, 3], power=2, step=3),
    "cqt": partial(gpudsp.cqt, sr=100, fmin=5, n_bins=5, bins_per_octave=3, hop_length=4, power=1, axis=-1),
    "pcen": lambda x: gpudsp.features.pcen(x**2, sr=8000),
    "FIR": FILTER.apply,
    "fftconvolve": lambda x: signal.fftconvolve(x, TAPS, "valid", axes=-1),
    "image.convolve": lambda x: image.convolve(x, [[1, 2], [3, 4]]),
    "lowpass": lambda x: image.lowpass(x, 0.2),
    "MFCC": nn.MFCC(8000, 4, melkwargs={"n_fft": 32, "n_mels": 6, "pad": 2}),
    "loss": lambda x: LOSS(x, x.flip(-1) / 2),
}


@pytest.mark.parametrize("name", OF_SIGNALS)
def test_one_graph_serves_every_length(native, name):
    function = OF_SIGNALS[name]
    compiled = torch.compile(lambda x: function(x), backend="aot_eager", fullgraph=True, dynamic=True)
    compiled(leaf((3, 100)))
    for shape in ((3, 133), (4, 250)):
        x = leaf(shape)
        with torch.compiler.set_stance("fail_on_recompile"):
            actual = with_gradients(compiled, x)
        torch.testing.assert_close(actual, with_gradients(function, x), rtol=1e-4, atol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["round trip", "MFCC", "loss"])
def test_the_default_compiler(native, name):
    function, x = OF_SIGNALS[name], leaf((3, 100))
    compiled = torch.compile(lambda x: function(x), fullgraph=True, dynamic=True)
    torch.testing.assert_close(with_gradients(compiled, x), with_gradients(function, x), rtol=1e-3, atol=1e-2)


def test_vmap_inside_a_graph(native):
    function, x = torch.vmap(partial(fft.rfft, axis=0), in_dims=2), leaf((6, 2, 3)).detach()
    assert torch.equal(
        torch.compile(lambda x: function(x), backend="aot_eager", fullgraph=True)(x), function(x)
    )


def test_other_functions_run_outside_the_graph(native):
    def function(x):
        return signal.resample(gpudsp.spectrogram(x + 1, n_fft=16, window=np.hamming), 7, axis=-1) * 2

    x = leaf(100).detach()
    assert torch.equal(torch.compile(function, backend="eager")(x), function(x))


@pytest.mark.parametrize("strict", [False, True])
def test_an_exported_program_trains_and_takes_any_length(native, strict):
    module, x = OF_SIGNALS["MFCC"], leaf((2, 333))
    lengths = ({1: torch.export.Dim.DYNAMIC},)
    exported = torch.export.export(module, (leaf((2, 100)).detach(),), dynamic_shapes=lengths, strict=strict)
    torch.testing.assert_close(with_gradients(exported.module(), x), with_gradients(module, x))


@pytest.mark.slow
def test_a_stored_program_runs_in_another_process(native, tmp_path):
    class Lowpass(torch.nn.Module):
        def forward(self, x):
            return image.lowpass(x, 0.2)

    torch.export.save(torch.export.export(Lowpass(), (torch.ones(4, 4),)), tmp_path / "lowpass.pt2")
    program = f"torch.export.load({str(tmp_path / 'lowpass.pt2')!r}).module()"
    code = f"import torch, gpudsp.nn; print(float({program}(torch.ones(4, 4)).sum()))"
    assert float(python(code)) == pytest.approx(16)


def test_a_jit_trace_does_not_take_the_result_for_a_constant(native):
    function = partial(gpudsp.spectrogram, n_fft=16)
    traced, x = torch.jit.trace(lambda x: function(x), torch.zeros(100)), leaf(100).detach()
    assert_close(traced(x), function(x))


def test_a_filter_that_is_made_inside_a_graph(native):
    compiled = torch.compile(lambda x, t: gpudsp.FIR(t.sin()).apply(x), fullgraph=True, backend="eager")
    x, taps = leaf(50).detach(), leaf(5)
    assert_close(compiled(x, taps).detach(), np.convolve(x, taps.detach().sin()))


def test_frame_counts_inside_a_graph():
    counts = partial(gpudsp.features.frame_counts, n_fft=400, hop_length=160)
    compiled = torch.compile(lambda lengths: counts(lengths), fullgraph=True, backend="eager")
    assert compiled(torch.tensor([1000, 2000])).tolist() == [7, 13]

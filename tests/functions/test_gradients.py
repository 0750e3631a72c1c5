"""Frame functions on tensors: their gradients equal autograd's, and they can be compiled and mapped."""

import numpy as np
import pytest

import gpudsp
from gpudsp import per_frame

from ..helpers import assert_close, installed, noise
from .expressions import FORMS, function_of, random_expression, seeds
from .reference import Reference

torch = installed("torch")
pytestmark = pytest.mark.slow_on_the_simulator
METHODS = ["map", "mean", "filter"]


def tensor(shape, dtype=float, seed=0, scale=1.0):
    return torch.from_numpy(noise(shape, dtype, seed) * scale).requires_grad_()


def masked(X, g):
    return X * g


def assert_same_gradients(result, expected, sources, tolerance=1e-10):
    assert_close(result.detach(), expected.detach(), tolerance)
    weights = tensor(result.shape, complex if result.is_complex() else float, 9).detach()
    ours, theirs = (
        torch.autograd.grad(each, sources, weights.to(each.dtype), materialize_grads=True)
        for each in (result, expected)
    )
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=0, atol=tolerance * (1 + float(abs(other).max())))


@pytest.mark.parametrize("seed", seeds(on_a_gpu=[9, 26, 30]))
def test_random_expressions(backend, seed):
    method = METHODS[seed // 2 % 3]
    options = [(32, 8, True, "reflect"), (256, 100), (30, 7, True, "wrap"), (21, 5)][seed // 3 % 4]
    reference, width = Reference(*options, m=torch), options[0]
    bins, length = width // 2 + 1, 4 * width + 3
    x, y = (tensor((2, length), seed=seed + each, scale=width**-0.5) for each in (0, 99))
    inputs = {
        "level": torch.tensor(0.7, dtype=x.dtype, requires_grad=True),
        "weights": tensor(bins, seed=1),
        "matrix": tensor((bins, 11), seed=2, scale=bins**-0.5),
        "mask": tensor((2, bins, reference.frames(length)), seed=3),
        "turn": tensor(bins, complex, 4),
    }
    expression = random_expression(seed, method == "filter")
    sources = [x, y, *(each for name, each in inputs.items() if name in expression)]
    inputs["mask"], function = per_frame(inputs["mask"]), function_of(expression, torch)
    result, expected = (
        getattr(each, method)(function, x, y, **inputs) for each in (reference.pair, reference)
    )
    assert_same_gradients(result, expected, sources)


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize(
    ("options", "shape", "dtype"),
    [
        ((512, 128, True, "reflect"), (2, 1, 257, 13), np.float32),
        ((32, 8, False, "constant", "hamming", "hann"), (3, 1, 9), float),
        ((32, 8), (17, 1), complex),
    ],
    ids=str,
)
def test_a_learned_mask(backend, options, shape, dtype, fuse):
    reference, is_single = Reference(*options, m=torch), dtype is np.float32
    x, mask = tensor((2, 3, 3 * options[0]), dtype if is_single else float), tensor(shape, dtype, 1)
    result = reference.pair.filter(masked, x, g=per_frame(mask), fuse=fuse)
    expected = reference.filter(masked, x.double(), g=per_frame(mask))
    assert_same_gradients(result, expected, [x, mask], 2e-6 if is_single else 1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_complex_signals_and_a_complex_matrix(backend, method):
    reference, x, matrix = Reference(16, 4, m=torch), tensor((2, 70), complex), tensor((16, 16), complex, 1)
    result, expected = (
        getattr(each, method)(lambda X, w: X @ w, x, w=matrix) for each in (reference.pair, reference)
    )
    assert_same_gradients(result, expected, [x, matrix])


@pytest.mark.parametrize("method", METHODS)
def test_lengths(backend, method):
    reference, lengths = Reference(32, 8, pad_mode="reflect", m=torch), [100, 41, 18]
    x, gains = tensor((3, 100)), tensor(17, seed=1)

    def compress(X, g):
        return X * g / (1 + abs(X))

    result = getattr(reference.pair, method)(compress, x, g=gains, lengths=lengths)
    alone = [
        getattr(reference, method)(compress, row[:length], g=gains)
        for row, length in zip(x, lengths, strict=True)
    ]
    expected = torch.stack(
        [torch.nn.functional.pad(each, (0, result.shape[-1] - each.shape[-1])) for each in alone]
    )
    assert_same_gradients(result, expected, [x, gains])


@pytest.mark.parametrize(
    "function",
    [
        lambda X, g: abs(X * g) ** 0.3 + torch.log(abs(X)).clamp(min=-9) + torch.angle(X),
        lambda X, g: torch.where(abs(X) > 0, X / abs(X), 0) * g,
        lambda X, g: torch.sqrt(X.real**2 + X.imag**2 * g).amax(-1) + (abs(X) * g).sum(-1) / abs(X).sum(-1),
    ],
)
def test_silence_has_a_gradient_of_zero(backend, function):
    x, gains = torch.zeros(2, 200), torch.ones(17, requires_grad=True)
    x[0, :50] = torch.from_numpy(noise(50))
    result = gpudsp.STFT(32, 8).map(function, x.requires_grad_(), g=gains)
    result.backward(torch.ones_like(result))
    assert x.grad.isfinite().all()
    assert x.grad[0, :50].any()
    assert not x.grad[1].any()
    assert not x.grad[0, 90:].any()


def test_a_captured_parameter_gets_its_gradient(cpu):
    reference, x, gains = Reference(32, 8, m=torch), tensor(99), tensor(17, seed=1)
    result, expected = (each.filter(lambda X: gains * X, x) for each in (reference.pair, reference))
    assert_same_gradients(result, expected, [x, gains])


def test_pytorchs_spellings():
    def function(X, w):
        level = X.abs().pow(2).add(1).log().clamp(min=0.5, max=3)
        peak = level.max(dim=-1, keepdim=True).values
        level = torch.max(level, peak / 2).where(w.gt(0), torch.div(w, peak))
        return torch.stack([level.sum(dim=-1), torch.matmul(level, w), (1 - w).mul(level).amin(-1)], dim=-1)

    reference, x, w = Reference(32, 8, m=torch), tensor(99), tensor(17, seed=1)
    assert_same_gradients(reference.pair.map(function, x, w=w), reference.map(function, x, w=w), [x, w])


def gate(X, g, threshold, f):
    return np.where(abs(X) > threshold, X * g * f, 0)


@pytest.mark.parametrize("compiler", ["eager", "aot_eager"])
def test_a_compiled_call_is_one_graph(compiler):
    pair, f = gpudsp.STFT(32, 8), np.linspace(1, 2, 17)

    def step(x, mask, threshold):
        y = pair.filter(gate, x, g=per_frame(mask.sigmoid()), threshold=threshold, f=f)
        return pair.mean(lambda X: abs(X) ** 2 * 0.5, y)

    torch.compiler.reset()
    compiled = torch.compile(step, fullgraph=True, backend=compiler)
    for length, threshold in [(80, 1.0), (120, 2.0), (200, 0.5)]:
        sources = tensor((2, length)), tensor((2, 17, 1 + length // 8), seed=1)
        assert_same_gradients(compiled(*sources, threshold), step(*sources, threshold), sources)


def test_a_compiled_call_sees_a_captured_value_change():
    pair, x, settings = gpudsp.STFT(32, 8), torch.from_numpy(noise(99)), {"gain": 1.0}
    compiled = torch.compile(lambda x: pair.filter(lambda X: X * settings["gain"], x), backend="aot_eager")
    assert_close(compiled(x), x)
    settings["gain"] = 2.0
    assert_close(compiled(x), 2 * x)


def test_captured_numbers_need_no_break_in_the_graph():
    pair, x, gain = gpudsp.STFT(32, 8), torch.from_numpy(noise(99)), 1.0

    def scaled(X):
        return X * gain * FORMS

    compiled = torch.compile(lambda x: pair.filter(scaled, x), fullgraph=True, backend="aot_eager")
    for gain in (1.0, 2.0, 3.0):
        assert_close(compiled(x), gain * FORMS * x)


def test_an_exported_module(tmp_path):
    class Equaliser(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.pair, self.gains = gpudsp.STFT(32, 8), torch.nn.Parameter(tensor(17))

        def forward(self, x):
            return self.pair.filter(masked, x, g=self.gains)

    module, x = Equaliser(), tensor((2, 99)).detach()
    torch.export.save(torch.export.export(module, (x,)), tmp_path / "saved.pt2")
    result = torch.export.load(tmp_path / "saved.pt2").module()(2 * x)
    assert_close(result.detach(), Reference(32, 8, m=torch).filter(masked, 2 * x, g=module.gains).detach())


def test_vmap():
    reference, x, gains = Reference(32, 8, m=torch), tensor((3, 2, 99)), tensor((3, 17), seed=1)
    result = torch.vmap(lambda x, g: reference.pair.filter(masked, x, g=g))(x, gains)
    assert_same_gradients(result, reference.filter(masked, x, g=gains[:, None, None]), [x, gains])
    assert_same_gradients(torch.vmap(lambda x: reference.pair.mean(abs, x))(x), reference.mean(abs, x), [x])

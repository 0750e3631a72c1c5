"""JAX's arrays and transformations, against PyTorch's own compositions."""

from types import SimpleNamespace

import numpy as np
import pytest

import gpudsp
from gpudsp import features, fft, signal

from ..helpers import assert_close, installed, noise
from ..pytorch.cases import CASES
from ..pytorch.differentiable import torch_levels

jax, jnp, torch = installed("jax"), installed("jax.numpy"), installed("torch")
kernels = installed("gpudsp._core.jax.kernels")

PAIR, FRAMING = gpudsp.STFT(16), {"n_fft": 16, "hop_length": 4}


@pytest.fixture
def doubles():
    with jax.enable_x64():
        yield


@pytest.mark.parametrize(
    "case", [case for case in CASES if case.name != "sosfilt zi"], ids=lambda case: case.name
)
def test_values_gradients_and_maps(native, doubles, case):
    tensors = case.inputs()
    arrays, expected = [jnp.asarray(each.detach().numpy()) for each in tensors], case.reference(*tensors)
    weights = noise(expected.shape, complex if expected.is_complex() else float, 4)

    @jax.jit
    @jax.vmap
    def both(*given):
        result, pullback = jax.vjp(case.function, *given)
        return result, pullback(jnp.asarray(weights))

    results, gradients = both(*(jnp.stack([each, 2 * each]) for each in arrays))
    assert_close(results[0], expected.detach().resolve_conj(), 1e-9)
    # JAX's complex gradients are the conjugates of PyTorch's.
    wanted = torch.autograd.grad(expected, tensors, torch.from_numpy(weights.conj()))
    for actual, its_own in zip(gradients, wanted, strict=True):
        assert_close(actual[0], its_own.conj().resolve_conj(), 1e-9)


@pytest.mark.parametrize("dtype", ["float32", "bfloat16"])
def test_a_gradient_outside_jit(backend, dtype):
    x = jnp.asarray(noise((2, 100)), dtype)
    gradient = jax.grad(lambda x: gpudsp.spectrogram(x, **FRAMING).sum())(x)
    expected = torch.func.grad(lambda x: torch_levels(x, **FRAMING).sum())(
        torch.from_numpy(np.array(x, float))
    )
    assert gradient.dtype == dtype
    assert_close(np.array(gradient, float), expected, 1e-6 if dtype == "float32" else 1e-2)


UNDER_JIT = {
    "frequencies": lambda x: signal.welch(x, nperseg=16)[0],
    "wide integers": lambda x: fft.dct((100 * x).astype("int32")),
    "another axis": lambda x: features.fbank(x.T, axis=0),
    "traced lengths": lambda x: gpudsp.stft(x, **FRAMING, lengths=(x[:, 0] > 0) * 100 + 300),
    "a traced window": lambda x: gpudsp.stft(x, **FRAMING, window=x[0, :16]),
    "traced coefficients": lambda x: signal.lfilter(x[0, :3], [1, 0.5], x, zi=x[:, :2])[1],
    "a mask": lambda x: PAIR.filter(lambda X, g: X * g, x, g=gpudsp.per_frame(abs(PAIR.forward(x)))),
    "a list of clips": lambda x: features.whisper([x[0], x[1, :300]], return_attention_mask=True)[1],
    "frame counts": lambda x: features.frame_counts((x[:, 0] > 0) * 100, **FRAMING),
}
ONLY_EAGER = {
    "an effect": lambda x: gpudsp.effects.time_stretch(x, rate=2, n_fft=64),
    "a stream": lambda x: gpudsp.FIR([1, 2]).stream().process(x),
    "an unfused function": lambda x: PAIR.map(np.sort, x, fuse=False),
    "contrast": lambda x: features.spectral_contrast(x, sr=22050, n_fft=512),
    "a spectrum": lambda x: gpudsp.spectrum(x).phase,
}


@pytest.mark.parametrize("name", UNDER_JIT | ONLY_EAGER)
def test_its_arrays_come_back_as_its_arrays(native, name):
    call, x = (UNDER_JIT | ONLY_EAGER)[name], noise((3, 600))
    for function in [call] + [jax.jit(call)] * (name in UNDER_JIT):
        result = function(jnp.asarray(x))
        assert isinstance(result, jax.Array)
        assert_close(result, call(x), 1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
def test_gradients_of_a_filters_coefficients(native, doubles, dtype):
    scipy, x = installed("scipy.signal"), noise((30, 2), dtype)
    sos, (b, a) = scipy.butter(4, 0.3, output="sos"), (noise(4, dtype), np.array([2, 0.5, 0.3]))
    steps = noise((2, 6), float, 1) * (np.arange(6) != 3), noise(4, dtype, 2), noise(3, float, 3), x[::-1]

    def loss(library, sos, b, a, x):
        return (abs(library.lfilter(b, a, library.sosfilt(sos, x, axis=0), axis=0)) ** 3).sum()

    def moved(share):
        return loss(scipy, *(each + share * step for each, step in zip((sos, b, a, x), steps, strict=True)))

    value, gradients = jax.jit(jax.value_and_grad(lambda given: loss(signal, *given)))((sos, b, a, x))
    assert_close(value, moved(0), 1e-12)
    slope = sum((gradient * step).sum().real for gradient, step in zip(gradients, steps, strict=True))
    assert_close(slope, (moved(1e-6) - moved(-1e-6)) / 2e-6, 1e-7)
    poles = jax.vmap(lambda a: signal.lfilter(b, a, x, axis=0))(np.stack([a, 2 * a]))
    assert_close(poles[1], scipy.lfilter(b, 2 * a, x, axis=0))


def test_a_masks_gradient(native):
    x, mask = noise(100), jnp.ones((9, 26))
    gradient = jax.grad(lambda g: jnp.vdot(PAIR.filter(lambda X, g: X * g, x, g=gpudsp.per_frame(g)), x))(
        mask
    )
    assert_close(gradient.sum(), x @ x, 1e-5)


def _rows(x):
    return (x[..., :27] + 1j * x[..., 27:54]).reshape(2, 9, 3)


# Each takes signals, a window and filters.
LEARNED = {
    "stft": lambda x, window, _: gpudsp.stft(x, window=window, win_length=12, pad_mode="reflect", **FRAMING),
    "complex": lambda x, window, _: gpudsp.spectrogram(x * (1 + 2j), window=window, win_length=12, **FRAMING),
    "magnitude": lambda x, window, _: gpudsp.spectrogram(
        x, window=window, win_length=12, power=1, center=False, **FRAMING
    ),
    "mel": lambda x, window, filters: gpudsp.melspectrogram(
        x, sr=8000, window=window, win_length=12, filters=filters, db=True, **FRAMING
    ),
    "mfcc": lambda x, window, _: gpudsp.mfcc(
        x, sr=8000, window=window, win_length=12, n_mels=3, n_mfcc=2, **FRAMING
    ),
    "istft": lambda x, window, _: gpudsp.istft(_rows(x), window=window, win_length=12, length=11, **FRAMING),
    "dct": lambda x, *_: fft.dct(x),
    "rfft": lambda x, *_: fft.rfft(x, 45),
    "convolve": lambda x, window, _: signal.fftconvolve(x, window[None]),
    "power": lambda x, *_: gpudsp.spectrogram(x, **FRAMING),
}


def _differences(function, arrays, step=1e-6):
    """Return a function's slope along a random direction of each array, and those directions."""
    directions = [noise(each.shape, float, 7) for each in arrays]

    def moved(index, by):
        return function(*(each + by * directions[i] * (i == index) for i, each in enumerate(arrays)))

    return [(moved(i, step) - moved(i, -step)) / (2 * step) for i in range(len(arrays))], directions


@pytest.mark.slow
@pytest.mark.parametrize("name", LEARNED)
def test_weights_and_second_derivatives(native, doubles, name):
    arrays = noise((2, 60), float), 1 + abs(noise(12, float)), abs(noise((3, 9), float))

    def loss(*given):
        result = LEARNED[name](*given)
        return (abs(result + noise(result.shape, float, 3)) ** 3).mean()

    def penalty(*given):
        return (jax.grad(loss)(*given) ** 2).sum()

    for function in (loss, penalty):
        slopes, directions = _differences(jax.jit(function), arrays)
        gradients = jax.jit(jax.grad(function, (0, 1, 2)))(*arrays)
        assert_close(np.array(list(map(np.vdot, gradients, directions))), np.array(slopes), 1e-6)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("JAX traces x, but this call of czt needs its values", jax.jit(signal.czt)),
        ("csd has no gradient for x", jax.grad(lambda x: signal.csd(x, x, nperseg=8)[1].real.sum())),
        (
            "stft has no gradient for its window",
            jax.grad(lambda x: gpudsp.stft(x[None], n_fft=16, window=x, lengths=[9]).real.sum()),
        ),
        (
            "welch has no second derivative in JAX",
            jax.jacrev(jax.grad(lambda x: signal.welch(x, nperseg=8)[1].sum())),
        ),
        ("out must be", lambda x: fft.dct(x, out=x)),
    ],
)
def test_what_is_lacking_is_refused_by_name(message, call):
    with pytest.raises((TypeError, NotImplementedError), match=message):
        call(jnp.ones(16))


def test_the_callback_keeps_a_gpus_buffers_on_its_stream(cupy):
    """JAX has no GPU here, so its buffers are stood in for."""
    route = installed("gpudsp._core.engine.route")

    def buffer(array):
        return SimpleNamespace(
            __dlpack_device__=lambda: (2, 0),
            __cuda_array_interface__=array.__cuda_array_interface__ | {"stream": None},
        )

    x, stream = noise((2, 100)), cupy.cuda.Stream(non_blocking=True)
    request = gpudsp.spectrogram(route.Example(x), **FRAMING)
    operation = request.entry.checked((x,), request.options).operation
    call = kernels.Call(operation, "spectrogram", ("x",), "auto", None)
    with stream:
        signals, power, gradient = (
            cupy.asarray(x),
            cupy.empty((2, 26, 9), np.float32),
            cupy.empty(x.shape, x.dtype),
        )
        ones = cupy.asarray(np.ones((2, 9, 26), np.float32))
    context = SimpleNamespace(stream=stream.ptr)
    kernels.Step(call, -1, 2)(context, buffer(power), buffer(signals))
    kernels.Step(call, 0, 2)(context, buffer(gradient), buffer(signals), buffer(ones))
    tensor = torch.from_numpy(x).double()
    with stream:
        assert_close(power.get(), torch_levels(tensor, **FRAMING).mT)
        assert_close(gradient.get(), torch.func.grad(lambda x: torch_levels(x, **FRAMING).sum())(tensor))

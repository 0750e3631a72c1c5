"""A prepared function gives what the function does, from what it owns."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import gpudsp
from benchmarks.calls import Call
from gpudsp import fft, image, prepare, signal
from gpudsp._core.cache import cached_bytes

from ..helpers import assert_close, installed, noise
from ..targets.test_cuda_interop import capturing
from .test_warm_calls import NEIGHBOURS

_SMALL = [
    Call("rfft", fft.rfft, (3, 48)),
    Call("spectrogram", gpudsp.spectrogram, (3, 48), {"n_fft": 16}),
    Call("Welch", signal.welch, (600,), {"nperseg": 16}),
    Call("linear detrending", signal.welch, (600,), {"nperseg": 16, "detrend": "linear"}),
    Call("kernel as an example", image.convolve, (40, 40), second_shape=(21, 21)),
    Call("taps by name", signal.fftconvolve, (400,), {"in2": noise(200)}),
]


@pytest.fixture(params=_SMALL + NEIGHBOURS, ids=lambda call: call.name)
def call(request):
    return request.param


def values(result):
    return result[-1] if isinstance(result, tuple) else result


def later(arrays):
    return [(3 * np.roll(x, 1)).astype(x.dtype) for x in arrays]


def test_it_equals_the_function_and_survives_clear_cache(backend, call):
    examples = call.arrays(np.asarray)
    run, arrays = prepare(call.function, *examples, **call.options), later(examples)
    expected = call.function(*arrays, **call.options)
    gpudsp.clear_cache()
    result = run(*arrays)
    assert (
        cached_bytes() == 0 or call.name == "kernel as an example"
    )  # whose spectrum is kept by its contents
    np.testing.assert_equal(result, expected) if call.second_shape is None else assert_close(
        values(result), values(expected)
    )
    out = np.zeros_like(values(result))
    assert values(run(*arrays, out=out)) is out
    np.testing.assert_array_equal(out, values(result))


def test_a_graph_captures_it_on_any_stream_with_no_allocation(cupy, call):
    examples = call.arrays(cupy.asarray)
    run = prepare(call.function, *examples, **call.options)
    out = values(run(*examples))
    cupy.cuda.Device().synchronize()
    gpudsp.clear_cache()

    def refuse(nbytes):
        raise AssertionError(f"{nbytes} bytes were allocated")

    strict = cupy.cuda.runtime.streamCaptureModeGlobal
    with (
        cupy.cuda.using_allocator(refuse),
        capturing(cupy, cupy.cuda.Stream(non_blocking=True), strict) as captured,
    ):
        run(*examples, out=out)
    arrays = later(call.arrays(np.asarray))
    for example, x in zip(examples, arrays, strict=True):
        example.set(x)
    captured.graph.launch()
    with gpudsp.use_backend("numpy"):
        assert_close(out.get(), values(call.function(*arrays, **call.options)), 1e-5)


def test_it_keeps_the_backend_that_was_in_force(native):
    x = noise(48)
    with gpudsp.use_backend("numpy"), gpudsp.trace() as while_preparing:
        run = prepare(fft.dct, x, 4)
    with gpudsp.trace() as record:
        run(x), run(noise(96)[::2])
    assert (while_preparing.backends, record.backends) == ([], ["numpy", "numpy"])
    assert (
        repr(run) == "<dct, prepared on numpy for a NumPy array of shape (48,) and dtype float32 on the host>"
    )


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda x: x[:2], r"shape \(3, 48\).*shape \(2, 48\)"),
        (lambda x: x.astype(float), "float32.*float64"),
        (lambda x: x.tolist(), "got a list"),
        (lambda x: installed("torch").from_numpy(x), "NumPy array.*tensor"),
    ],
)
def test_anything_unlike_the_example_is_a_value_error(cpu, other, words):
    x = noise((3, 48))
    run = prepare(fft.rfft, x)
    for _ in range(2):
        with pytest.raises(ValueError, match=words):
            run(other(x))
    with pytest.raises(ValueError, match="1 array"):
        run(x, x)


def test_another_place_is_a_value_error(cupy):
    x = noise((3, 48))
    with pytest.raises(ValueError, match=r"device 0.*host"):
        prepare(fft.rfft, cupy.asarray(x))(x)
    with pytest.raises(ValueError, match=r"host.*device 0"):
        prepare(fft.rfft, x)(cupy.asarray(x))
    if cupy.cuda.runtime.getDeviceCount() > 1:
        run = prepare(fft.rfft, here := cupy.asarray(x))
        with cupy.cuda.Device(1):
            with pytest.raises(ValueError, match=r"device 0.*device 1"):
                run(cupy.asarray(x))
            assert_close(run(here).get(), np.fft.rfft(x))


def test_other_strides_and_any_out(backend):
    x = noise((20, 48), np.complex64)
    run = prepare(fft.fft, x[:-1])
    assert_close(run(x[:0:-1]), np.fft.fft(x[:0:-1]))
    expected = np.fft.fft(x[:-1])
    assert_close(run(x[:-1], out=np.empty((19, 48), np.complex64, order="F")), expected)
    assert_close(run(x[:-1], out=x[1:]), expected)
    with pytest.raises(ValueError, match="shape"):
        run(x[:-1], out=x)
    with pytest.raises(ValueError, match="writable"):
        run(x[:-1], out=np.frombuffer(bytes(x[1:].nbytes), np.complex64).reshape(19, 48))


def test_an_overlapping_out_on_the_device(cupy):
    x = noise((3000, 16), np.complex64)
    whole = cupy.asarray(x)
    assert_close(prepare(fft.fft, whole[:-1])(whole[:-1], out=whole[1:]).get(), np.fft.fft(x[:-1]))


def test_options_are_fixed_when_it_is_prepared(backend):
    x, window, taps = noise(48), np.ones(16), noise(5)
    runs = prepare(gpudsp.stft, x, n_fft=16, window=window), prepare(signal.convolve, x, in2=taps)
    expected = [run(x) for run in runs]
    window[:], taps[:] = 0, 0
    np.testing.assert_equal([run(x) for run in runs], expected)
    assert all(each.any() for each in expected)


def test_tensors(backend):
    torch = installed("torch")
    x = torch.randn(3, 600)
    run = prepare(signal.welch, x, nperseg=16)
    result = run(x)
    torch.testing.assert_close(result, signal.welch(x, nperseg=16))
    assert run(2 * x, out=result)[1] is result[1]
    torch.testing.assert_close(result, signal.welch(2 * x, nperseg=16))
    with pytest.raises(TypeError, match="detach"):
        run(x.requires_grad_())


def test_pytorch_captures_it(cuda_torch):
    x = noise((3, 600))
    tensor, graph = cuda_torch.tensor(x, device="cuda"), cuda_torch.cuda.CUDAGraph()
    run = prepare(signal.welch, tensor, nperseg=16)
    out = run(tensor * 0)[1]
    allocated = cuda_torch.cuda.memory_allocated()
    with cuda_torch.cuda.graph(graph):
        run(tensor, out=out)
        assert (
            cuda_torch.cuda.memory_allocated() <= allocated + 1024
        )  # a real graph keeps its generator's state
    graph.replay()
    assert_close(out.cpu().numpy(), signal.welch(x, nperseg=16)[1])


def test_threads_share_it(backend):
    inputs = [noise((8, 9), np.complex64, seed) for seed in range(16)]
    run = prepare(fft.irfft2, inputs[0])
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(run, inputs)), list(map(fft.irfft2, inputs)))


def test_streams_take_turns_with_its_scratch_memory(cupy):
    inputs = [noise((16, 9), np.complex64, seed) for seed in range(2)]
    arrays = list(map(cupy.asarray, inputs))
    run = prepare(fft.irfft2, arrays[0])
    cupy.cuda.Device().synchronize()
    streams, results = [cupy.cuda.Stream(non_blocking=True) for _ in inputs], []
    for stream, x in zip(streams, arrays, strict=True):
        with stream:
            results.append(run(x))
    streams[1].synchronize()
    assert streams[0].done  # the second waited for it
    for result, x in zip(results, inputs, strict=True):
        assert_close(result.get(), np.fft.irfft2(x))


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (signal.hilbert, "hilbert"),
        (gpudsp.load, "load"),
        (np.fft.fft, "fft"),
        (lambda x: fft.fft(x), "lambda"),
    ],
)
def test_it_names_what_it_cannot_take(function, name):
    with pytest.raises(TypeError, match=f"cannot take .*{name}"):
        prepare(function, noise(48))


def test_bad_arguments_are_named_at_once(cpu):
    x = noise(48)
    with pytest.raises(TypeError, match="n_fft"):
        prepare(gpudsp.stft, x, n_fft=16.0)
    with pytest.raises(TypeError, match="first example, got list"):
        prepare(fft.fft, [1, 2])
    with pytest.raises(TypeError, match="out belongs"):
        prepare(fft.fft, x, out=x)
    assert prepare(partial(gpudsp.stft, n_fft=16), x)(x).shape == (9, 13)

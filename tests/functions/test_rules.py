"""What frame functions refuse, and how they serve devices, Dask and `prepare`."""

import math
import tracemalloc

import numpy as np
import pytest

import gpudsp
from gpudsp import per_frame

from ..helpers import assert_close, noise, on_demand
from .reference import Reference

dask, torch = on_demand("dask.array"), on_demand("torch")
PAIR, METHODS = gpudsp.STFT(32, 8), ["map", "mean", "filter"]


def mixed(X, Y, g, f):
    return X * g + Y * f


@pytest.mark.parametrize(
    ("function", "named"),
    [
        (lambda X: np.cumsum(X, axis=-1), "cumsum"),
        (lambda X: np.sort(abs(X)), "sort"),
        (lambda X: np.fft.ifft(X), "ifft"),
        (lambda X: np.floor(X.real), "floor"),
        (lambda X: np.add.reduce(X), "add.reduce"),
        (lambda X: abs(X).argmax(-1), "argmax"),
        (lambda X: torch.sigmoid(X.real), "sigmoid"),
        (lambda X: X if abs(X).sum(-1) > 1 else 0 * X, "`if`.*np.where"),
        (lambda X: math.log(abs(X).sum(-1)), "Python number"),
        (lambda X: sum(X), "a loop"),
        (lambda X: np.asarray(X), "values of an array"),
        (lambda X: X.real % 2, "%"),
        (lambda X: X.sum(), "sum over anything but the bins"),
        (lambda X: X.mean(-2), "mean over anything but the bins"),
        (lambda X: X[1:], "an index of anything but the bins"),
        (lambda X: X[..., [1, 2]], "an index other than"),
        (lambda X: np.stack([X, X], -1), "stack"),
        (lambda X: np.sum(X, -1, dtype=complex), "sum with dtype="),
    ],
)
def test_an_unsupported_operation_is_named_with_the_way_on(function, named):
    with pytest.raises(TypeError, match=f"{named}.*fuse=False"):
        PAIR.map(function, noise(99))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: PAIR.map(lambda X: X / X.sum(-1), x), "keepdims=True"),
        (lambda x: PAIR.map(lambda X, f: X * f, x, f=np.ones(16)), "the spectrum has 17 and f has 16"),
        (lambda x: PAIR.map(lambda X, g: X * g, x, g=np.ones((17, 13))), "g has the shape.*per_frame"),
        (lambda x: PAIR.map(lambda X, g: X * g, x, g=np.ones((2, 17, 13))), "g must be a number.*per_frame"),
        (lambda x: PAIR.map(lambda X, g: X * g, x, g=per_frame(np.ones(13))), "g must have the shape"),
        (
            lambda x: PAIR.map(lambda X, g: X * g, x, g=per_frame(np.ones((17, 9)))),
            "g must have .* 13 frames",
        ),
        (lambda x: PAIR.map(lambda X, g: X * g, x, g=per_frame(np.ones((3, 17, 13)))), "batch axes of g"),
        (
            lambda x: PAIR.map(lambda X, w: X @ w, x, w=np.ones((4, 17))),
            r"w must have the shape \(17, values\)",
        ),
        (lambda x: PAIR.map(lambda X, Y: X * Y, x, x[:, 1:]), "equally long"),
        (lambda x: PAIR.map(lambda X: X[..., 20:], x), "must hold some of the 17 bins"),
        (lambda x: PAIR.map(lambda X: (X, X), x), "must return one array, got tuple"),
        (lambda x: PAIR.map(lambda X: X > 0, x), "complex values have no order"),
        (lambda x: PAIR.map(lambda X: sum(X * k for k in range(300)), x), "256 numbers.*fuse=False"),
        (lambda x: PAIR.map(lambda X: X.sum(), x, fuse=False), "must keep the axes"),
        (lambda x: PAIR.map(x, abs), "function must be callable"),
        (lambda x: PAIR.map(abs, x, lengths=[5, 100]), "lengths must be from 0"),
        (lambda x: PAIR.map(abs, np.ones((4000, 2))), "seems to be channels"),
        (lambda x: PAIR.filter(lambda X: X[..., 1:], x), "all 17 bins of each frame, got 16"),
        (lambda x: PAIR.filter(lambda X: X.sum(-1), x, fuse=False), "all 17 bins"),
        (lambda x: gpudsp.STFT(32, 32).filter(abs, x), "leave gaps"),
        (lambda x: gpudsp.prepare(PAIR.map, abs, x, fuse=False), "prepare needs fuse=True"),
    ],
)
def test_a_wrong_call_is_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call(noise((2, 99)))


def two_signals_and_inputs():
    x, y = noise((2, 3, 1000))
    return x, y[0], {"g": per_frame(noise((3, 17, 126))), "f": noise(17, float)}


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_dask_keeps_its_chunks_of_time(cpu, method, fuse):
    reference, (x, y, inputs) = Reference(32, 8, pad_mode="reflect"), two_signals_and_inputs()
    lazy_x, lazy_y, call = (
        dask.from_array(x, (2, 333)),
        dask.from_array(y, 500),
        getattr(reference.pair, method),
    )
    result = call(mixed, lazy_x, lazy_y, fuse=fuse, **inputs)
    assert result.numblocks[-1] == (1 if method == "mean" else 4)
    assert_close(result.compute(), getattr(reference, method)(mixed, x, y, **inputs), 2e-6)
    assert_close(call(abs, lazy_x, fuse=fuse).compute(), getattr(reference, method)(abs, x))
    lengths = [1000, 300, 77]
    assert_close(call(abs, lazy_x, lengths=lengths, fuse=fuse).compute(), call(abs, x, lengths=lengths))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("method", METHODS)
def test_host_arrays_go_through_a_gpu_in_pieces(cupy, method, memory_limit):
    x, y, inputs = two_signals_and_inputs()
    memory_limit(6000)
    with gpudsp.trace() as trace:
        result = getattr(PAIR, method)(mixed, x, y, **inputs)
    assert len(trace.launches) > 2
    assert_close(result, getattr(Reference(32, 8), method)(mixed, x, y, **inputs), 2e-6)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("method", METHODS)
def test_a_prepared_call(backend, method):
    x, y, inputs = two_signals_and_inputs()
    run = gpudsp.prepare(getattr(PAIR, method), mixed, x.T, y, axis=0, **inputs)
    result, expected = run(2 * x.T, -y), getattr(Reference(32, 8), method)(mixed, 2 * x, -y, **inputs)
    assert_close(result.T if method == "filter" else result, expected, 2e-6)


@pytest.mark.parametrize(("method", "most"), [("map", 1), ("mean", 2), ("filter", 1)])
def test_new_values_compile_nothing_and_a_graph_can_capture_the_launch(cupy, method, most):
    def compressed(X, p, f):
        return X * abs(X) ** p * f

    x, call, sources = noise((2, 3000)), getattr(PAIR, method), set()
    on_device = cupy.asarray(x)
    for p, f in [(0.5, np.ones(17)), (2.0, np.arange(17.0)), (1, np.linspace(0, 1, 17))]:
        with gpudsp.trace() as trace:
            out = call(compressed, on_device, p=p, f=f)
        assert len(trace.launches) <= most
        sources.add(trace.launches[0].source)
    assert len(sources) == 1
    cupy.cuda.Device().synchronize()
    with cupy.cuda.Stream(non_blocking=True) as stream:
        stream.begin_capture()
        call(compressed, on_device, p=p, f=f, out=out)
        graph = stream.end_capture()
        on_device *= 2
        graph.launch(stream)
        stream.synchronize()
    assert_close(out.get(), getattr(Reference(32, 8), method)(compressed, 2 * x, p=p, f=f), 3e-6)


def test_without_fusing_the_function_gets_the_callers_kind(cupy):
    kinds, x = set(), noise(500)

    def weighed(X, f):
        kinds.update([type(X), type(f)])
        return X * f

    assert_close(PAIR.filter(weighed, cupy.asarray(x), f=np.ones(17), fuse=False).get(), x)
    assert kinds == {cupy.ndarray}


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_no_spectrogram_is_stored(cpu, method, fuse):
    x = noise(2_000_000)
    function = (lambda X: X * 2) if method == "filter" else lambda X: abs(X).sum(-1)
    call = getattr(gpudsp.STFT(512, 128), method)
    tracemalloc.start()
    out = call(function, x, fuse=fuse)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes + x.nbytes / 2

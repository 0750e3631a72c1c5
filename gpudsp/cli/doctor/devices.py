"""Checks of a GPU's streams, memory and graphs, and of working beside other libraries. Each is given CuPy."""

import importlib
from collections.abc import Callable
from types import ModuleType, SimpleNamespace

import numpy as np

from ... import fft, signal
from ..._core import resources
from ..._core.arrays.kinds import Array
from ..._core.cache import clear_cache
from ..._core.engine.prepared import prepare
from ..._core.tracing import trace
from ...signal.fir import FIR
from ...spectral.pair import STFT
from .answers import Answer, NotApplicable, noise
from .environment import pytorch_cuda_version

_ROWS = noise(64, 48)
_SPECTRA = np.fft.rfft(_ROWS.astype(float))


def _replayed(cupy: ModuleType, run: Callable[[], Array]) -> Array:
    """Captured on a stream that has run nothing. A wait for the device is an error there."""
    cupy.cuda.Device().synchronize()
    with cupy.cuda.Stream(non_blocking=True) as stream:
        stream.begin_capture()
        try:
            result = run()
        finally:
            graph = stream.end_capture()
        graph.launch()
        return result.get()


def _warm_graph(cupy: ModuleType) -> Answer:
    x = cupy.asarray(noise(8192))
    expected = signal.welch(x)[1].get()
    return Answer(_replayed(cupy, lambda: signal.welch(x)[1]), expected)


def _prepared_graph(cupy: ModuleType) -> Answer:
    x, out = cupy.asarray(_ROWS), cupy.zeros(_SPECTRA.shape, np.complex64)
    run = prepare(fft.rfft, x)
    clear_cache()
    return Answer(_replayed(cupy, lambda: run(x, out=out)), _SPECTRA)


def _ramp_in_a_graph(cupy: ModuleType) -> Answer:
    pair, x = STFT(48, pad_mode="linear_ramp"), cupy.asarray(_ROWS)
    expected = pair.stream().process(x).get()
    return Answer(_replayed(cupy, lambda: pair.stream().process(x)), expected)


def _per_thread_stream(cupy: ModuleType) -> Answer:
    with cupy.cuda.Stream.ptds:
        return Answer(fft.rfft(cupy.asarray(_ROWS)).get(), _SPECTRA)


def _overlap(cupy: ModuleType) -> Answer:
    x = noise(3000, 16, dtype=np.complex64)
    whole = cupy.asarray(x)
    result = fft.fft(cupy.from_dlpack(whole[:-1]), out=cupy.from_dlpack(whole[1:]))
    return Answer(result.get(), np.fft.fft(x[:-1]))


def _foreign_array(cupy: ModuleType) -> Answer:
    with cupy.cuda.Stream(non_blocking=True) as producer:
        doubled = cupy.asarray(_ROWS) * 2
        foreign: Array = SimpleNamespace(__cuda_array_interface__=doubled.__cuda_array_interface__)
    result = fft.rfft(foreign).get()
    producer.synchronize()
    return Answer(result, 2 * _SPECTRA)


def _shared_memory(cupy: ModuleType) -> Answer:
    """Two filters get the same kernel, and both need more shared memory than it has by default."""
    x = noise(8, dtype=np.float64)
    longer, shorter = (FIR(np.ones(count), method="direct") for count in (5200, 5150))
    results = [fir.apply(cupy.asarray(x), "same") for fir in (longer, shorter, longer)]
    return Answer(results[-1].get(), np.full(8, x.sum()))


def _second_device(cupy: ModuleType) -> Answer:
    devices = cupy.cuda.runtime.getDeviceCount()
    if devices < 2:
        raise NotApplicable("one GPU")
    with cupy.cuda.Device((cupy.cuda.runtime.getDevice() + 1) % devices):
        x = cupy.asarray(_ROWS)
    return Answer(fft.fftshift(fft.rfft(x)).get(), np.fft.fftshift(_SPECTRA))


def _staging(cupy: ModuleType) -> Answer:
    resources.set_memory_limit(_ROWS.nbytes)
    try:
        with trace() as record:
            result = fft.rfft(_ROWS)
    finally:
        resources.set_memory_limit(None)
    if len(record.launches) < 2:
        raise AssertionError("a host array over the memory limit was not cut into pieces")
    return Answer(result, _SPECTRA)


def _refilled_buffer(cupy: ModuleType) -> Answer:
    buffer = np.frombuffer(cupy.cuda.alloc_pinned_memory(_ROWS[0].nbytes), np.float32, _ROWS.shape[1])
    stream, pieces = FIR([1, 2, 3]).stream(), []
    for buffer[...] in _ROWS[:8]:
        pieces.append(stream.process(buffer))
    return Answer(np.concatenate(pieces), np.convolve(_ROWS[:8].ravel(), [1, 2, 3])[:-2])


def _pytorch(cupy: ModuleType) -> ModuleType:
    if cupy.__name__ != "cupy":
        raise NotApplicable("tensors need a real GPU")
    if pytorch_cuda_version() is None:
        raise NotApplicable("no PyTorch for CUDA")
    return importlib.import_module("torch")


def _pytorch_stream(cupy: ModuleType) -> Answer:
    torch = _pytorch(cupy)
    with torch.cuda.stream(torch.cuda.Stream()), cupy.cuda.Stream.ptds:
        out = torch.empty(_SPECTRA.shape, dtype=torch.complex64, device="cuda")
        fft.rfft(torch.tensor(_ROWS, device="cuda") * 2, out=out)
        return Answer(out.cpu().numpy(), 2 * _SPECTRA)


def _pytorch_memory(cupy: ModuleType) -> Answer:
    torch = _pytorch(cupy)
    x = torch.tensor(_ROWS, device="cuda")
    before = torch.cuda.memory_allocated()
    result = fft.rfft(x)
    if torch.cuda.memory_allocated() <= before:
        raise AssertionError("a tensor's result did not come from PyTorch's allocator")
    return Answer(result.cpu().numpy(), _SPECTRA)


def _pytorch_graph(cupy: ModuleType) -> Answer:
    torch = _pytorch(cupy)
    x, graph = torch.tensor(noise(8192), device="cuda"), torch.cuda.CUDAGraph()
    expected = signal.welch(x)[1].cpu().numpy()
    with torch.cuda.graph(graph):
        result = signal.welch(x)[1]
    graph.replay()
    return Answer(result.cpu().numpy(), expected)


CHECKS: dict[str, Callable[[ModuleType], Answer]] = {
    "a warm call in a graph": _warm_graph,
    "a prepared call in a graph": _prepared_graph,
    "a ramp in a graph": _ramp_in_a_graph,
    "the per-thread stream": _per_thread_stream,
    "an overlapping out": _overlap,
    "the CUDA array interface": _foreign_array,
    "large shared memory": _shared_memory,
    "a second device": _second_device,
    "staging": _staging,
    "a refilled pinned buffer": _refilled_buffer,
    "PyTorch's stream": _pytorch_stream,
    "PyTorch's allocator": _pytorch_memory,
    "PyTorch's graph": _pytorch_graph,
}

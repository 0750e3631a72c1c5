"""Whose device memory a call takes, how long it keeps it, and what may be done with its result."""

import gc
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import effects, fft, signal
from gpudsp._core.cache import cached_bytes

from ..helpers import assert_close, noise
from .test_cuda_interop import capturing

X = noise((2, 300))
FUSED, COMPOSED = partial(gpudsp.spectrogram, n_fft=16), fft.fftshift


@pytest.mark.parametrize("call", [FUSED, COMPOSED])
def test_a_result_is_no_view(cuda_torch, call):
    x = cuda_torch.tensor(X, device="cuda")
    assert [call(x)._base for _ in range(3)] == [None] * 3


@pytest.mark.parametrize("prepares", [False, True])
def test_autograd_is_told_that_out_has_changed(cuda_torch, prepares):
    x = cuda_torch.tensor(X, device="cuda")
    call = gpudsp.prepare(FUSED, x) if prepares else FUSED
    out = call(x)
    for _ in range(3):
        version = out._version
        assert call(x, out=out)._version > version


def test_a_read_only_out_is_refused(cupy):
    memory = cupy.zeros((4, 16), np.complex64)
    interface = memory.__cuda_array_interface__ | {"data": (memory.data.ptr, True)}
    with pytest.raises(ValueError, match="writable"):
        fft.fft(memory + 1, out=SimpleNamespace(__cuda_array_interface__=interface))
    assert not memory.get().any()


def test_a_warm_call_sees_an_overlap_and_another_layout_of_out(cuda_torch):
    x = noise((3000, 16), np.complex64)
    for _ in range(2):
        fft.fft(cuda_torch.tensor(x[1:], device="cuda"))
    whole = cuda_torch.tensor(x, device="cuda")
    assert_close(fft.fft(whole[:-1], out=whole[1:]).cpu().numpy(), np.fft.fft(x[:-1]))
    wide = cuda_torch.tensor(np.zeros((2999, 32), np.complex64), device="cuda")
    assert_close(
        fft.fft(cuda_torch.tensor(x[1:], device="cuda"), out=wide[:, ::2]).cpu().numpy(), np.fft.fft(x[1:])
    )


def test_new_values_from_the_host_are_not_kept(cupy):
    x = cupy.asarray(X)

    def call(number):
        gpudsp.stft(x, n_fft=16, lengths=[300, number])
        return signal.fftconvolve(x, noise((1, 5), seed=number), axes=1)

    call(100)
    kept = cached_bytes()
    for number in range(101, 104):
        assert_close(call(number).get(), scipy.signal.fftconvolve(X, noise((1, 5), seed=number)), 1e-5)
    assert cached_bytes() == kept


@pytest.mark.parametrize("count", [5, 1201])
def test_a_graph_keeps_the_values_that_came_from_the_host(cupy, count):
    x, taps = cupy.asarray(X), noise((1, count))
    expected = scipy.signal.fftconvolve(X, taps)
    signal.fftconvolve(x, taps, axes=1).get()
    with capturing(cupy, cupy.cuda.Stream(non_blocking=True)) as captured:
        result = signal.fftconvolve(x, taps, axes=1)
    taps[...] = 0
    captured.graph.launch()
    assert_close(result.get(), expected, 1e-5)


def test_a_deleted_graph_of_pytorchs_gives_its_memory_back(cuda_torch, no_kernels):
    x, graph = cuda_torch.tensor(noise((2, 8000)), device="cuda"), cuda_torch.cuda.CUDAGraph()
    effects.denoise(x, sr=8000)
    gc.collect()
    before = cuda_torch.cuda.memory_allocated()
    with cuda_torch.cuda.graph(graph):
        effects.denoise(x, sr=8000)
    del graph
    gc.collect()
    assert cuda_torch.cuda.memory_allocated() - before <= 1024  # a real graph has a generator's state


def test_a_graph_of_cupys_keeps_no_more_for_more_rounds(cupy, no_kernels):
    magnitude, pool, kept = cupy.asarray(noise((9, 100))), cupy.get_default_memory_pool(), []
    for rounds in (3, 9):
        effects.griffin_lim(magnitude, n_iter=rounds)
        before = pool.used_bytes()
        with capturing(cupy, cupy.cuda.Stream(non_blocking=True)):
            effects.griffin_lim(magnitude, n_iter=rounds)
        kept.append(pool.used_bytes() - before)
    assert kept[0] == kept[1]


@pytest.mark.alone
@pytest.mark.parametrize("kind", ["tensor", "cupy", "numpy"])
def test_memory_that_pytorch_only_caches_can_be_had(cupy, cuda_torch, filled_card, kind):
    place = {"tensor": partial(cuda_torch.tensor, device="cuda"), "cupy": cupy.asarray, "numpy": np.asarray}
    x = place[kind](X)
    FUSED(x)
    cached = cuda_torch.empty((64 << 20,), dtype=cuda_torch.uint8, device="cuda")
    filled_card(leaving=0)
    del cached
    assert FUSED(x).shape == (2, 9, 76)


@pytest.mark.alone
def test_a_tensor_can_have_memory_that_cupy_only_caches(cupy, cuda_torch, filled_card, no_kernels):
    x = cuda_torch.empty((1 << 18, 16), dtype=cuda_torch.complex64, device="cuda")
    cached = cupy.empty(128 << 20, np.uint8)
    cuda_torch.cuda.empty_cache()
    filled_card(leaving=0)
    with pytest.raises(MemoryError):
        fft.fft(x)
    del cached
    assert fft.fft(x).shape == x.shape

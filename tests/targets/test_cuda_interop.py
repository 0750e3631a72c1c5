"""The `cuda` backend beside other streams, devices, libraries and graphs: on a GPU and on the simulator."""

import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from types import SimpleNamespace

import numpy as np
import pytest

import gpudsp
from gpudsp import FIR, fft, image, signal
from gpudsp._core.engine import dispatch

from ..helpers import assert_close, noise

_FIR = FIR(noise(40), method="overlap-save")

# Each takes real (3, 600), and gives one array.
CALLS = {
    "rfft": lambda x: fft.rfft(x[:, :48]),
    "irfft2": lambda x: fft.irfft2(x[:, :9]),
    "dct 4": lambda x: fft.dct(x[:, :48], 4),
    "spectrogram": lambda x: gpudsp.spectrogram(x, n_fft=16),
    "general power": lambda x: gpudsp.spectrogram(x, n_fft=16, power=0.3),
    "ramp": lambda x: gpudsp.melspectrogram(x, sr=8, n_fft=16, n_mels=3, power=3, pad_mode="linear_ramp"),
    "mfcc": lambda x: gpudsp.mfcc(x, sr=8, n_fft=16, hop_length=4, n_mels=3, n_mfcc=2),
    "istft": lambda x: gpudsp.istft(gpudsp.stft(x, n_fft=16)),
    "welch": lambda x: signal.welch(x, nperseg=16)[1],
    "welch's frequencies": lambda x: signal.welch(x, nperseg=16)[0],
    "linear detrending": lambda x: signal.welch(x, nperseg=16, detrend="linear")[1],
    "csd": lambda x: signal.csd(x, x, nperseg=16)[1],
    "fir": _FIR.apply,
    "taps on the device": lambda x: signal.fftconvolve(x, x[:1, :200], axes=1),
    "taps on the host": lambda x: signal.fftconvolve(x, noise((1, 5)), axes=1),
    "kernel on the device": lambda x: image.convolve(x, x[:3, :3]),
    "large kernel on the device": lambda x: signal.convolve2d(x, x[:, :60], "same"),
    "deconvolution": lambda x: image.richardson_lucy(x[:, :20], np.ones((2, 3)), 2),
    "matching": lambda x: image.match_template(x[:, :20], [[1, 2], [4, 3]]),
    "registration": lambda x: image.phase_correlate(x[:, :8], x[:, 1:9]),
    "shift": lambda x: image.shift(x[:, :8], x[0, :2]),
    "cqt": lambda x: gpudsp.cqt(x[:, :200], sr=100, fmin=10, n_bins=4, bins_per_octave=3, hop_length=8),
    "cwt": lambda x: gpudsp.cwt(x[:, :200], sr=10, frequencies=[2, 3], power=2),
    "multitaper": lambda x: signal.multitaper(x[:, :16], nw=2)[1],
    "all pairs": lambda x: signal.coherence_matrix(x, nperseg=16)[1],
    "pcen": lambda x: gpudsp.features.pcen(gpudsp.spectrogram(x, n_fft=16), sr=8000),
    "onsets": lambda x: gpudsp.features.onset_strength(x, sr=8, n_fft=16, hop_length=4, n_mels=3),
    "hpss": lambda x: gpudsp.effects.hpss(x[:, :130], n_fft=16, kernel_size=3)[0],
    "lowpass": lambda x: image.lowpass(x[:, :8], 0.1),
}


@pytest.fixture(params=CALLS)
def call(request):
    return CALLS[request.param]


def on_the_cpu(call, x):
    with gpudsp.use_backend("numpy"):
        return call(x)


@contextmanager
def capturing(cupy, stream, mode=None):
    """Any wait for the device, and any copy to or from the host, is an error in here."""
    captured = SimpleNamespace()
    with stream:
        stream.begin_capture(mode)
        try:
            yield captured
        finally:
            captured.graph = stream.end_capture()


def test_a_warm_call_can_be_captured_on_any_stream(cupy, call):
    x, later = cupy.asarray(noise((3, 600))), noise((3, 600), seed=1)
    call(x)
    cupy.cuda.Device().synchronize()
    with capturing(cupy, cupy.cuda.Stream(non_blocking=True)) as captured:
        result = call(x)
    gpudsp.clear_cache()  # the graph still needs the tables and the scratch memory
    x.set(later)
    captured.graph.launch()
    assert_close(result.get(), on_the_cpu(call, later), 1e-5)


@pytest.mark.parametrize("is_warm", [False, True])
def test_a_call_in_a_thread_that_has_never_used_cuda(cupy, is_warm):
    x = noise((3, 48))
    on_device, out = cupy.asarray(x), cupy.zeros((3, 25), np.complex64)
    for _ in range(3):
        fft.rfft(on_device)
    if not is_warm:
        gpudsp.clear_cache()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(copy_context().run, fft.rfft, on_device, out=out).result()
    assert_close(out.get(), np.fft.rfft(x))


def test_a_ramp_in_a_stream_does_not_wait(cupy):
    x = noise(40)
    pair, on_device = gpudsp.STFT(16, pad_mode="linear_ramp"), cupy.asarray(x)
    pair.stream().process(on_device).get()
    with capturing(cupy, cupy.cuda.Stream(non_blocking=True)) as captured:
        result = pair.stream().process(on_device)
    captured.graph.launch()
    assert_close(result.get(), on_the_cpu(pair.stream().process, x))


def test_tensors_follow_pytorchs_stream(cuda_torch, call):
    x = noise((3, 600))
    with cuda_torch.cuda.stream(cuda_torch.cuda.Stream()):
        result = call(cuda_torch.tensor(x, device="cuda") * 2)
        assert isinstance(result, cuda_torch.Tensor)
        assert_close(result.cpu().numpy(), on_the_cpu(call, 2 * x), 1e-5)


def test_out_as_a_tensor_is_written_on_pytorchs_stream(cuda_torch):
    x = noise((3, 48))
    with cuda_torch.cuda.stream(cuda_torch.cuda.Stream()):
        out = cuda_torch.tensor(np.zeros((3, 25), np.complex64), device="cuda")
        assert fft.rfft(cuda_torch.tensor(x, device="cuda"), out=out) is out
        assert_close(out.cpu().numpy(), np.fft.rfft(x))


def test_pytorch_allocates_a_tensors_result(cupy, cuda_torch, call):
    x, pool = cuda_torch.tensor(noise((3, 600)), device="cuda"), cupy.get_default_memory_pool()
    call(x)
    pool.free_all_blocks()
    in_cupy, in_torch = pool.total_bytes(), cuda_torch.cuda.memory_allocated()
    result = call(x)
    assert pool.total_bytes() <= in_cupy
    assert cuda_torch.cuda.memory_allocated() >= in_torch + result.cpu().numpy().nbytes


def test_pytorch_can_capture_a_warm_call(cuda_torch, call):
    x = noise((3, 600))
    tensor, graph = cuda_torch.tensor(x, device="cuda"), cuda_torch.cuda.CUDAGraph()
    call(tensor)
    with cuda_torch.cuda.graph(graph):
        result = call(tensor)
    graph.replay()
    assert_close(result.cpu().numpy(), on_the_cpu(call, x), 1e-5)


def test_tensors_with_the_per_thread_default_stream(cupy, cuda_torch):
    x = noise((3, 48))
    with cupy.cuda.Stream.ptds:
        result = fft.rfft(cuda_torch.tensor(x, device="cuda"))
    assert_close(result.cpu().numpy(), np.fft.rfft(x))


def test_an_overlap_through_dlpack_is_seen(cupy):
    x = noise((3000, 16), np.complex64)
    whole = cupy.asarray(x)
    result = fft.fft(cupy.from_dlpack(whole[:-1]), out=cupy.from_dlpack(whole[1:]))
    assert_close(result.get(), np.fft.fft(x[:-1]))


def test_an_overlap_of_tensors_is_seen(cuda_torch):
    x = noise((3000, 16), np.complex64)
    whole = cuda_torch.tensor(x, device="cuda")
    assert_close(fft.fft(whole[:-1], out=whole[1:]).cpu().numpy(), np.fft.fft(x[:-1]))


def test_a_shorter_filter_does_not_lower_the_shared_memory_of_a_longer(cupy):
    from gpudsp.sim.cupy.kernel import only_blocks

    x = cupy.asarray(noise(8, np.float64))
    with gpudsp.trace() as record, only_blocks(lambda blocks: []):  # it is the launch that would fail
        for taps in (7000, 6000, 7000):
            FIR(noise(taps), method="direct").apply(x, "same")
    longer, shorter, again = (launch.shared_bytes for launch in record.launches)
    assert longer == again > shorter > 48 << 10


@pytest.fixture
def second_device(cupy):
    if cupy.cuda.runtime.getDeviceCount() < 2:
        pytest.skip("needs two GPUs")
    return cupy.cuda.Device(1)


@pytest.mark.parametrize(
    "call",
    [
        fft.rfft,
        fft.fftshift,
        lambda x: signal.correlate(x, x[:3]),
        lambda x: signal.welch(x, nperseg=16)[0],
        lambda x: FIR([1, 2]).stream().process(x),
        lambda x: gpudsp.spectrum(x).phase[1:-1],
    ],
)
def test_work_runs_on_the_arrays_device(cupy, second_device, call):
    x = noise(48, np.float32 if call is fft.rfft else np.complex64)
    call(cupy.asarray(x))  # warm on the first device
    with second_device:
        there = cupy.asarray(x)
    result = call(there)
    assert (result.device.id, cupy.cuda.runtime.getDevice()) == (1, 0)
    assert_close(result.get(), on_the_cpu(call, x), 1e-5)


def test_frequencies_on_a_chosen_device(cupy, second_device):
    for device in (second_device, 1):
        frequencies = fft.fftfreq(4, xp=cupy, device=device)
        assert (frequencies.device.id, frequencies.get().tolist()) == (1, [0, 0.25, -0.5, -0.25])
    assert fft.rfftfreq(4, device=second_device).device.id == 1


class Foreign:
    """Like Numba's arrays: it owns its memory, names its stream, and copies itself to the host if asked."""

    def __init__(self, array):
        self._array, self.__cuda_array_interface__ = array, array.__cuda_array_interface__

    def __array__(self, *arguments, **options):
        raise AssertionError("copied through the host")


def test_an_array_with_only_the_cuda_array_interface(cupy):
    x = noise((3, 96))
    with cupy.cuda.Stream(non_blocking=True) as producer:
        doubled = cupy.asarray(x) * 2
        foreign = Foreign(doubled[:, ::-2])
    result = fft.rfft(foreign)
    with producer:
        doubled *= 0  # the producer goes on, and must not overtake the read
        producer.synchronize()
    assert isinstance(result, cupy.ndarray)
    assert_close(result.get(), np.fft.rfft(2 * x[:, ::-2]))


@pytest.mark.parametrize("make", [gpudsp.STFT(64).stream, FIR([1, 2, 3]).stream])
def test_a_stream_reads_a_pinned_chunk_before_it_returns(cupy, make):
    x, stream = noise((12, 10)), make()
    buffer = np.frombuffer(cupy.cuda.alloc_pinned_memory(40), np.float32, 10)
    pieces = []
    for buffer[...] in x:
        pieces.append(stream.process(buffer))
    whole = make()
    assert_close(np.concatenate(pieces, axis=-1), whole.process(x.ravel()))


def test_a_pinned_operand_may_change_after_the_call(cupy):
    x, taps = noise(64), np.frombuffer(cupy.cuda.alloc_pinned_memory(256), np.float32, 64)
    taps[...] = x
    result = gpudsp.sequences.circular_convolve(cupy.asarray(x), taps)
    taps[...] = 0
    assert_close(result.get(), np.fft.ifft(np.fft.fft(x) ** 2).real)


@pytest.mark.alone
def test_auto_takes_the_cpu_when_the_card_is_full(native, cupy, machine, filled_card, monkeypatch):
    machine(cupy)
    monkeypatch.setattr(dispatch, "_WORK_THAT_PAYS", 0)
    x = noise(1 << 22)
    with gpudsp.use_backend("cuda"):
        filled_card(leaving=1 << 20)
    with gpudsp.use_backend("auto"), gpudsp.trace() as record:
        assert_close(fft.rfft(x), np.fft.rfft(x))
    assert record.backends == ["native"]
    with gpudsp.use_backend("cuda"), pytest.raises(MemoryError):
        fft.rfft(x)


def test_pageable_memory_serves_when_none_can_be_pinned(cupy, monkeypatch, memory_limit):
    def refuse(*arguments):
        raise cupy.cuda.runtime.CUDARuntimeError(2)

    gpudsp.clear_cache()
    monkeypatch.setattr(cupy.cuda, "PinnedMemory", refuse)
    monkeypatch.setattr(cupy.cuda, "alloc_pinned_memory", refuse)
    memory_limit(40_000)
    x = noise((200, 48))
    assert_close(fft.rfft(x), np.fft.rfft(x))


@pytest.mark.alone
def test_the_pools_free_blocks_count_as_free(cupy, filled_card):
    x = noise((4000, 48))
    filled_card(leaving=64 << 20)
    # This goes into the pool at once. A real driver keeps back a few of the megabytes that it calls free.
    cupy.empty(cupy.cuda.Device().mem_info[0] - (8 << 20), np.uint8)
    with gpudsp.trace() as record:
        fft.rfft(x)
    assert len(record.launches) == 1


def test_pinned_memory_is_bounded_and_released(cupy, monkeypatch):
    from gpudsp.sim.cupy.kernel import only_blocks

    pinned, pool = weakref.WeakSet(), cupy.get_default_pinned_memory_pool()

    class Watched(cupy.cuda.PinnedMemory):
        def __init__(self, size):
            super().__init__(size)
            pinned.add(self)

    gpudsp.clear_cache()
    pool.free_all_blocks()
    monkeypatch.setattr(cupy.cuda, "PinnedMemory", Watched)
    with only_blocks(lambda blocks: []):
        fft.rfft(np.zeros((1 << 14, 1024), np.float32))
    assert 0 < sum(memory.size for memory in pinned) <= 64 << 20
    gpudsp.clear_cache()
    assert (len(pinned), pool.n_free_blocks()) == (0, 0)


def test_a_read_only_home_names_the_cure_that_works(machine, monkeypatch):
    def import_module(name):
        raise PermissionError(13, "Permission denied", "/home/.cupy")

    machine(None)
    monkeypatch.setattr(
        "gpudsp._core.targets.cuda.gpu.importlib", SimpleNamespace(import_module=import_module)
    )
    with pytest.raises(gpudsp.BackendUnavailable, match="CUPY_CACHE_DIR") as error:
        gpudsp.set_backend("cuda")
    assert "IN_MEMORY" not in str(error.value)


@pytest.mark.alone
@pytest.mark.parametrize(("function", "dtype"), [(fft.fft, np.complex64), (fft.rfft, np.float64)])
def test_the_twiddles_of_the_longest_transforms_are_small_and_kept(cupy, function, dtype):
    from gpudsp._core.cache import cached_bytes
    from gpudsp.sim.cupy.kernel import only_blocks

    gpudsp.clear_cache()
    with only_blocks(lambda blocks: []), gpudsp.trace() as record:
        function(cupy.empty(1 << 28, dtype))
    assert len(record.launches) == 3
    assert cached_bytes() < 16 << 20
    x = cupy.empty(1 << 28, dtype)
    with only_blocks(lambda blocks: []), capturing(cupy, cupy.cuda.Stream(non_blocking=True)):
        function(x)  # an upload would fail here

"""A warm call is cheap, and never reuses what does not belong to it."""

import gc
import os
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.fft
import scipy.signal

import gpudsp
from benchmarks import calls
from benchmarks.calls import Call, python_calls
from gpudsp import FIR, STFT, fft, image, signal
from gpudsp._core import cache
from gpudsp._core.arrays.host import to_host
from gpudsp._core.engine import dispatch

from ..helpers import assert_close, installed, noise

_SHORT = {"n_fft": 16, "hop_length": 4}
_BANDS = {"sr": 8, "n_mels": 3, **_SHORT}

# Beside the benchmark's rows, which are all one kernel. These are small, for the simulator's sake.
NEIGHBOURS = [
    Call("irfft2", fft.irfft2, (2, 8, 9)),
    Call("fftn of integers", fft.fftn, (4, 4, 4), dtype=np.int32),
    Call("fft with workers", fft.fft, (3, 48), {"workers": 2, "norm": "ortho", "axis": 0}),
    Call("dct 1", fft.dct, (3, 25), {"type": 1}),
    Call("dst 4", fft.dst, (3, 48), {"type": 4}),
    Call("complex dct", fft.dct, (3, 48), dtype=np.complex64),
    Call("long prime", fft.rfft, (4099,)),
    Call("window as an array", gpudsp.stft, (2, 3, 48), {"window": np.hamming(16), **_SHORT}),
    Call("window as a tuple", gpudsp.stft, (48,), {"window": ("kaiser", 8.0), **_SHORT}),
    Call("STFT.forward", STFT(16).forward, (48,)),
    Call("STFT.inverse", STFT(16).inverse, (9, 12), dtype=np.complex64),
    Call("general power", gpudsp.spectrogram, (48,), {"power": 0.3, **_SHORT}),
    Call("mfcc", gpudsp.mfcc, (48,), {"n_mfcc": 2, **_BANDS}),
    Call("SciPy's spectrogram", signal.spectrogram, (200,), {"nperseg": 16}),
    Call("short Welch", signal.welch, (3, 48), {"nperseg": 16}),
    Call("median Welch", signal.welch, (200,), {"nperseg": 16, "average": "median"}),
    Call("periodogram", signal.periodogram, (48,)),
    Call("csd", signal.csd, (200,), {"nperseg": 16}, (200,)),
    Call("FIR bank", FIR(noise((3, 1, 9))).apply, (2, 100), {"mode": "same"}),
    Call("FIR on complex samples", FIR(noise(5), method="direct").apply, (100,), dtype=np.complex64),
    Call("fftconvolve", signal.fftconvolve, (2, 400), {"axes": 1}, (1, 300)),
    Call("correlate", signal.correlate, (100,), {"mode": "valid"}, (10,)),
    Call("convolve2d", signal.convolve2d, (20, 20), {"boundary": "symm"}, (3, 3)),
    Call("31 x 31", image.convolve, (40, 40), {"kernel": noise((31, 31))}),
    Call("colours", image.convolve, (2, 8, 8, 3), {"kernel": [[1, 2], [3, 4]], "channel_axis": -1}),
    Call("lowpass", image.lowpass, (8, 8), {"cutoff": 0.1}),
]


@pytest.fixture(params=["native", "cuda-sim", "cuda"])
def place(request):
    """Puts a NumPy array where the kernels of a backend, which is in use, can read it."""
    from ..conftest import require

    with gpudsp.use_backend(require(request.param)):
        yield dispatch.open_backend(request.param).xp.asarray


def by_name(call):
    return call.name


@pytest.mark.parametrize("call", calls.CALLS + NEIGHBOURS, ids=by_name)
def test_python_calls_in_a_warm_call(place, call):
    assert len(call.warm_calls(place)) <= calls.WARM_CALLS


@pytest.mark.parametrize("call", calls.CALLS, ids=by_name)
def test_python_calls_in_a_prepared_call(place, call):
    assert len(call.prepared_calls(place)) <= calls.PREPARED_CALLS


@pytest.mark.parametrize("name", calls.STREAMS)
def test_python_calls_in_a_stream(place, name):
    assert len(calls.stream_calls(name, place)) <= calls.WARM_CALLS


@pytest.mark.parametrize("call", calls.CALLS, ids=by_name)
def test_python_calls_with_tensors(native, call):
    place = installed("torch").from_numpy
    assert len(call.warm_calls(place)) <= calls.WARM_CALLS
    assert len(call.prepared_calls(place)) <= calls.PREPARED_CALLS


def test_the_count_sees_a_cold_call(native):
    gpudsp.clear_cache()
    assert len(python_calls(lambda: gpudsp.stft(noise(48), n_fft=16))) > 100


@pytest.mark.parametrize("call", calls.CALLS, ids=by_name)
def test_cupy_is_asked_once_for_the_device_and_the_stream(cupy, call, monkeypatch):
    run = partial(call.function, *call.arrays(cupy.asarray), **call.options)
    asked = []

    def watch(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: (asked.append(name), real(*a))[1])

    watch(cupy.cuda.runtime, "getDevice")
    watch(cupy.cuda, "Device")
    watch(cupy.cuda, "get_current_stream")
    gpudsp.clear_cache()
    run(), run()
    asked.clear()
    run()
    gpudsp.clear_cache()
    # On the simulator a direct call asks for the device together with its model.
    assert sorted(asked) in (["getDevice", "get_current_stream"], ["get_current_stream"])


ON_ROWS = {
    "stft": partial(gpudsp.stft, pad_mode="reflect", **_SHORT),
    "mel": partial(gpudsp.melspectrogram, **_BANDS),
    "welch": lambda x: signal.welch(x, nperseg=4)[1],
    "rfft": partial(fft.rfft, n=256),
    "irfft": lambda x: fft.irfft(x + 0j, 48),
    "dct": partial(fft.dct, n=48),
    "direct": partial(FIR(noise(9), method="direct").apply, mode="valid"),
    "blocks": partial(FIR(noise(20), block_size=64).apply, mode="same"),
    "auto": FIR(noise(150)).apply,
    "correlate": lambda x: signal.correlate(x, x.reshape(-1)[:4].reshape(*[1] * (x.ndim - 1), 4)),
}


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("name", ON_ROWS)
def test_a_new_length_or_batch_gives_the_bits_of_a_first_call(place, name):
    base, run = place(noise((3, 6, 1100))), ON_ROWS[name]
    batches = [(0, 0), (0, slice(1)), (0, slice(2)), (0, slice(None, None, -2)), (slice(None), slice(None))]
    lengths = (300, 301, 1050, 1030, 4, 5, 9, 256, 255)
    signals = [base[*batch, :length] for length in lengths for batch in batches]
    signals += [x.copy() for x in signals[::2]]
    assert_like_first_calls(run, signals)


def assert_like_first_calls(run, inputs):
    in_turn = [to_host(run(x)) for x in inputs]
    for x, result in zip(inputs, in_turn, strict=True):
        cache.forget_warm_calls()
        np.testing.assert_array_equal(result, to_host(run(x)))


@pytest.mark.parametrize("length", [None, 50])
@pytest.mark.slow_on_the_simulator
def test_new_counts_of_frames_give_the_bits_of_a_first_call(place, length):
    base = place(noise((4, 40, 9), np.complex64)).swapaxes(1, 2)
    batches = [0, slice(1), slice(3), slice(None, None, -2)]
    spectra = [base[batch, :, :frames] for frames in (20, 21, 40, 2, 3, 4, 5) for batch in batches]
    run = partial(gpudsp.istft, hop_length=4, length=length)
    assert_like_first_calls(run, spectra)
    run(spectra[0])
    longer = base[0, :, :22]
    assert "Program.resized" in python_calls(lambda: run(longer))


ON_IMAGES = {
    "direct": partial(image.convolve, kernel=noise((3, 4))),
    "one row": partial(image.convolve, kernel=noise((1, 4)), boundary="wrap"),
    "tiles": partial(image.convolve, kernel=noise((21, 21))),
    "full": lambda x: signal.convolve2d(x.reshape(-1, x.shape[-1]), noise((2, 3))),
}


@pytest.mark.parametrize("name", ON_IMAGES)
@pytest.mark.slow_on_the_simulator
def test_new_sizes_of_image_give_the_bits_of_a_first_call(place, name):
    shapes = [(30, 40), (31, 70), (50, 22), (3, 4), (2, 2), (1, 30), (1, 30, 40), (3, 25, 66), (2, 2, 21, 21)]
    assert_like_first_calls(ON_IMAGES[name], [place(noise(shape)) for shape in shapes])


def test_a_new_size_of_image_works_out_only_the_sizes(place):
    first, second = place(noise((30, 40))), place(noise((31, 70)))
    ON_IMAGES["direct"](first)
    assert "Program.resized" in python_calls(lambda: ON_IMAGES["direct"](second))


@pytest.mark.parametrize("name", ["stft", "mel", "rfft", "direct", "blocks", "auto"])
def test_a_new_length_works_out_only_the_sizes(place, name):
    x = place(noise((2, 1000)))
    ON_ROWS[name](x[:, :990])
    shorter = x[:, :989]
    entered = python_calls(lambda: ON_ROWS[name](shorter))
    assert "Program.resized" in entered
    assert len(entered) <= calls.NEW_LENGTH_RATIO * calls.WARM_CALLS


@pytest.mark.parametrize("kind", [np.array, list, "tensor"])
def test_a_window_changed_in_place_is_seen(backend, kind):
    x, window = noise(48), installed("torch").ones(16) if kind == "tensor" else kind([1.0] * 16)
    before = gpudsp.stft(x, n_fft=16, window=window)
    for index in range(16):
        window[index] = 2.0
    assert_close(gpudsp.stft(x, n_fft=16, window=window), 2 * before)


def test_filters_changed_in_place_are_seen(place):
    x, taps, kernel = noise((40, 40)), noise((1, 30)), noise((21, 21))
    on_device = [place(each.copy()) for each in (taps, kernel)]
    for _ in range(2):
        for given_taps, given_kernel in ((taps, kernel), on_device):
            results = (
                signal.fftconvolve(place(x), given_taps),
                image.convolve(place(x), given_kernel, mode="valid"),
            )
            expected = scipy.signal.convolve(x, taps), scipy.signal.convolve(x, kernel, "valid")
            for result, reference in zip(results, expected, strict=True):
                assert_close(result if isinstance(result, np.ndarray) else result.get(), reference, 1e-5)
        for each in (taps, kernel, *on_device):
            each[0] = 5


def test_a_function_as_an_option_is_called_again(native):
    gains, x = iter([1.0, 2.0]), noise(48)

    def window(n):
        return np.full(n, next(gains))

    first = gpudsp.stft(x, n_fft=16, window=window)
    assert_close(gpudsp.stft(x, n_fft=16, window=window), 2 * first)


@pytest.mark.parametrize(
    ("function", "good", "bad"),
    [
        (fft.fft, {"n": 64}, {"n": 64.0}),
        (fft.fft, {"n": np.int64(64)}, {"n": np.float64(64)}),
        (fft.fft, {"workers": 1}, {"workers": 1.0}),
        (fft.fftn, {"axes": (0, 1)}, {"axes": (0, 1.0)}),
        (fft.fftn, {"s": [4, 4]}, {"s": [4, 4.0]}),
        (gpudsp.stft, {"n_fft": 16}, {"n_fft": 16.0}),
        (gpudsp.stft, {"center": 1}, {"center": 1.0}),
        (gpudsp.spectrogram, {"db": True}, {"db": 1.0}),
        (gpudsp.spectrogram, {"power": 2}, {"power": 2 + 0j}),
        (gpudsp.spectrogram, {"n_fft": 16, "center": False}, {"n_fft": 64, "center": False}),
        (signal.welch, {"nperseg": 16}, {"nperseg": 16.0}),
        (signal.hilbert, {"axis": 1}, {"axis": 1.0}),
    ],
)
def test_a_bad_option_gets_the_same_error_every_time(cpu, function, good, bad):
    x, messages = noise((4, 48)), set()
    for _ in range(3):
        with pytest.raises((TypeError, ValueError), match=next(iter(bad))) as error:
            function(x, **bad)
        messages.add(str(error.value))
        function(x, **good)
    assert len(messages) == 1


def test_a_shape_that_does_not_suit_is_refused_when_warm(cpu):
    for run, good, bad, words in [
        (partial(gpudsp.stft, n_fft=16, center=False), (48,), (15,), "fewer"),
        (partial(gpudsp.stft, n_fft=16), (3, 48), (3, 0), "at least one sample"),
        (partial(gpudsp.istft, n_fft=16), (9, 4), (8, 4), "bins"),
        (partial(gpudsp.istft, n_fft=16), (9, 4), (9, 0), "at least one sample"),
        (FIR(noise((3, 5))).apply, (3, 48), (2, 48), "broadcast"),
        (partial(image.convolve, kernel=noise((3, 3)), mode="valid"), (5, 5), (5, 2), "at least as large"),
        (lambda x: signal.fftconvolve(x, noise((3, 5)), axes=1), (3, 48), (2, 48), "broadcast"),
    ]:
        for _ in range(2):
            run(noise(good))
            with pytest.raises(ValueError, match=words):
                run(noise(bad))


def test_a_warning_comes_at_every_call_from_the_callers_line(cpu):
    for run in (
        lambda: signal.welch(noise(100)),
        lambda: gpudsp.melspectrogram(noise(400), sr=16000, n_fft=128),
    ):
        for _ in range(3):
            with pytest.warns(UserWarning, match="nperseg|empty") as caught:
                run()
            assert [each.filename for each in caught] == [__file__]
    signal.welch(noise(300))
    assert len(signal.welch(noise(300))[0]) == 129


def test_a_new_stride_alignment_or_byte_order(backend):
    base = noise(200)
    unaligned = np.frombuffer(b"x" + base.tobytes(), np.float32, 48, 1)
    for _ in range(2):
        for x in (base[:48], base[1:49], base[:96:2], base[47::-1], unaligned, base[:48].astype(">f4")):
            assert_close(fft.rfft(x), scipy.fft.rfft(np.array(x, float)))


def test_a_device_array_at_another_offset(cupy):
    x = noise((2, 101))
    on_device = cupy.asarray(x)
    for start in (0, 1, 2):
        result = gpudsp.stft(on_device[:, start : start + 96], n_fft=16, center=False).get()
        assert_close(result, gpudsp.stft(x[:, start : start + 96].copy(), n_fft=16, center=False))


def test_another_backend(native):
    x = noise(48)
    with gpudsp.trace() as record:
        for name in ("numpy", "native", "numpy"):
            with gpudsp.use_backend(name):
                fft.rfft(x)
    assert record.backends == ["numpy", "native", "numpy"]

    def by_default(name):
        gpudsp.set_backend(name)
        with gpudsp.trace() as record:
            fft.rfft(x)
        return record.backends[0]

    with ThreadPoolExecutor(1) as pool:  # which has no override
        assert list(pool.map(by_default, ["numpy", "native", "auto"])) == ["numpy", "native", "native"]


def test_another_model_of_gpu(sim):
    from gpudsp.sim import cupy, devices

    x = cupy.asarray(noise(48))
    with gpudsp.trace() as record:
        for name in ("t4", "h100"):
            with devices.use_model(devices.MODELS[name]):
                fft.rfft(x)
    assert ["sm_75" in launch.ptx for launch in record.launches] == [True, False]


def test_another_worker_count(native, monkeypatch):
    module, seen = (
        dispatch.open_backend("native").runtime.widest(gpudsp._core.maths.precision.SINGLE).module,
        [],
    )
    kernel, x = module.row_transform, noise((32, 1024))
    gpudsp.clear_cache()
    monkeypatch.setattr(
        module, "row_transform", lambda job, workers, *a: (seen.append(workers), kernel(job, workers, *a))
    )
    gpudsp.set_workers(5)
    fft.rfft(x)
    fft.rfft(x, workers=3)
    with fft.set_workers(2):
        fft.rfft(x)
        fft.rfft(x[:20])
    fft.rfft(x)
    gpudsp.set_workers(7)
    fft.rfft(x)
    gpudsp.set_workers(None)
    gpudsp.clear_cache()
    assert seen == [5, 3, 2, 2, 5, 7]


def test_a_changed_memory_limit(cupy, memory_limit):
    x, launches = cupy.asarray(noise((4, 200))), []
    for limit in (None, 2000, None):
        memory_limit(limit)
        with gpudsp.trace() as record:
            signal.welch(x, nperseg=16, detrend=np.negative)
        launches.append(len(record.launches))
    assert launches[0] == launches[2] < launches[1]


def test_results_are_new_arrays(backend):
    x = noise(300)
    first = signal.welch(x, nperseg=16)
    expected = [each.copy() for each in first]
    for each in first:
        each[...] = 0
    np.testing.assert_equal(signal.welch(x, nperseg=16), expected)


@pytest.mark.parametrize("call", calls.CALLS + NEIGHBOURS, ids=by_name)
def test_no_signal_is_kept(native, call):
    arrays = call.arrays(np.array)
    result = call.function(*arrays, **call.options)
    alive = [weakref.ref(each) for each in (*arrays, result[-1] if isinstance(result, tuple) else result)]
    del arrays, result
    assert [each() is None for each in alive] == [True] * len(alive)


def test_many_lengths_windows_and_filters_stay_within_the_limit(native, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 1 << 20)
    gpudsp.clear_cache()
    x, counts = noise(4000), []
    for length in range(100, 3100):
        gpudsp.stft(x[:length], n_fft=16)
        gpudsp.stft(x[:100], n_fft=16, window=x[length : length + 16])
        FIR(x[length : length + 50]).apply(x[:100])
        assert cache.cached_bytes() <= 1 << 20
        if length % 1000 == 0:
            gc.collect()
            counts.append(len(gc.get_objects()))
    assert max(counts) - min(counts) < 10_000


def test_threads_race_with_clear_cache(cpu):
    x = noise(900)
    expected = {length: gpudsp.spectrogram(x[:length], n_fft=32) for length in range(100, 900, 7)}

    def run(worker):
        with gpudsp.use_backend(cpu):
            for length, reference in expected.items():
                if worker == 0 and length % 5 == 0:
                    gpudsp.clear_cache()
                np.testing.assert_array_equal(gpudsp.spectrogram(x[:length], n_fft=32), reference)
        return True

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [True] * 4


def test_a_fork_while_the_cache_is_locked(native):
    x = noise(48)
    expected = gpudsp.stft(x, n_fft=16)
    with cache._store.lock:
        if (child := os.fork()) == 0:
            try:
                gpudsp.stft(x, n_fft=18)  # which must add to the cache
                os._exit(not np.array_equal(gpudsp.stft(x, n_fft=16), expected))
            finally:
                os._exit(2)
    assert os.waitpid(child, 0)[1] == 0

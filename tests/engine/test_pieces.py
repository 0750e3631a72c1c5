"""Operations done in pieces, by Dask or through a small card, equal the whole."""

import numpy as np
import pytest

import gpudsp
from gpudsp import FIR, fft, image, signal

from ..helpers import assert_close, installed, noise

# Each takes (3, 40, 300).
OPERATIONS = {
    "fft": fft.fft,
    "irfft2": lambda x: fft.irfft2(x, (12, 12), axes=(0, 2)),
    "dct": lambda x: fft.dct(x, axis=1),
    "stft": lambda x: gpudsp.stft(x[0], n_fft=64, pad_mode="reflect"),
    "stft with gaps": lambda x: gpudsp.stft(
        x[0, 0], n_fft=64, hop_length=70, pad_mode="symmetric", window="boxcar"
    ),
    "stft, wrapped": lambda x: gpudsp.stft(x[0, :3], n_fft=64, pad_mode="wrap"),
    "spectrogram": lambda x: gpudsp.spectrogram(x[0, 0], n_fft=64, hop_length=5, center=False),
    "mel": lambda x: gpudsp.melspectrogram(x[:, 0], sr=8, n_fft=64, hop_length=16, n_mels=5),
    "istft": lambda x: gpudsp.istft(x[:, :33, :9]),
    "welch": lambda x: signal.welch(x.reshape(1, -1), nperseg=32)[1],
    "welch, axis 1": lambda x: signal.welch(x[..., :9], nperseg=32, noverlap=30, axis=1)[1],
    "median": lambda x: signal.welch(x[0], nperseg=32, average="median")[1],
    "fir": lambda x: FIR(noise(20)).apply(x.reshape(-1), "same"),
    "fir bank": lambda x: FIR(noise((2, 3, 1, 50))).apply(x[:, :4], "valid"),
    "long fir": lambda x: FIR(noise(400), method="direct").apply(x[0, 0], "full"),
    "image": lambda x: image.convolve(x[0], noise((4, 5))),
    "image, mirrored": lambda x: image.convolve(
        x[..., :90], noise((21, 21)), boundary="mirror", mode="full", channel_axis=0
    ),
    "image, wrapped": lambda x: image.convolve(x, noise((3, 3)), boundary="wrap"),
    "lowpass": lambda x: image.lowpass(x[:, :16, :20], 0.1),
}


@pytest.fixture(params=OPERATIONS)
def operation(request):
    return OPERATIONS[request.param]


@pytest.fixture
def da():
    return installed("dask.array")


@pytest.mark.parametrize("chunks", [(2, 13, 70), (-1, (1, 38, 1), (3, 290, 7))])
def test_dask_arrays_stay_lazy_and_equal_the_whole(cpu, da, operation, chunks):
    x = noise((3, 40, 300))
    with gpudsp.trace() as record:
        lazy = operation(da.from_array(x, chunks))
    expected = operation(x)
    assert (type(lazy), lazy.shape, lazy.dtype, record.backends) == (
        da.Array,
        expected.shape,
        expected.dtype,
        [],
    )
    assert_close(lazy.compute(scheduler="synchronous"), expected)


def test_chunks_along_time_are_kept(da):
    x = da.zeros((4, 100_000), chunks=(2, 10_000))
    assert gpudsp.spectrogram(x).numblocks == (2, 1, 10)
    assert FIR([1, 2]).apply(x).numblocks == image.convolve(x, [[1, 2]]).numblocks == (2, 10)
    assert fft.rfft(x).numblocks == (2, 1)


def test_what_cannot_be_lazy_is_refused(da):
    x = da.ones(64)
    with pytest.raises(TypeError, match="compute"):
        signal.hilbert(x)
    with pytest.raises(TypeError, match="out"):
        fft.fft(x, out=np.empty(64, complex))


def test_the_backend_reaches_the_workers_of_a_cluster(native, sim, da):
    distributed, x = installed("distributed"), noise((4, 3000))
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        distributed.Client(cluster),
    ):
        results = []
        for name in ("numpy", "native", "cuda-sim"):
            with gpudsp.use_backend(name):
                lazy, expected = (
                    gpudsp.spectrogram(each, n_fft=64) for each in (da.from_array(x, (2, 1000)), x)
                )
            results.append(lazy.compute())
            np.testing.assert_array_equal(results[-1], expected)
        # The backends round differently, which is how we know who computed each.
        assert len({result.tobytes() for result in results}) == 3
        assert_close(
            signal.welch(da.from_array(x, (2, 1000)), nperseg=32)[1].compute(), signal.welch(x, nperseg=32)[1]
        )


def test_staged_pieces_equal_the_whole(cupy, operation, memory_limit):
    x = noise((3, 40, 300))
    with gpudsp.trace() as whole:
        expected = operation(x)
    memory_limit(max(expected.nbytes, 4000))
    with gpudsp.trace() as staged:
        assert_close(operation(x), expected)
    assert staged.backends == whole.backends
    assert len(staged.launches) > len(whole.launches)


@pytest.fixture
def small_card(sim):
    """With a megabyte free."""
    from gpudsp.sim import cupy, devices

    gpudsp.clear_cache()
    with pytest.raises(MemoryError):  # makes the device let go of all that it can
        cupy.empty(1 << 50, np.uint8)
    free, total = cupy.cuda.Device().mem_info
    with devices.use_model(devices.current_model()._replace(memory_bytes=total - free + (1 << 20))):
        yield cupy


def test_input_larger_than_the_card(small_card, monkeypatch):
    x, events = noise(400_000), []
    with pytest.raises(MemoryError):
        small_card.asarray(x)

    def spy(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: (events.append(name), real(*a, **k))[1])

    spy(small_card.ndarray, "get")
    spy(small_card.cuda.Stream, "synchronize")
    result = gpudsp.spectrogram(x, n_fft=1024)
    assert events[:4] == [
        "get",
        "get",
        "synchronize",
        "get",
    ]  # one piece is always queued behind the awaited one
    with gpudsp.use_backend("numpy"):
        assert_close(result, gpudsp.spectrogram(x, n_fft=1024))


def test_recovery_from_running_out_of_memory(small_card, monkeypatch):
    # The card says that it has room, as when another process takes the memory a moment later.
    monkeypatch.setattr(small_card.cuda.Device, "mem_info", (1 << 40, 1 << 40))
    x = noise((300, 1024))
    assert_close(fft.rfft(x), np.fft.rfft(x))
    with pytest.raises(MemoryError, match="bytes"):
        fft.rfft(x.ravel())

"""What holds for every function, whatever the array looks like."""

import numpy as np
import pytest

import gpudsp
from gpudsp import fft

from ..helpers import assert_close, noise

# Each takes real (..., 48), and has `out`.
OPERATIONS = {
    "fft": fft.fft,
    "rfft": fft.rfft,
    "irfft": lambda x, **out: fft.irfft(x, 48, **out),
    "dct": fft.dct,
    "fir": gpudsp.FIR(np.arange(1, 20), method="overlap-save").apply,
    "direct": gpudsp.FIR([1, 2, 3], method="direct").apply,
    "mel": lambda x, **out: gpudsp.melspectrogram(x, sr=8, n_fft=16, hop_length=4, n_mels=3, **out),
    "mfcc": lambda x, **out: gpudsp.mfcc(x, sr=8, n_fft=16, hop_length=4, n_mels=3, n_mfcc=2, **out),
    "istft": lambda x, **out: gpudsp.istft(
        x.reshape(*x.shape[:-1], 12, 4) if hasattr(x, "shape") else np.reshape(x, (2, 12, 4)), **out
    ),
    "cwt": lambda x, **out: gpudsp.cwt(x, sr=10, frequencies=[2, 3], n_cycles=3, **out),
    "cqt": lambda x, **out: gpudsp.cqt(x, sr=100, fmin=10, n_bins=4, bins_per_octave=3, hop_length=8, **out),
    "stft": lambda x, **out: gpudsp.stft(x, n_fft=16, **out),
    "spectrogram": lambda x, **out: gpudsp.spectrogram(x, n_fft=16, **out),
}


@pytest.fixture(params=OPERATIONS)
def operation(request):
    return OPERATIONS[request.param]


def views(base):
    """Of an array (4, 6, 100), each 48 long."""
    yield base[..., 47::-1]
    yield base[..., 1:97:2]
    yield base[..., 1:49]
    yield base[::-1, 1::2, :48]
    yield base.reshape(2, 2, 6, 100)[:, ::-1, :4, 3:51]
    yield base.reshape(48, 50).T


@pytest.mark.slow_on_the_simulator
def test_views_equal_their_copies(backend, operation):
    base = noise((4, 6, 100))
    base.flags.writeable = False
    unaligned = np.frombuffer(b"x" + base.tobytes(), np.float32, 48, 1)
    for view in (
        *views(base),
        np.broadcast_to(base[0, 0, :48], (3, 48)),
        unaligned,
        base[0, 0, :48].astype(">f4"),
    ):
        assert_close(operation(view), operation(np.array(view, np.float32, order="C")))


@pytest.mark.slow_on_the_simulator
def test_device_views_stay_on_the_device(cupy, operation):
    base = noise((4, 6, 100))
    for device_view, view in zip(views(cupy.asarray(base)), views(base), strict=True):
        result = operation(device_view)
        assert isinstance(result, cupy.ndarray)
        with gpudsp.use_backend("numpy"):
            assert_close(result.get(), operation(view))


@pytest.mark.slow_on_the_simulator
def test_lists_and_memory_maps(backend, operation, tmp_path):
    x = noise((2, 48))
    np.save(tmp_path / "x.npy", x)
    result = operation(np.load(tmp_path / "x.npy", mmap_mode="r"))
    assert type(result) is np.ndarray
    np.testing.assert_array_equal(result, operation(x))
    assert_close(result, operation(x.tolist()))


@pytest.mark.parametrize("poison", [np.nan, 1e20])
def test_items_never_affect_each_other(backend, operation, poison):
    x = noise((21, 48))
    clean = operation(x)
    x[[3, 20], 7] = poison
    with np.errstate(all="ignore"):
        dirty = operation(x)
    np.testing.assert_array_equal(np.delete(dirty, [3, 20], axis=0), np.delete(clean, [3, 20], axis=0))


def test_an_empty_batch_launches_nothing(backend, operation):
    with gpudsp.trace() as record:
        result = operation(np.ones((0, 2, 48), np.float32))
    one = operation(np.ones(48, np.float32))
    assert (result.shape, result.dtype, record.launches) == ((0, 2, *one.shape), one.dtype, [])


def test_empty_rows_are_refused(backend):
    for operation in (fft.rfft, gpudsp.stft):
        with pytest.raises(ValueError, match="at least"):
            operation(np.ones((3, 0), np.float32))


@pytest.mark.parametrize("order", ["C", "F", "K"])
def test_out(backend, operation, order):
    x = noise((3, 48))
    expected = operation(x)
    out = np.full_like(expected, np.nan, order=order)
    assert operation(x, out=out) is out
    np.testing.assert_array_equal(out, expected)


def test_out_on_the_device(cupy, operation):
    x = cupy.asarray(noise((3, 48)))
    expected = operation(x)
    out = expected * 0
    assert operation(x, out=out) is out
    np.testing.assert_array_equal(out.get(), expected.get())
    with pytest.raises(TypeError, match="where the input does"):
        operation(x, out=expected.get())


def test_out_may_overlap_the_input(backend):
    x = noise((20, 48), np.complex64)
    expected = fft.fft(x[:-1])
    np.testing.assert_array_equal(fft.fft(x[:-1], out=x[1:]), expected)


def test_a_wrong_out_is_refused():
    x = np.ones(4)
    for out, kind, words in [
        (np.empty(5, complex), ValueError, "shape"),
        (np.empty(4), TypeError, "complex128"),
        ([0] * 4, TypeError, "array"),
        (np.broadcast_to(0j, 4), ValueError, "writable"),
    ]:
        with pytest.raises(kind, match=words):
            fft.fft(x, out=out)


@pytest.mark.parametrize(
    "x", [["a", "b"], [None], np.ma.masked_array([1, 2], [0, 1]), [[1], [1, 2]]], ids=repr
)
def test_what_is_not_numbers_is_refused(x):
    for name in OPERATIONS.keys() - {"istft"}:
        with pytest.raises((TypeError, ValueError), match=r"^x "):
            OPERATIONS[name](x)


def test_a_result_too_large_for_memory(backend):
    with pytest.raises(MemoryError, match=r"\d,\d{3}"):
        gpudsp.stft(np.ones(1 << 22, np.float32), n_fft=1 << 18, hop_length=1)


def test_more_than_65535_rows(backend):
    x = noise((70_000, 4), np.complex64)
    assert_close(fft.fft(x)[-3:], np.fft.fft(x[-3:]))


def test_offsets_past_2_to_the_31_on_the_cpu(cpu):
    base = np.zeros((3, 1 << 31), np.int8)
    base[:, :48] = noise((3, 48)) * 20
    np.testing.assert_array_equal(
        gpudsp.stft(base[:, :48], n_fft=16), gpudsp.stft(base[:, :48].copy(), n_fft=16)
    )

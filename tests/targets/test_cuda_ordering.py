"""Arrays and state that were written on one CUDA stream, and are used on another."""

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import FIR, STFT, fft, signal

from ..helpers import assert_close, noise

X, TAPS = noise((2, 300)), noise((1, 40), seed=1)


def still_being_written(cupy, values):
    """An array that has these values only once CuPy's current stream has done its work."""
    array = cupy.asarray(values / 2)
    cupy.cuda.Device().synchronize()
    array *= 2
    return array


@pytest.fixture
def side_streams(cupy, cuda_torch):
    """CuPy and PyTorch each have a current stream of their own."""
    with cupy.cuda.Stream(non_blocking=True), cuda_torch.cuda.stream(cuda_torch.cuda.Stream()):
        yield


def test_a_tensor_waits_for_an_operand_of_cupys(cupy, cuda_torch, side_streams):
    x = cuda_torch.tensor(X, device="cuda")
    for _ in range(2):
        taps = still_being_written(cupy, TAPS)
        assert_close(
            signal.fftconvolve(x, taps, axes=1).cpu().numpy(), scipy.signal.fftconvolve(X, TAPS), 1e-5
        )


def test_cupy_changes_an_operand_only_after_the_call(cupy, cuda_torch, side_streams):
    taps = cupy.asarray(TAPS)
    result = signal.fftconvolve(cuda_torch.tensor(X, device="cuda"), taps, axes=1)
    taps *= 0
    cupy.cuda.get_current_stream().synchronize()
    assert_close(result.cpu().numpy(), scipy.signal.fftconvolve(X, TAPS), 1e-5)


def test_a_tensor_waits_for_an_option_of_cupys(cupy, cuda_torch, side_streams):
    window = still_being_written(cupy, np.hamming(16))
    _, density = signal.welch(cuda_torch.tensor(X, device="cuda"), window=window)
    assert_close(density.cpu().numpy(), scipy.signal.welch(X, window=np.hamming(16))[1], 1e-5)


def test_cupy_reads_its_out_only_after_the_call(cupy, cuda_torch, side_streams):
    out = cupy.zeros((2, 25), np.complex64)
    fft.rfft(cuda_torch.tensor(X[:, :48], device="cuda"), out=out)
    assert_close(out.get(), np.fft.rfft(X[:, :48]))


STREAMS = {
    "FIR": (FIR(TAPS[0]).stream, lambda x: np.convolve(x, TAPS[0])),
    "partitioned FIR": (FIR(noise(4096)).stream, lambda x: np.convolve(x, noise(4096))),
    "STFT": (
        STFT(16, 8, window="boxcar", center=False).stream,
        lambda x: np.fft.rfft(np.lib.stride_tricks.sliding_window_view(x, 16)[::8]).T,
    ),
}


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_that_is_fed_on_several_cuda_streams(cupy, name):
    (make, reference), x = STREAMS[name], noise(400)
    stream, queued = make(), []
    chunks = list(map(cupy.asarray, np.split(x, 4)))
    cupy.cuda.Device().synchronize()
    first, second, third = (cupy.cuda.Stream(non_blocking=True) for _ in range(3))
    for cuda_stream, chunk in zip((first, second, second, first), chunks, strict=True):
        with cuda_stream:
            queued.append((cuda_stream, stream.process(chunk)))
    with third:
        queued.append((third, stream.flush()))
    last_first = [piece.get(stream=cuda_stream) for cuda_stream, piece in reversed(queued)]
    assert_close(np.concatenate(last_first[::-1], axis=-1), reference(x), 1e-5)


def test_a_stream_of_tensors_on_two_cuda_streams_and_then_the_host(cuda_torch):
    x, stream, pieces = noise(90), FIR(TAPS[0]).stream(), []
    for chunk in np.split(x[:60], 2):
        with cuda_torch.cuda.stream(cuda_torch.cuda.Stream()):
            pieces.append(stream.process(cuda_torch.tensor(chunk, device="cuda") * 1))
    assert_close(stream.process(x[60:]), np.convolve(x, TAPS[0])[60:90], 1e-5)


def test_a_warm_call_on_tensors_follows_each_new_stream(cuda_torch):
    for scale in (1, 2, 3, 4):
        with cuda_torch.cuda.stream(cuda_torch.cuda.Stream()):
            frequencies, density = gpudsp.signal.welch(
                cuda_torch.tensor(X, device="cuda") * scale, nperseg=16
            )
            assert_close(density.cpu().numpy(), scipy.signal.welch(scale * X, nperseg=16)[1], 1e-5)
            assert_close(frequencies.cpu().numpy(), np.fft.rfftfreq(16))

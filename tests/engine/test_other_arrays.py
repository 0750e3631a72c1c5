"""Results are of the input's kind, in its place: for device arrays and PyTorch tensors."""

import numpy as np
import pytest

import gpudsp
from gpudsp import effects, image, sequences, signal
from gpudsp._core.engine import dispatch
from gpudsp._core.maths.precision import SINGLE

from ..helpers import assert_close, installed, noise


def streamed(stream, x):
    return stream.process(x[..., :7]), stream.process(x[..., 7:]), stream.flush()


# Each takes (16, 20), and gives an array or a tuple of them.
CALLS = [
    gpudsp.fft.fftshift,
    lambda x: gpudsp.fft.dstn(x, 1),
    lambda x: gpudsp.istft(gpudsp.stft(x, n_fft=16)),
    lambda x: gpudsp.mfcc(x, sr=8, n_fft=16, hop_length=4, n_mels=3, n_mfcc=2),
    lambda x: (gpudsp.spectrum(x).phase[:, 1:-1], gpudsp.spectrum(x).frequencies),
    lambda x: streamed(gpudsp.STFT(16).stream(), x),
    lambda x: streamed(gpudsp.FIR([1, 2]).stream(), x),
    lambda x: signal.welch(x, nperseg=16),
    signal.periodogram,
    lambda x: signal.coherence(x, x * x, nperseg=16),
    lambda x: signal.spectrogram(x, nperseg=16),
    lambda x: signal.correlate(x, x[:3, :4]),
    lambda x: signal.fftconvolve(x, x[:, :9], axes=1),
    lambda x: signal.convolve2d(x, x[:3, :4], "same", "symm"),
    lambda x: signal.freqz(x[0], worN=8),
    lambda x: signal.resample(x, 20),
    lambda x: sequences.radix2_fft(x[:, :16], algorithm="dif"),
    lambda x: effects.time_stretch(x, 2, n_fft=16),
    lambda x: image.lowpass(x, 0.1),
    lambda x: tuple(image.dct_compress(x, keep=0.5)),
]


def pairs(call, x, other):
    results, expected = (value if isinstance(value, tuple) else (value,) for value in (call(other), call(x)))
    return zip(results, expected, strict=True)


@pytest.mark.parametrize("call", CALLS)
def test_device_arrays(cupy, call):
    x = noise((16, 20))
    for result, expected in pairs(call, x, cupy.asarray(x)):
        assert isinstance(result, cupy.ndarray)
        np.testing.assert_allclose(result.get(), expected, rtol=1e-4, atol=1e-5, strict=True)


def test_a_cpu_backend_gives_a_device_array_back(cupy):
    x = noise((2, 48))
    with gpudsp.use_backend("numpy"), gpudsp.trace() as record:
        assert_close(gpudsp.fft.rfft(cupy.asarray(x)).get(), np.fft.rfft(x))
    assert record.backends == ["numpy"]


@pytest.fixture
def torch():
    return installed("torch")


@pytest.mark.parametrize("call", CALLS)
def test_tensors(backend, torch, call):
    x = noise((16, 20))
    for result, expected in pairs(call, x, torch.from_numpy(x)):
        assert isinstance(result, torch.Tensor)
        np.testing.assert_allclose(result.numpy(), expected, rtol=1e-5, atol=1e-6, strict=True)


def test_tensors_are_not_copied(native, torch, monkeypatch):
    module, seen = dispatch.open_backend("native").runtime.widest(SINGLE).module, []

    def spy(job, workers, signals, values, kernel=module.stft):
        seen.extend(array.ctypes.data for array in (signals, values))
        kernel(job, workers, signals, values)

    gpudsp.clear_cache()
    monkeypatch.setattr(module, "stft", spy)
    x = torch.randn(4, 2, 999)[:, 1]
    result = gpudsp.spectrogram(x, n_fft=64)
    assert seen == [x.data_ptr(), result.data_ptr()]
    assert gpudsp.spectrogram(x, n_fft=64, out=result) is result
    assert seen[2:] == seen[:2]
    gpudsp.clear_cache()


def test_unusual_tensors(backend, torch):
    x = torch.randn(48, dtype=torch.complex64)
    assert_close(gpudsp.fft.fft(x.conj()), torch.fft.fft(x.conj()))
    assert gpudsp.fft.rfft(x.real.bfloat16()).dtype == torch.complex64
    with pytest.raises(TypeError, match="detach"):
        gpudsp.signal.czt(x.requires_grad_())


def test_cuda_tensors(torch):
    if not (torch.cuda.is_available() and "cuda" in gpudsp.available_backends()):
        pytest.skip("needs a GPU")
    x = torch.randn(4, 48, device="cuda")
    torch.testing.assert_close(gpudsp.fft.rfft(x), torch.fft.rfft(x))


def test_inside_dataloader_workers(cpu, torch):
    clips = torch.randn(4, 300_000)
    expected = gpudsp.spectrogram(clips)  # the parent has used its threads before it forks
    loader = torch.utils.data.DataLoader(
        clips,
        2,
        num_workers=2,
        collate_fn=lambda rows: gpudsp.spectrogram(torch.stack(rows)),
        multiprocessing_context="fork",
        timeout=60,
    )
    assert torch.equal(torch.cat(list(loader)), expected)

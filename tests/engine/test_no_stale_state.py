"""No call is answered from an earlier one's values, from rounded ones, or only after a long wait."""

import copy
import os
import signal as signals
from functools import partial

import numpy as np
import pytest

import gpudsp
from gpudsp import FIR, STFT, effects, image, signal

from ..helpers import assert_close, noise, on_demand

torch, nn, librosa = on_demand("torch"), on_demand("gpudsp.nn"), on_demand("librosa")
WIDE = {
    "FIR": FIR([1.0, -1.0]).apply,
    "stft": partial(gpudsp.stft, n_fft=16),
    "mel": partial(gpudsp.melspectrogram, sr=8000, n_fft=32, n_mels=3),
    "resample": partial(gpudsp.resample, sr=3, target_sr=2),
    "convolve": partial(image.convolve, kernel=[[1, -1]]),
    "lowpass": partial(image.lowpass, cutoff=0.2),
    "stretch": partial(effects.time_stretch, rate=2, n_fft=16),
}


@pytest.mark.parametrize("name", WIDE)
@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64])
def test_wide_integers_are_not_rounded(backend, name, dtype):
    counts = (2**30 + 20 * noise((4, 64), float)).astype(dtype)
    result = WIDE[name](counts)
    assert np.finfo(result.dtype).bits == 64
    assert_close(result, WIDE[name](counts.astype(float)))


@pytest.mark.parametrize(
    "make",
    [
        FIR([1.0, -1.0]).stream,
        FIR(noise(5000)).stream,
        STFT(16).stream,
        gpudsp.Resampler(sr=3, target_sr=2).stream,
    ],
)
def test_a_stream_never_rounds_a_later_chunk(cpu, make):
    x, stream, whole = np.r_[np.arange(40), 1e9 + noise(300, float)], make(), make()
    first = stream.process(x[:40].astype(np.int16))
    later = np.concatenate([stream.process(x[40:99]), stream.process(x[99:]), stream.flush()], axis=-1)
    assert_close(later, np.concatenate([whole.process(x), whole.flush()], axis=-1)[..., first.shape[-1] :])


def test_an_object_uses_the_present_values_of_its_tensors(cpu):
    model, x = torch.nn.Module(), torch.tensor(noise(200))
    model.weights = torch.nn.Parameter(torch.ones(16), requires_grad=False)
    model.fir, model.pair = FIR(model.weights), STFT(16, window=model.weights)
    model.fir.apply(x), model.pair.forward(x)
    for each in (model, copy.deepcopy(model)):
        each.load_state_dict({"weights": torch.tensor(values := abs(noise(16, seed=1 + (each is model))))})
        assert_close(each.fir.apply(x), np.convolve(x, values))
        assert_close(each.pair.forward(x), librosa.stft(x.numpy(), n_fft=16, window=values))
    model.weights.requires_grad_()
    model.fir.apply(x).sum().backward()
    assert_close(model.weights.grad, x.sum().expand(16), 1e-5)
    with pytest.raises(TypeError, match="window requires gradients"):
        model.pair.forward(x)


@pytest.mark.parametrize("assigns", [False, True])
def test_a_loss_that_was_made_on_the_meta_device(cpu, assigns):
    x, y = torch.tensor(noise((2, 1, 1, 4000)))
    make = partial(
        nn.MultiResolutionSTFTLoss, sample_rate=8000, scale="mel", n_bins=8, perceptual_weighting=True
    )
    with torch.device("meta"):
        loss = make()
    (loss if assigns else loss.to_empty(device="cpu")).load_state_dict(make().state_dict(), assign=assigns)
    assert loss(x, y) == make()(x, y)


def make_fx(function, example, **options):
    from torch.fx.experimental.proxy_tensor import make_fx

    return make_fx(function, **options)(example)


def jit_trace(function, example):
    return torch.jit.trace(function, example)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "record", [make_fx, partial(make_fx, pre_dispatch=True), jit_trace], ids=["fx", "early fx", "jit"]
)
def test_a_trace_never_bakes_in_its_example(cpu, record):
    a, b = torch.tensor(noise((2, 300)))
    assert_close(record(lambda x: gpudsp.stft(x, n_fft=32), a)(b), librosa.stft(b.numpy(), n_fft=32))
    prepared, stream = gpudsp.prepare(gpudsp.stft, a, n_fft=32), FIR([1, 2]).stream()
    for function in (
        lambda x: prepared(x),
        lambda x: stream.process(x),
        lambda x: effects.time_stretch(x, 2, n_fft=32),
    ):
        with pytest.raises(TypeError, match="cannot be traced"):
            record(function, a)


def test_a_prepared_calls_frequencies_are_right_each_time(backend):
    run = gpudsp.prepare(signal.welch, x := noise(1000), fs=1000.0)
    density = run(x)[1]
    run(x, out=density)[0][:] /= 1000
    assert run(x, out=density)[0][-1] == 500


def test_they_are_on_a_device_too(cupy):
    run = gpudsp.prepare(signal.welch, x := cupy.asarray(noise(1000)), fs=1000.0)
    density = run(x)[1]
    run(x, out=density)[0][...] = 0
    assert run(x, out=density)[0].get()[-1] == 500


def test_a_window_is_checked_whatever_was_called_before():
    gpudsp.stft(noise(99), n_fft=64, window=("taylor", 2))
    with pytest.raises(ValueError, match="taylor"):
        gpudsp.stft(noise(99), n_fft=64, window=("taylor", 2.0))


ABSURD = [
    (gpudsp.stft, "n_fft"),
    (partial(gpudsp.melspectrogram, sr=8000), "n_mels"),
    (gpudsp.fft.fft, "n"),
    (gpudsp.fft.dct, "n"),
    (gpudsp.spectrum, "n"),
    (signal.welch, "nfft"),
    (signal.resample, "num"),
    (signal.hilbert, "N"),
    (signal.czt, "m"),
]


@pytest.mark.parametrize(("function", "name"), ABSURD)
@pytest.mark.parametrize("size", [2**42, 2**61 - 1, 10**30])
def test_an_absurd_size_is_named(function, name, size):
    with pytest.raises((ValueError, MemoryError), match=rf"^{name}\b"):
        function(np.ones(300), **{name: size}, **({"sr": 1} if function is gpudsp.spectrum else {}))


@pytest.mark.skipif(os.name == "nt", reason="it has no alarms")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_call_can_be_interrupted(native, workers):
    """Left alone, the call would take minutes."""

    def interrupt(*_):
        raise KeyboardInterrupt

    fir, x, out = FIR(noise(1 << 18), method="direct"), noise(1 << 23), np.full(1 << 23, np.nan, np.float32)
    before = signals.signal(signals.SIGALRM, interrupt)
    signals.setitimer(signals.ITIMER_REAL, 0.5)
    with pytest.raises(KeyboardInterrupt), gpudsp.fft.set_workers(workers):
        fir.apply(x, "same", out=out)
    signals.signal(signals.SIGALRM, before)
    assert np.isnan(out[-1])

"""The descriptors of each frame have librosa's numbers."""

import numpy as np
import pytest

import gpudsp
from gpudsp import features

from ..helpers import assert_close, noise, on_demand

librosa, soundfile = on_demand("librosa"), on_demand("soundfile")
torch, dask = on_demand("torch"), on_demand("dask.array")
NAMES = ["centroid", "bandwidth", "rolloff", "flatness", "rms"]
FRAMING = {"sr": 8000, "n_fft": 128, "hop_length": 32}


def librosas(name, x, sr, n_fft=2048, **options):
    """Each signal goes alone, since librosa's contrast has one floor for a whole batch."""
    if name == "rms":
        return librosa.feature.rms(y=x, frame_length=n_fft, dtype=x.dtype, **options)
    rate = {} if name == "flatness" else {"sr": sr}
    return np.stack(
        [getattr(librosa.feature, f"spectral_{name}")(y=row, n_fft=n_fft, **rate, **options) for row in x]
    )


def ours(name, x, sr, n_fft=2048, **options):
    if name == "rms":
        return features.rms(x, frame_length=n_fft, **options)
    return getattr(features, f"spectral_{name}")(
        x, n_fft=n_fft, **{} if name == "flatness" else {"sr": sr}, **options
    )


def with_silence(dtype=float):
    x = noise((2, 900), dtype) * np.array([[1], [1e-3]], dtype)
    x[0, 300:600] = 0
    return x


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("centroid", {"window": "hamming", "win_length": 100, "pad_mode": "reflect"}),
        ("centroid", {"freq": np.linspace(3, 90, 65)}),
        ("bandwidth", {"center": False}),
        ("bandwidth", {"p": 3, "norm": False}),
        ("rolloff", {"roll_percent": 0.4}),
        ("flatness", {"power": 1.5, "amin": 1e-6}),
        ("rms", {"n_fft": 101}),
        ("contrast", {"n_bands": 4}),
        ("contrast", {"n_bands": 2, "fmin": 333, "quantile": 0.2, "linear": True}),
    ],
)
def test_each_equals_librosas(cpu, name, options):
    x, options = with_silence(), FRAMING | options
    assert_close(ours(name, x, **options), librosas(name, x, **options), 1e-12)


@pytest.mark.parametrize("dtype", [np.float32, pytest.param(float, marks=pytest.mark.slow_on_the_simulator)])
def test_several_in_one_pass(backend, dtype):
    x = with_silence(dtype)
    with gpudsp.trace() as trace:
        result = features.descriptors(x, NAMES, **FRAMING)
    assert len(trace.launches) == backend.startswith("cuda")
    assert result.dtype == dtype
    for row, name in enumerate(NAMES):
        assert_close(
            result[:, row, None],
            librosas(name, x.astype(float), **FRAMING),
            4e-6 if dtype is np.float32 else 1e-13,
        )


@pytest.mark.parametrize("name", [*NAMES, "contrast"])
def test_the_defaults_on_a_recording(cpu, data, name):
    x, sr = soundfile.read(data / "audio" / "speech.ogg", dtype="float32")
    assert_close(
        ours(name, x[None], sr),
        librosas(name, x[None], sr),
        1e-3 if name in ("rolloff", "contrast") else 1e-5,
    )


def test_a_nan_reaches_every_descriptor(cpu):
    x = noise(900)
    x[0] = np.nan
    assert (np.isnan(features.descriptors(x, NAMES, **FRAMING)) == (np.arange(29) < 3)).all()


def test_the_rules_of_every_function(cpu):
    x = with_silence()
    expected = np.concatenate([librosas(name, x, **FRAMING) for name in NAMES], axis=1)
    assert_close(features.descriptors(dask.from_array(x, (1, 200)), NAMES, **FRAMING).compute(), expected)
    assert_close(gpudsp.prepare(features.descriptors, 0 * x.T, NAMES, axis=0, **FRAMING)(x.T), expected)
    ragged = features.descriptors(
        np.pad(x, [(0, 0), (0, 99)], constant_values=9), NAMES, lengths=[900, 900], **FRAMING
    )
    assert_close(ragged[..., :29], expected)
    compiled = torch.compile(
        lambda x: features.descriptors(x, NAMES, **FRAMING), fullgraph=True, backend="aot_eager"
    )
    assert_close(compiled(torch.from_numpy(x)), expected)
    contrast = librosas("contrast", x, n_bands=3, **FRAMING)
    for other in (torch.from_numpy(x), dask.from_array(x, (1, 200))):
        assert_close(features.spectral_contrast(other, n_bands=3, **FRAMING), contrast, 1e-12)


def test_gradients(cpu):
    x, framing = torch.from_numpy(noise(40, float)).requires_grad_(), {"sr": 8, "n_fft": 16, "hop_length": 8}
    assert torch.autograd.gradcheck(lambda x: features.descriptors(x, NAMES, **framing), x)
    silence = torch.zeros(40, requires_grad=True)
    features.descriptors(silence, NAMES, **framing).sum().backward()
    assert not silence.grad.any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: features.descriptors(x, "rms", sr=8000), "names must be a list"),
        (lambda x: features.descriptors(x, ["contrast"], sr=8000), "names must be .*centroid"),
        (lambda x: features.spectral_centroid(x, sr=0), "sr"),
        (lambda x: features.spectral_centroid(x, sr=8000, freq=[1, 2]), "freq must have shape"),
        (lambda x: features.spectral_rolloff(x, sr=8000, roll_percent=85), "between 0 and 1"),
        (lambda x: features.spectral_flatness(1j * x), "must be real"),
        (lambda x: features.spectral_contrast(x, sr=8000), "n_bands=6 .* above half the rate"),
        (lambda x: features.spectral_contrast(x, sr=16000, n_fft=16), "is empty"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call(noise(3000))

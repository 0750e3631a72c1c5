"""Any power, with or without a logarithm, and Kaldi's features are one kernel in each direction."""

from functools import partial

import numpy as np
import pytest

import gpudsp
from gpudsp import features

from ..functions.reference import Reference
from ..helpers import assert_close, installed, noise, on_demand

torch, kaldi = installed("torch"), on_demand("torchaudio.compliance.kaldi")
pytestmark = pytest.mark.slow_on_the_simulator


@pytest.fixture(autouse=True)
def no_composed_steps(backend, monkeypatch):
    def refuse(builder, function, *_):
        raise AssertionError(f"{function} is no kernel of ours")

    if backend != "numpy":
        gpudsp.clear_cache()
        monkeypatch.setattr("gpudsp._core.engine.program.Builder.compute", refuse)


def values_and_gradient(function, x):
    x = torch.from_numpy(x).requires_grad_()
    values = function(x)
    (gradient,) = torch.autograd.grad(
        values, x, torch.from_numpy(noise(values.shape, seed=1)).to(values.dtype)
    )
    return values.detach(), gradient


@pytest.mark.parametrize(
    ("n_fft", "power", "floor", "n_mels"),
    [(512, 0.3, 1e-10, 0), (30, 0.3, 1.5, 0), (512, 3, None, 0), (30, 0.6, None, 0), (64, 1.5, 1e-3, 6)],
)
def test_any_power(n_fft, power, floor, n_mels):
    x, options = noise((2, 6 * n_fft), float), {"n_fft": n_fft, "hop_length": n_fft // 2, "power": power}
    x[0, n_fft : 4 * n_fft] = 0
    bands = {"sr": 8000, "n_mels": n_mels}
    ours = partial(gpudsp.melspectrogram, **bands) if n_mels else gpudsp.spectrogram

    def plainly(x):
        magnitude = Reference(n_fft, n_fft // 2, m=torch).map(abs, x)
        levels = torch.where(magnitude > 0, magnitude.clamp(min=1e-99) ** power, 0)
        if n_mels:
            levels = torch.from_numpy(gpudsp.mel_filters(n_fft=n_fft, dtype=np.float64, **bands)) @ levels
        return levels.clamp(min=floor).log() if floor else levels

    results = values_and_gradient(partial(ours, **options, log=floor and "ln", floor=floor), x)
    for result, expected in zip(results, values_and_gradient(plainly, x), strict=True):
        assert_close(result, expected, 1e-11)


@pytest.mark.parametrize(
    "options", [{}, {"remove_dc_offset": False, "use_power": False}, {"preemphasis_coefficient": 0}]
)
def test_fbank(options):
    x = noise((1, 1500), float) + 0.3
    results = values_and_gradient(lambda x: features.fbank(x, **options)[0], x)
    for result, expected in zip(
        results, values_and_gradient(partial(kaldi.fbank, **options), x), strict=True
    ):
        assert_close(result, expected, 2e-5)

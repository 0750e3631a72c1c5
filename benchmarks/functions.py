"""Frame functions and the effects, beside the same work on a stored spectrogram."""

from collections.abc import Callable
from functools import partial
from typing import Any

import librosa
import numpy as np
import specux
import torch

import gpudsp
from gpudsp import effects, features

from .training import CLIPS, step
from .workload import Case, Workload, noise

_ANY_RESULT = np.inf  # The peer does other work, of a result with the same shape.


def _wiener(X: Any, floor: float) -> Any:
    power = X.real**2 + X.imag**2
    return X * (power / (power + floor))


def _through_torch(change: Callable[[Any], Any], x: torch.Tensor, n_fft: int, hop: int) -> torch.Tensor:
    window = torch.hann_window(n_fft)
    spectra = torch.stft(x, n_fft, hop, window=window, return_complex=True)
    return torch.istft(change(spectra), n_fft, hop, window=window, length=x.shape[-1])


def wiener(n_fft: int, hop: int, fuse: bool, threads: int) -> Case:
    specux.set_num_threads(threads)
    x = noise((32, 160_000))
    framing = {"n_fft": n_fft, "hop_length": hop}
    change = partial(_wiener, floor=99.0)
    peers = {
        "specux": lambda: specux.istft(change(specux.stft(x, **framing)), length=x.shape[-1], **framing),
        "torch": partial(_through_torch, change, torch.from_numpy(x), n_fft, hop),
    }
    pair = gpudsp.STFT(n_fft, hop, pad_mode="reflect")
    return Case(x, partial(pair.filter, _wiener, x, floor=99.0, fuse=fuse), peers)


def learned_mask(n_fft: int, hop: int, threads: int) -> Case:
    """The mask is in C's order, as a network leaves it. It and the signal both get gradients."""
    pair, samples = gpudsp.STFT(n_fft, hop, pad_mode="reflect"), noise(CLIPS)
    x, weights = torch.from_numpy(samples).requires_grad_(), torch.from_numpy(samples[::-1].copy())
    mask = torch.rand(CLIPS[0], n_fft // 2 + 1, 1 + CLIPS[1] // hop, requires_grad=True)

    def ours() -> Any:
        result = pair.filter(lambda X, g: X * g, x, g=gpudsp.per_frame(mask))
        return torch.autograd.grad(result, (x, mask), weights)[1].numpy()

    def theirs() -> Any:
        return torch.autograd.grad(_through_torch(mask.mul, x, n_fft, hop), (x, mask), weights)[1]

    return Case(samples, ours, {"torch": theirs})


def descriptors(n_fft: int, hop: int, threads: int) -> Case:
    specux.set_num_threads(threads)
    x, names = noise((16, 220_500)), ["centroid", "bandwidth", "rolloff", "flatness"]

    def theirs() -> Any:
        magnitude = specux.stft(x, n_fft=n_fft, hop_length=hop, output="magnitude")
        rates = [{"sr": 22_050}] * 3 + [{}]
        functions = (getattr(specux.feature, f"spectral_{name}") for name in names)
        return np.stack([each(S=magnitude, **rate) for each, rate in zip(functions, rates, strict=True)], 1)

    options = {"sr": 22_050, "n_fft": n_fft, "hop_length": hop, "pad_mode": "reflect"}
    return Case(x, partial(features.descriptors, x, names, **options), {"specux": theirs})


def denoise(sr: int, n_fft: int, threads: int) -> Case:
    x = noise((4, 30 * sr))
    peers = {"our round trip": lambda: gpudsp.istft(gpudsp.stft(x, n_fft=n_fft), length=x.shape[-1])}
    return Case(x, partial(effects.denoise, x, sr=sr), peers, _ANY_RESULT)


def time_stretch(rate: float, threads: int) -> Case:
    """librosa adds up its phases in single precision, and so drifts from its own result in double."""
    x = noise((4, 220_500))
    theirs = partial(librosa.effects.time_stretch, x, rate=rate)
    return Case(x, partial(effects.time_stretch, x, rate), {"librosa": theirs}, tolerance=0.25)


def griffin_lim(n_fft: int, hop: int, threads: int) -> Case:
    """The two start from different random phases."""
    specux.set_num_threads(threads)
    magnitude = gpudsp.spectrogram(noise((4, 160_000)), n_fft=n_fft, hop_length=hop, power=1)
    ours, theirs = (
        partial(each, magnitude, hop_length=hop) for each in (effects.griffin_lim, specux.griffinlim)
    )
    return Case(np.ascontiguousarray(magnitude), ours, {"specux": theirs}, _ANY_RESULT)


def _beside_our_own(
    function: Callable[..., Any], name: str, simpler: Callable[..., Any], has_gradient: bool, threads: int
) -> Case:
    samples = noise(CLIPS if has_gradient else (64, 160_000))
    x = torch.from_numpy(samples).requires_grad_()
    ours, theirs = (step(each, x) if has_gradient else partial(each, samples) for each in (function, simpler))
    return Case(samples, ours, {name: theirs}, _ANY_RESULT)


_power = partial(gpudsp.spectrogram, n_fft=1024, hop_length=256)
_compressed = partial(_beside_our_own, partial(_power, power=0.3, log="ln"), "our power", _power)
_raised = partial(_beside_our_own, partial(_power, power=0.3), "our power", _power)
_log_mel = partial(
    gpudsp.melspectrogram, sr=16_000, n_fft=512, win_length=400, hop_length=160, n_mels=80, db=True
)
_fbank = partial(_beside_our_own, partial(features.fbank, num_mel_bins=80), "our log-mel", _log_mel)

WORKLOADS = [
    Workload("filter with a Wiener gain, 1024/256", 4, partial(wiener, 1024, 256, True)),
    Workload("filter with a Wiener gain, 400/160", 4, partial(wiener, 400, 160, True)),
    Workload("filter with a Wiener gain, 128/32", 4, partial(wiener, 128, 32, True)),
    Workload("the same at 1024/256, with fuse=False", 2.5, partial(wiener, 1024, 256, False)),
    Workload("a learned mask and its gradients, 1024/256", 5, partial(learned_mask, 1024, 256)),
    Workload("a learned mask and its gradients, 512/128", 5, partial(learned_mask, 512, 128)),
    Workload("four descriptors, 2048/512", 3, partial(descriptors, 2048, 512)),
    Workload("four descriptors, 512/160", 3, partial(descriptors, 512, 160)),
    Workload("denoise at 16 kHz", 1 / 3, partial(denoise, 16_000, 512)),
    Workload("denoise at 48 kHz", 1 / 3, partial(denoise, 48_000, 2048)),
    Workload("time_stretch by 1.25", 12, partial(time_stretch, 1.25)),
    Workload("time_stretch by 0.7", 12, partial(time_stretch, 0.7)),
    Workload("griffin_lim, 1024/256", 3, partial(griffin_lim, 1024, 256)),
    Workload("logarithm of the power 0.3", 1 / 2, partial(_compressed, False)),
    Workload("the same, with its gradient", 1 / 2, partial(_compressed, True)),
    Workload("the power 0.3, with its gradient", 1 / 2, partial(_raised, True)),
    Workload("fbank, with its gradient", 1 / 2, partial(_fbank, True)),
]

"""The rows of frame functions, and of what is built on them."""

from functools import partial
from typing import Any

import numpy as np
import torch

import gpudsp
from gpudsp import effects, features

from .frames import CLIPS, EVERY_WAY, FOR_TRAINING, QUICK, effect, hann, torch_stft, with_a_second
from .work import Function, On, Shape, Work, by_torch, constant, noise

_PAIR, _stft, _window = gpudsp.STFT(1024, 256), torch_stft(1024, 256), hann(1024)
_HERTZ = _PAIR.frequencies(16_000)
_hertz = constant(_HERTZ)


def _wiener(X: Any) -> Any:
    power = X.real**2 + X.imag**2
    return X * (power / (power + 99))


def _centroid(X: Any, f: Any) -> Any:
    return (abs(X) * f).sum(-1) / abs(X).sum(-1)


def _inverse(spectra: Any, like: Any) -> Any:
    return torch.istft(spectra, 1024, 256, window=_window(like), length=like.shape[-1])


def _three_descriptors(x: Any) -> Any:
    magnitude, hertz = _stft(x).mT.abs(), _hertz(x)
    centroid, power = _centroid(magnitude, hertz), magnitude.square().clamp(min=1e-10)
    bandwidth = _centroid(magnitude, (hertz - centroid[..., None]).square()).sqrt()
    return torch.stack([centroid, bandwidth, power.log().mean(-1).exp() / power.mean(-1)], -2)


def _mask_first(x: np.ndarray) -> list[np.ndarray]:
    """The first input is the one that gets a gradient."""
    return [noise((len(x), 513, 1 + x.shape[-1] // 256), start=1_000_000), x]


def _beside_torch(name: str, ours: Function, theirs: Function, shape: Shape = CLIPS, **fields: Any) -> Work:
    return Work(f"{name} 1024/256", ours, by_torch(theirs), {"torch": theirs}, shape, QUICK, **fields)


WORK = [
    _beside_torch(
        "filter with a Wiener gain",
        partial(_PAIR.filter, _wiener),
        lambda x: _inverse(_wiener(_stft(x)), x),
        on=EVERY_WAY,
    ),
    _beside_torch(
        "learned mask",
        lambda mask, x: _PAIR.filter(lambda X, g: X * g, x, g=gpudsp.per_frame(mask)),
        lambda mask, x: _inverse(_stft(x) * mask, x),
        FOR_TRAINING,
        on=(On.TENSORS, On.GRADIENT),
        make_inputs=_mask_first,
    ),
    _beside_torch(
        "map of a centroid",
        partial(_PAIR.map, _centroid, f=_HERTZ),
        lambda x: _centroid(_stft(x).mT, _hertz(x)),
    ),
    _beside_torch(
        "mean cross spectrum",
        partial(_PAIR.mean, lambda X, Y: X.conj() * Y),
        lambda x, y: (_stft(x).conj() * _stft(y)).mean(-1),
        make_inputs=with_a_second,
    ),
    _beside_torch(
        "three descriptors",
        partial(
            features.descriptors,
            names=["centroid", "bandwidth", "flatness"],
            sr=16_000,
            n_fft=1024,
            hop_length=256,
        ),
        _three_descriptors,
    ),
    effect("pitch_shift", partial(effects.pitch_shift, sr=11_025, n_steps=-3), (4, 160_000), (1, 3000)),
]

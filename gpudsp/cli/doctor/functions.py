"""Known answers for frame functions and for the kernels of the effects."""

from typing import Any

import numpy as np

from ... import effects
from ..._core.arrays.kinds import Array
from ..._core.effects.quiet_level import quiet_level
from ..._core.engine.composite_entries import composite
from ...spectral.pair import STFT
from .answers import Answer, Check, noise, spectra


def _centroid(X: Any, f: Any) -> Any:
    return (abs(X) * f).sum(-1) / abs(X).sum(-1)


def _map() -> Answer:
    x, hertz = noise(1024), np.arange(129.0)
    result: Array = STFT(256, center=False).map(_centroid, x, f=hertz)
    return Answer(result, _centroid(spectra(x, 256, 64).T, hertz))


def _filter() -> Answer:
    x = noise(1000)
    return Answer(STFT(256).filter(lambda X: 3 * X, x), 3 * x)


def _vocoder() -> Answer:
    x = noise(1000)
    return Answer(effects.time_stretch(x, 1, n_fft=256), x)


def _quiet_level() -> Answer:
    powers = noise(50, 40) ** 2
    return Answer(composite("x", item_axes=None)(quiet_level)(powers, 5), np.sort(powers, axis=0)[10])


FUNCTION_CHECKS: dict[str, Check] = {
    "a frame function": _map,
    "a filter by a frame function": _filter,
    "phase vocoder": _vocoder,
    "the level of a noise": _quiet_level,
}

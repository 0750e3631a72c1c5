"""The harmonic and the percussive part of a recording."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.route import Request, any_shape, entry
from .._core.engine.time_axis import ABOVE_ANY_CHANNELS
from .._core.frames.levels import Output
from .._core.frames.windows import Window
from .._core.functions.plan import Ending
from .._core.music.separation import Separation
from ..spectral.options import Level, settings
from .frames import check_time_is_last, own_function, refuse_complex

_LONGEST_MEDIAN = 1 << 12


@dataclass(frozen=True)
class _Mask:
    """A frame function that keeps a part's share of each bin, given its own median and the other's."""

    margin: float
    power: float
    of_silence: float  # This is its share where both medians are zero.
    tiny: float

    def __call__(self, X: Any, own: Any, other: Any) -> Any:
        rival = other * self.margin
        if self.power == math.inf:
            return X * np.where(own > rival, 1.0, 0.0)
        larger = np.maximum(own, rival)
        ratio = (np.minimum(own, rival) / np.maximum(larger, self.tiny)) ** self.power
        share = np.where(own < rival, ratio, 1.0) / (1 + ratio)
        return X * np.where(larger < self.tiny, self.of_silence, share)


def _pair(name: str, value: Option) -> tuple[Option, Option]:
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) != 2:
        raise ValueError(f"{name} must be a number, or two as (harmonic, percussive), got {value!r}")
    return pair[0], pair[1]


@entry("x")
def _hpss(x: Array, kernel_size: Option, power: Option, margin: Option, *framing: Option) -> Request:
    refuse_complex(x)
    frames, bins = (arguments.integer("kernel_size", each, 1) for each in _pair("kernel_size", kernel_size))
    if max(frames, bins) > _LONGEST_MEDIAN:
        raise ValueError(f"kernel_size must be at most {_LONGEST_MEDIAN}, got {kernel_size!r}")
    margins = [arguments.real("margin", each) for each in _pair("margin", margin)]
    if min(margins) < 1:
        raise ValueError(f"margin must be at least 1, got {margin!r}")
    power, options = power if power == math.inf else arguments.positive("power", power), settings(*framing)
    magnitudes = options.forward_plan(x.dtype, Level(Output.MAGNITUDE))
    # With no margins, the two parts add up to the whole.
    of_silence, tiny = 0.5 if max(margins) == 1 else 0.0, float(np.finfo(magnitudes.target_dtype).tiny)
    harmonic, percussive = (
        own_function(
            _Mask(each, power, of_silence, tiny),
            Ending.FILTER,
            options,
            x.dtype,
            1,
            ("own", ...),
            ("other", ...),
        )
        for each in margins
    )
    return Request(Separation(magnitudes, (frames, bins), (harmonic, percussive)), any_shape)


def hpss(
    x: ArrayT | Numbers,
    *,
    kernel_size: int | tuple[int, int] = 31,
    power: float = 2.0,
    margin: float | tuple[float, float] = 1.0,
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
) -> tuple[ArrayT, ArrayT]:
    """Part signals into their held notes and their strikes, as `librosa.effects.hpss`.

    A bin belongs to the first by the median of its magnitudes over time, and to the second by that over
    frequency. Long signals go in blocks, and no complex spectra are stored.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    kernel_size : int or (int, int)
        The medians take so many frames, and so many bins, up to 4,096.
    power : float
        Each part's share of a bin goes by its median raised to this. Infinity gives all to the larger.
    margin : float or (float, float)
        A part's median competes with the other's times this. Above 1, what is neither is left out of both.
    n_fft, hop_length, win_length, window, center, pad_mode
        As for `gpudsp.stft`.

    Returns
    -------
    harmonic, percussive : array
        Each has the shape of `x`. With no margin they add up to it.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import effects
    >>> tone, click = np.sin(np.arange(40_000) / 5), np.eye(1, 40_000, 20_000)[0]
    >>> harmonic, percussive = effects.hpss(tone + click)
    >>> round(float(percussive[20_000]), 1)
    1.0
    """
    check_time_is_last(x, ABOVE_ANY_CHANNELS)
    parts: Array = _hpss(
        x, kernel_size, power, margin, n_fft, hop_length, win_length, window, center, pad_mode
    )
    return parts[0], parts[1]

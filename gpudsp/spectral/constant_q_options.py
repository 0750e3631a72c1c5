"""Checks the options of the constant-Q transforms, and makes their operations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import DType
from .._core.axes.line import PAD_MODES
from .._core.constant_q.design import Design
from .._core.constant_q.forward import ConstantQ
from .._core.constant_q.octaves import pyramid_of
from .._core.constant_q.scales import SCALES, octave_ratios
from .._core.engine.operation import Operation
from .._core.frames.levels import Output
from .._core.frames.windows import is_named
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from .._core.music.tuning import CONCERT_PITCH, Estimator, Tuned
from .options import Level, settings

LOWEST_C = CONCERT_PITCH * 2 ** (-45 / 12)  # This is C1, the default `fmin`.
_MOST_BINS, _MOST_JUST_BINS, _LONGEST_HOP = 1 << 14, 256, 1 << 24
_TUNING_FRAME = 2048


class DesignOptions(NamedTuple):
    """The options of a design, as the user gave them."""

    sr: Option
    hop_length: Option
    fmin: Option
    n_bins: Option
    bins_per_octave: Option
    intervals: Option = "equal"
    gamma: Option = 0
    filter_scale: Option = 1
    norm: Option = 1
    sparsity: Option = 0.01
    window: Option = "hann"
    scale: Option = True


def checked_norm(norm: Option) -> float | None:
    return norm if norm is None or norm == math.inf else arguments.positive("norm", norm)


def _at_most(name: str, value: Option, most: int) -> int:
    number = arguments.integer(name, value, 1)
    if number > most:
        raise ValueError(f"{name} must be at most {most}, got {number}")
    return number


def _ratios(intervals: Option, bins_per_octave: Option) -> Table:
    if isinstance(intervals, str):
        scale = arguments.choice("intervals", intervals, SCALES)
        return octave_ratios(
            scale,
            _at_most("bins_per_octave", bins_per_octave, _MOST_JUST_BINS if "ji" in scale else _MOST_BINS),
        )
    ratios = host_numbers(intervals, "intervals", real=True)
    if (
        ratios.ndim != 1
        or not 0 < len(np.unique(ratios)) == len(ratios)
        or not 0 < ratios.max() < 2 * ratios.min()
    ):
        raise ValueError(
            f"intervals must be different ratios within one octave, such as [1, 1.25, 1.5], got {intervals!r}"
        )
    return np.asarray(ratios)


def checked_design(given: DesignOptions) -> Design:
    ratios, n_bins = (
        _ratios(given.intervals, given.bins_per_octave),
        _at_most("n_bins", given.n_bins, _MOST_BINS),
    )
    fmin = LOWEST_C if given.fmin is None else arguments.positive("fmin", given.fmin)
    octaves, steps = np.divmod(np.arange(n_bins), len(ratios))
    sparsity = arguments.not_negative("sparsity", given.sparsity)
    if sparsity >= 1:
        raise ValueError(f"sparsity must be under 1, got {sparsity}")
    if not (is_named(given.window) or callable(given.window)):
        raise TypeError("window must be a name or a function, since every filter has a length of its own")
    return Design(
        sr=arguments.positive("sr", given.sr),
        hop=_at_most("hop_length", given.hop_length, _LONGEST_HOP),
        hertz=frozen(np.sort(fmin * ratios[steps] * 2.0 ** np.minimum(octaves, 500))),
        octave_bins=len(ratios),
        filter_scale=arguments.positive("filter_scale", given.filter_scale),
        gamma=None if given.gamma is None else arguments.not_negative("gamma", given.gamma),
        norm=checked_norm(given.norm),
        sparsity=sparsity,
        window=given.window,
        is_scaled=arguments.flag("scale", given.scale),
    )


def tuned(design: Design, tuning: float) -> Design:
    """Move the bins by a share of one. They must then lie under Nyquist's frequency."""
    design = design._replace(hertz=frozen(design.hertz.values() * 2 ** (tuning / design.octave_bins)))
    highest = design.hertz.values()[-1]
    if highest >= design.sr / 2 or design.top() > design.sr / 2:
        raise ValueError(
            f"the highest of {design.n_bins} bins lies at {highest:.6g} Hz, so its filter passes "
            f"half the rate, {design.sr / 2:g} Hz; use fewer bins, or a lower fmin"
        )
    return design


@dataclass(frozen=True)
class Transforms:
    """Makes the transform for a tuning."""

    design: Design
    pad_mode: str
    power: float | None
    dtype: DType

    def __call__(self, tuning: float) -> ConstantQ:
        precision = precision_of(self.dtype, SINGLE)
        pyramid = pyramid_of(tuned(self.design, tuning), self.pad_mode)
        return ConstantQ(pyramid, self.power, precision, sample_dtype(self.dtype, precision))

    def estimator(self) -> Estimator:
        magnitudes = settings(_TUNING_FRAME).forward_plan(self.dtype, Level(Output.MAGNITUDE))
        return Estimator(magnitudes, self.design.sr, self.design.octave_bins)


def checked_transforms(dtype: DType, given: DesignOptions, pad_mode: Option, power: Option) -> Transforms:
    if dtype.kind == "c":
        raise TypeError(f"x must be real, got dtype {dtype}")
    power = None if power is None else arguments.positive("power", power)
    return Transforms(checked_design(given), arguments.choice("pad_mode", pad_mode, PAD_MODES), power, dtype)


def with_tuning(tuned_to: Callable[[float], Operation], estimator: Estimator, tuning: Option) -> Operation:
    """With no `tuning`, each signal's own is estimated."""
    return Tuned(tuned_to, estimator) if tuning is None else tuned_to(arguments.real("tuning", tuning))

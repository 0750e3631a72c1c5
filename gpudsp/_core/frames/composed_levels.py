"""The levels of spectra and their chain rule, by array operations. Kernels have kernels/common/frames."""

import math

import numpy as np

from ..arrays.kinds import Array
from ..engine.program import Runner
from .levels import Output
from .plan import Extras, Stft
from .weights import to_bands, to_bins


def power_of(spectra: Array) -> Array:
    return spectra.real * spectra.real + spectra.imag * spectra.imag


def exponent_of_power(plan: Stft) -> float:
    return 1 / 2 if plan.output == Output.MAGNITUDE else plan.exponent or 1


def summed_levels(runner: Runner, power: Array, plan: Stft, extras: Extras) -> Array:
    """Return the plan's values before any logarithm. This overwrites `power`, and may return it."""
    if (exponent := exponent_of_power(plan)) == 1 / 2:
        runner.xp.sqrt(power, out=power)
    elif exponent != 1:
        power **= exponent
    return to_bands(runner, power, plan, extras)


def take_logarithm(runner: Runner, values: Array, plan: Stft) -> None:
    """Replace `values` by the plan's logarithm of them, if it has one."""
    if plan.log:
        runner.xp.log10(runner.xp.maximum(values, plan.log.floor_in(plan.precision), out=values), out=values)
        values *= plan.log.scale * math.log(10)


def gradient_of_power(
    runner: Runner, gradient: Array, power: Array, plan: Stft, extras: Extras, floor: float
) -> Array:
    """Return the gradient of each bin's `power`, given that of the plan's values.

    A level whose power is not above `floor` has no gradient, unless it is the power itself.
    """
    xp, exponent = runner.xp, exponent_of_power(plan)
    if plan.log:
        values = summed_levels(runner, power.copy(), plan, extras)
        is_above = values >= plan.log.floor_in(plan.precision)
        gradient = gradient * plan.log.scale / xp.where(is_above, values, np.inf)
    gradient = to_bins(runner, gradient, plan, extras)
    if exponent == 1:
        return gradient
    is_above = power > floor
    return gradient * xp.where(is_above, exponent * xp.where(is_above, power, 1) ** (exponent - 1), 0)

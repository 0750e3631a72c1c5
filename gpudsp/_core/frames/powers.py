"""The magnitudes of complex values, raised to a power, and their chain rule."""

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..maths.precision import precision_of
from ..targets.structs import packed_number
from .levels import NO_LOGARITHM, Output


def power_constants(power: float | None) -> dict[str, object]:
    """Return the constants of kernels/cuda/frames/levels.cuh. Its exponent is then half the `power`."""
    output = Output.SPECTRUM if power is None else Output.MAGNITUDE if power == 1 else Output.POWER
    return {"OUTPUT": output, "LOGS": False, "RAISES": power not in (None, 1, 2)}


def bind_powers(builder: Builder, values: View, out: View, power: float | None) -> None:
    """With no `power`, the values are copied."""
    if power is None:
        builder.copy(values, out)
        return
    numbers = packed_number(power / 2), NO_LOGARITHM.packed(precision_of(out.dtype))
    if not bind_per_element(builder, "frames/bin_levels", (values, out), *numbers, **power_constants(power)):
        builder.add(_by_array_operations, (values, out), power)


def _by_array_operations(values: Array, out: Array, power: float) -> None:
    np.abs(values, out=out)
    if power != 1:
        out **= power


def through_power(runner: Runner, gradient: Array, values: Array, power: float) -> Array:
    """Return the gradient of the `values`, given that of their powers. It is zero where they are."""
    if power == 2:
        return values * (2 * gradient)
    sizes = abs(values)
    sizes = runner.xp.where(sizes == 0, 1, sizes)
    return values / sizes * (power * sizes ** (power - 1) * gradient)

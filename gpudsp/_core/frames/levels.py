"""What is kept of each bin, as kernels/common/frames/levels.h reads it."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..maths.precision import Precision
from ..targets.structs import NUMBER, Struct, packed_number

POWER_FLOOR = 1e-10

LOGARITHM = Struct("Logarithm", gain=NUMBER, floor=NUMBER)


class Output(IntEnum):
    SPECTRUM = 0
    MAGNITUDE = 1
    POWER = 2
    LOG_POWER = 3  # Only kernels have it. A plan says POWER, and has a logarithm.


class Logarithm(NamedTuple):
    """``scale * ln(max(value, floor))``."""

    scale: float
    floor: float

    def floor_in(self, precision: Precision) -> float:
        return max(self.floor, float(np.finfo(precision.real).tiny))

    def packed(self, precision: Precision) -> bytes:
        gain = self.scale / DECIBELS.scale
        return LOGARITHM.pack(gain=packed_number(gain), floor=packed_number(self.floor_in(precision)))


DECIBELS = Logarithm(10 / math.log(10), POWER_FLOOR)
NO_LOGARITHM = Logarithm(0, 0)

"""Morlet's wavelets, as MNE defines them."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays.frozen import frozen
from ..filters.bank_plan import Filter

_DEVIATIONS = 5  # The envelope is cut so far from its middle.


class Morlet(NamedTuple):
    frequency: float  # It is in hertz.
    cycles: float
    sr: float

    @property
    def deviation(self) -> float:
        """That of its envelope, in seconds."""
        return self.cycles / (2 * math.pi * self.frequency)

    @property
    def half(self) -> int:
        """How many samples lie on each side of its middle one."""
        return math.ceil(_DEVIATIONS * self.deviation / (1 / self.sr)) - 1

    def filter(self) -> Filter:
        """Return it with a mean of zero and an energy of two, so that its real part has an energy of one."""
        times = np.arange(-self.half, self.half + 1) / self.sr
        carrier = np.exp(2j * np.pi * self.frequency * times) - math.exp(-(self.cycles**2) / 2)
        taps = carrier * np.exp(-((times / self.deviation) ** 2) / 2)
        return Filter(frozen(taps * (2**0.5 / np.linalg.norm(taps))), self.half)

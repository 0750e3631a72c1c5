"""What turns a frame's mel decibels into its cepstral coefficients."""

from typing import NamedTuple

import numpy as np

from ..maths.precision import Precision
from ..maths.twiddles import Table, roots


class Cosines(NamedTuple):
    """The first coefficients of the orthonormal DCT of `bands` decibels."""

    bands: int
    coefficients: int
    depth: float | None  # of a floor under each signal's loudest, in dB
    lifter: float
    precision: Precision

    def lifts(self) -> Table:
        return 1 + self.lifter / 2 * np.sin(np.pi * np.arange(1, self.coefficients + 1) / (self.lifter or 1))

    def basis(self) -> Table:
        """Shape (coefficients, bands), liftered."""
        cosines = roots(
            np.outer(np.arange(self.coefficients), 2 * np.arange(self.bands) + 1), 4 * self.bands
        ).real
        cosines[0] *= 0.5**0.5
        return np.asarray(cosines * (2 / self.bands) ** 0.5 * self.lifts()[:, None])

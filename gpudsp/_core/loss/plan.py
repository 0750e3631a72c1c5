"""How the sums of distances at several resolutions make one spectral loss."""

import math
from typing import NamedTuple

import numpy as np

from ..frames.backward_plan import Sum
from ..maths.precision import Precision
from ..maths.twiddles import Table


class Loss(NamedTuple):
    """The mean over the resolutions of three weighted terms. A term whose weight is zero is left out."""

    convergence: float  # the norm of the magnitudes' difference, over that of the second signal's
    log_magnitude: float
    magnitude: float
    is_squared: bool  # the last term is of squared differences, and not of absolute ones
    counts: tuple[int, ...]  # by which the last two terms are divided, at each resolution
    precision: Precision

    def weights(self) -> Table:
        """Shape (resolutions, 1 + sums): that of the convergence, and then that of each `Sum` itself."""
        of_magnitudes = Sum.SQUARED_DIFFERENCE if self.is_squared else Sum.ABSOLUTE_DIFFERENCE
        weights = np.zeros((len(self.counts), 1 + len(Sum)))
        weights[:, 0] = self.convergence
        for row, count in zip(weights[:, 1:], self.counts, strict=True):
            for which, weight in ((Sum.LOG_DISTANCE, self.log_magnitude), (of_magnitudes, self.magnitude)):
                row[which] = weight / count if count else math.nan
        return weights / len(self.counts)

"""Describes the sums of distances at one resolution, and how those of several make a spectral loss."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..engine.layout import View
from ..engine.program import Builder
from ..frames.backward_plan import Distance, Sum
from ..frames.plan import Extras, Stft
from ..maths.precision import Precision
from ..maths.twiddles import Table


class DistancesKernel(Protocol):
    def __call__(self, builder: Builder, first: View, second: View, extras: Extras, sums: View, /) -> None:
        """Add the launches from two arrays (signals, samples), laid out alike, to contiguous sums."""


class DistanceSums(NamedTuple):
    """Each `Sum` over the magnitudes of two signals' frames."""

    frames: Stft
    distance: Distance

    @property
    def kernel_type(self) -> type[DistancesKernel]:
        return DistancesKernel


class LossKernel(Protocol):
    def __call__(self, builder: Builder, sums: View, gradient: View | None, out: View, /) -> None:
        """Add the launch that makes the loss, or with its `gradient` the gradient of the sums."""


class Loss(NamedTuple):
    """The mean over the resolutions of three weighted terms. A term whose weight is zero is left out."""

    # This weighs the norm of the magnitudes' difference, over that of the second signal's.
    convergence: float
    log_magnitude: float
    magnitude: float
    is_squared: bool  # The last term is of squared differences, and not of absolute ones.
    counts: tuple[int, ...]  # The last two terms are divided by these, one for each resolution.
    precision: Precision

    @property
    def kernel_type(self) -> type[LossKernel]:
        return LossKernel

    def weights(self) -> Table:
        """Return (resolutions, 1 + sums): the weight of the convergence, and that of each `Sum` itself."""
        of_magnitudes = Sum.SQUARED_DIFFERENCE if self.is_squared else Sum.ABSOLUTE_DIFFERENCE
        weights = np.zeros((len(self.counts), 1 + len(Sum)))
        weights[:, 0] = self.convergence
        for row, count in zip(weights[:, 1:], self.counts, strict=True):
            for which, weight in ((Sum.LOG_DISTANCE, self.log_magnitude), (of_magnitudes, self.magnitude)):
                row[which] = weight / count if count else math.nan
        return weights / len(self.counts)

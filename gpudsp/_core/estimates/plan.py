"""Describes Welch's mean of the frames' power spectra or cross spectra."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..frames.levels import Output
from ..frames.plan import Stft
from ..maths.precision import Precision
from ..maths.twiddles import Table


class Welch(NamedTuple):
    """The mean over frames of the power, or of conj(X) Y if the frames' output is their spectrum."""

    frames: Stft
    inner_weight: float  # It multiplies the bins that stand for a negative frequency too.
    is_max: bool = False  # Each bin's largest power stands in place of its mean.
    # If they are given, (tapers, width), a frame's power is the sum of those under each, in place of its
    # window.
    tapers: FrozenArray | None = None

    @property
    def is_cross(self) -> bool:
        return self.frames.output == Output.SPECTRUM

    def under_each_taper(self) -> list[Stft]:
        if self.tapers is None:
            return [self.frames]
        return [self.frames._replace(window_bytes=taper.tobytes()) for taper in self.tapers.values()]

    def weights(self, frames: int) -> Table:
        weights = np.full(self.frames.bins, 1 / frames)
        weights[1 : (self.frames.n_fft + 1) // 2] *= self.inner_weight
        return weights


class WelchKernel(Protocol):
    def __call__(
        self, builder: Builder, batch: BatchAxis, signals: View, others: View, means: View, /
    ) -> None:
        """Add the launches to contiguous `means`. Unless the plan is a cross, `others` are the signals."""


class WelchOfBatch(NamedTuple):
    """An estimate, and the sizes by which a backend judges whether its kernel pays."""

    welch: Welch
    signals: int
    frames: int

    @property
    def kernel_type(self) -> type[WelchKernel]:
        return WelchKernel


class FrameMeanKernel(Protocol):
    def __call__(
        self, builder: Builder, first: View, second: View | None, weights: View, means: View, /
    ) -> None:
        """Add the launch from contiguous powers or spectra (signals, frames, bins) to their weighted sums.

        Those of spectra are of their power, or of their cross spectrum with the `second`.
        """


class FrameMean(NamedTuple):
    """The last step of an estimate whose frames are too long for its own kernel."""

    @property
    def kernel_type(self) -> type[FrameMeanKernel]:
        return FrameMeanKernel


class SegmentPowersKernel(Protocol):
    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, powers: View, /) -> None:
        """Add the launch to contiguous powers (signals, frames, bins)."""


class SegmentPowers(NamedTuple):
    """Each frame's weighted power, for a batch of so many `frames` in all."""

    welch: Welch
    frames: int

    @property
    def kernel_type(self) -> type[SegmentPowersKernel]:
        return SegmentPowersKernel


class PairSumsKernel(Protocol):
    def __call__(self, builder: Builder, spectra: View, weights: View, sums: View, /) -> None:
        """Add the launches from spectra (items, channels, frames, bins) to (items, channels, channels, bins).

        All are contiguous, and each bin has one of the `weights`.
        """


class PairSums(NamedTuple):
    """The sum over frames of conj(X[i]) X[j], for every pair of channels."""

    precision: Precision
    adds: bool  # The sums are added to those that are there.

    @property
    def kernel_type(self) -> type[PairSumsKernel]:
        return PairSumsKernel

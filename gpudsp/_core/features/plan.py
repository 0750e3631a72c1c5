"""Describes what follows mel bands: a floor under their levels, and their cepstral coefficients."""

from typing import NamedTuple, Protocol

import numpy as np

from ..engine.layout import View
from ..engine.program import Builder
from ..frames.plan import Stft, StftKernel
from ..maths.precision import Precision
from ..maths.twiddles import Table, roots


class CepstrumKernel(Protocol):
    def __call__(self, builder: Builder, decibels: View, out: View, /) -> None:
        """Add the launches from contiguous (signals, frames, bands) to (signals, coefficients, frames)."""


class CepstralBasis(NamedTuple):
    """The first coefficients of the orthonormal DCT of `bands` decibels."""

    bands: int
    coefficients: int
    depth: float | None  # A floor lies so many decibels under each signal's loudest.
    lifter: float
    precision: Precision

    @property
    def kernel_type(self) -> type[CepstrumKernel]:
        return CepstrumKernel

    def lifts(self) -> Table:
        return 1 + self.lifter / 2 * np.sin(np.pi * np.arange(1, self.coefficients + 1) / (self.lifter or 1))

    def basis(self) -> Table:
        """Return the liftered cosines, in the shape (coefficients, bands)."""
        cosines = roots(
            np.outer(np.arange(self.coefficients), 2 * np.arange(self.bands) + 1), 4 * self.bands
        ).real
        cosines[0] *= 0.5**0.5
        return np.asarray(cosines * (2 / self.bands) ** 0.5 * self.lifts()[:, None])


class FlooredStft(NamedTuple):
    """The levels of mel bands, each raised to at most `depth` under its signal's loudest."""

    frames: Stft
    depth: float

    @property
    def kernel_type(self) -> type[StftKernel]:
        return StftKernel


class LoudestKernel(Protocol):
    def __call__(self, builder: Builder, levels: View, /) -> View:
        """Add the launch on contiguous levels (..., bands, frames), and return (signals, shares)."""


class Loudest(NamedTuple):
    """The loudest finite level in each of some shares of a signal's."""

    precision: Precision

    @property
    def kernel_type(self) -> type[LoudestKernel]:
        return LoudestKernel

"""Gains as functions of cycles per pixel. Each is a value, so that its samples can be cached."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.arrays.frozen import FrozenArray
from .._core.maths.twiddles import Table

KINDS = ("butterworth", "gaussian", "ideal")


class Edge(NamedTuple):
    """Says how a gain passes between 1 and 0."""

    kind: str
    order: float

    def gain(self, distance: Table, is_stop: bool) -> Table:
        """`distance` is 0 in the middle of the band and 1 at its cutoff."""
        if self.kind == "butterworth":
            return np.asarray((1 + distance ** (2 * self.order * (-1 if is_stop else 1))) ** -0.5)
        passed = np.exp(-(distance**2) / 2) if self.kind == "gaussian" else distance <= 1
        return np.asarray(1.0 - passed if is_stop else passed, float)


@dataclass(frozen=True)
class Ring:
    """The band from `low` to `high`, which is a disc if `low` is 0."""

    low: float
    high: float
    edge: Edge
    is_stop: bool

    is_even = True  # It is even in each frequency alone.

    def __call__(self, *frequencies: Table) -> Table:
        radius = functools.reduce(np.hypot, frequencies)
        # The usual low-pass to band-pass mapping, which puts both cutoffs at distance 1.
        distance = abs(radius - self.low * self.high / radius if self.low else radius) / (
            self.high - self.low
        )
        return self.edge.gain(distance, self.is_stop)

    @property
    def is_separable(self) -> bool:
        return self.edge.kind == "gaussian" and not self.low and not self.is_stop


@dataclass(frozen=True)
class Notches:
    centres: tuple[tuple[float, ...], ...]
    radius: float
    edge: Edge

    def __call__(self, *frequencies: Table) -> Table:
        gain = np.ones(())
        # A real pattern has both signs. Frequencies are periodic, so the nearest copy counts.
        centres = {tuple(sign * f % 1 for f in centre) for centre in self.centres for sign in (1, -1)}
        for centre in sorted(centres):
            offsets = ((f - middle + 0.5) % 1 - 0.5 for f, middle in zip(frequencies, centre, strict=True))
            gain = gain * self.edge.gain(functools.reduce(np.hypot, offsets) / self.radius, True)
        return gain


def kernel_gain(kernel: Table, *frequencies: Table) -> Table:
    """Return the DTFT of a kernel whose origin is at its middle, on a grid of each axis's frequencies."""
    for f in frequencies:  # Each product takes the first axis, and puts its frequencies last.
        places = np.arange(len(kernel)) - len(kernel) // 2
        kernel = np.tensordot(kernel, np.exp(-2j * np.pi * np.outer(places, f)), (0, 0))
    return kernel


@dataclass(frozen=True)
class Wiener:
    psf: FrozenArray
    balance: float
    regularizer: str

    def __call__(self, *frequencies: Table) -> Table:
        blur = kernel_gain(self.psf.values(), *frequencies)
        laplacian = sum(2 - 2 * np.cos(2 * np.pi * f) for f in frequencies)
        roughness = laplacian if self.regularizer == "laplacian" else 1
        power = abs(blur) ** 2 + self.balance * roughness**2
        is_kept = power > np.finfo(float).eps ** 2 * power.max()
        return np.asarray(np.divide(blur.conj(), power, out=np.zeros_like(blur), where=is_kept))


@dataclass(frozen=True)
class Sampled:
    """Gains in FFT order. On another grid they are the response of the kernel that they stand for."""

    gains: FrozenArray

    def __call__(self, *frequencies: Table) -> Table:
        gains = self.gains.values()
        if tuple(f.size for f in frequencies) == gains.shape:
            return gains
        return kernel_gain(np.fft.fftshift(np.fft.ifftn(gains)), *frequencies)

"""Triangular filters on the mel scale, as librosa defines them."""

from typing import NamedTuple

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..cache import cached
from ..maths.twiddles import Table

# Slaney's scale is linear up to a knee, and logarithmic above it.
_KNEE_HERTZ, _KNEE_MELS = 1000.0, 15.0
_MELS_PER_NEPER = 27 / np.log(6.4)


def _to_mels(hertz: Table, htk: bool) -> Table:
    if htk:
        return np.asarray(2595 * np.log10(1 + hertz / 700))
    knees = hertz / _KNEE_HERTZ
    return np.asarray(_KNEE_MELS * np.minimum(knees, 1) + _MELS_PER_NEPER * np.log(np.maximum(knees, 1)))


def _to_hertz(mels: Table, htk: bool) -> Table:
    if htk:
        return np.asarray(700 * (10 ** (mels / 2595) - 1))
    return _KNEE_HERTZ * np.where(
        mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp((mels - _KNEE_MELS) / _MELS_PER_NEPER)
    )


class MelBank(NamedTuple):
    sr: float
    n_fft: int
    n_mels: int
    fmin: float
    fmax: float
    htk: bool
    norm: str | float | None

    def corners(self) -> Table:
        """Return, in hertz, where the first filter begins, each one's peak, and where the last ends."""
        low, high = _to_mels(np.array([self.fmin, self.fmax]), self.htk)
        return _to_hertz(np.linspace(low, high, self.n_mels + 2), self.htk)

    def weights(self) -> Table:
        """Return the filters, in the shape (n_mels, bins)."""
        corners = self.corners()[:, None]
        below, peak, above = corners[:-2], corners[1:-1], corners[2:]
        hertz = np.fft.rfftfreq(self.n_fft, 1 / self.sr)
        weights: Table = np.maximum(
            0, np.minimum((hertz - below) / (peak - below), (above - hertz) / (above - peak))
        )
        if isinstance(self.norm, str):  # Slaney's norm gives each filter unit area.
            weights *= 2 / (above - below)
        elif self.norm is not None:
            sizes = np.linalg.norm(weights, self.norm, axis=1, keepdims=True)
            weights /= np.where(sizes > 0, sizes, 1)
        return weights


class GivenBank(NamedTuple):
    """Any filters, for frames of `n_fft` samples."""

    filters: FrozenArray  # Its shape is (n_mels, bins).
    n_fft: int

    @property
    def n_mels(self) -> int:
        return self.filters.shape[0]

    def weights(self) -> Table:
        return self.filters.values().astype(float)


Bank = MelBank | GivenBank


class SourceBank(NamedTuple):
    """Filters (bins, n_mels) that are one of the call's arrays, and so may differ at every call."""

    n_mels: int
    n_fft: int


class Band(NamedTuple):
    first_bin: int
    weights: Table


@cached
def sparse_bands(bank: Bank) -> tuple[Band, ...]:
    """Return each filter, from its first bin of any weight to its last."""
    supports = ((row, np.flatnonzero(row)) for row in bank.weights())
    return tuple(
        Band(int(bins[0]), row[bins[0] : bins[-1] + 1].copy()) if len(bins) else Band(0, np.zeros(0))
        for row, bins in supports
    )


class Bundle(NamedTuple):
    first_bins: list[int]
    weights: Table  # Its shape is (terms, bands).


def _bundle(bands: tuple[Band, ...], size: int, bins: int) -> Bundle:
    width = max(len(band.weights) for band in bands)
    bundle = Bundle([0] * size, np.zeros((width, size)))
    for place, band in enumerate(bands):
        start = bundle.first_bins[place] = min(band.first_bin, bins - width)
        bundle.weights[band.first_bin - start :][: len(band.weights), place] = band.weights
    return bundle


def bundled(bank: Bank, size: int) -> list[Bundle]:
    """Return the filters, `size` at a time, with zeros that make those of a bundle equally wide."""
    bands = sparse_bands(bank)
    bins = max(band.first_bin + len(band.weights) for band in bands)
    return [_bundle(bands[first : first + size], size, bins) for first in range(0, len(bands), size)]


@cached
def frozen_weights(bank: Bank, transposed: bool = False) -> FrozenArray:
    return frozen(bank.weights().T if transposed else bank.weights())

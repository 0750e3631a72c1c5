"""Describes the weighted sums of each frame's complex bins that make an octave."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..engine.layout import Sizes, View
from ..engine.program import Builder
from ..frames.plan import Stft, resize_framing
from ..maths.twiddles import Table


class Bands(NamedTuple):
    """Complex filters on the spectra of real frames."""

    n_fft: int
    first_bin: int
    matrix: FrozenArray  # It has a row for each filter, over the bins from the first on that any one uses.

    @property
    def filters(self) -> int:
        return self.matrix.shape[0]

    @property
    def bins(self) -> slice:
        return slice(self.first_bin, self.first_bin + self.matrix.shape[1])

    def scaled(self, gains: Table | float) -> "Bands":
        return self._replace(matrix=frozen(self.matrix.values() * np.reshape(gains, (-1, 1))))

    def adjoint(self) -> FrozenArray:
        return frozen(self.matrix.values().conj().T)

    def supports(self) -> Table:
        """Return each filter's first column of any weight, and how many lie from there to its last."""
        is_used = self.matrix.values() != 0
        firsts, ends = is_used.argmax(axis=1), is_used.shape[1] - is_used[:, ::-1].argmax(axis=1)
        return np.stack([firsts, ends - firsts], axis=1)

    def terms(self) -> Table:
        """Return (terms, filters): each filter's weights from its first on.

        Its support says how many count.
        """
        firsts, widths = self.supports().T
        columns = np.minimum(firsts[:, None] + np.arange(widths.max()), self.matrix.shape[1] - 1)
        return np.take_along_axis(self.matrix.values(), columns, axis=1).T


class OctaveKernel(Protocol):
    def __call__(self, builder: Builder, signals: View, results: View, first_row: int, /) -> None:
        """Add the launch that fills the rows from `first_row` on, of results (signals, bins, frames).

        Each signal's results are contiguous. They may have fewer frames than the signals give.
        """


class OctaveSums(NamedTuple):
    frames: Stft
    bands: Bands
    power: float | None  # If it is given, the sums' magnitudes are stored, raised to it.

    @property
    def kernel_type(self) -> type[OctaveKernel]:
        return OctaveKernel

    def packed_framing(self, signals: View, results: View) -> bytes:
        (count, length), stride = signals.shape, signals.strides[0]
        packed = self.frames.framing.packed(signals, count, stride)
        return resize_framing(packed, Sizes(count, stride, length, results.shape[-1]))

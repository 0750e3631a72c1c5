"""The filters and tables of polyphase resampling, as kernels/common/resample/polyphase.h reads them.

A tick is 1 / up of a sample. Output m is the sum over n of ``h[first + m * down - n * up] * x[n]``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import DType
from ..engine.layout import Batch, View
from ..engine.program import Builder
from ..filters.plan import FILTERING, Extent, packed_filtering
from ..maths.factors import ceil_div
from ..maths.precision import SINGLE, Precision
from ..maths.twiddles import Table
from ..targets.structs import INT64, Struct

POLYPHASE = Struct(
    "Polyphase",
    filtering=FILTERING,
    up=INT64,
    down=INT64,
    first_tick=INT64,
    cells=INT64,
    margin=INT64,
    pitch=INT64,
    is_sparse=INT64,
)

CUBIC_TERMS = 4
_TOGETHER, _MOST_LANES = 6, 16  # kernels/cpu/resample/polyphase.cpp has the same numbers.
_LONGEST_EXACT = 1 << 18  # A longer table would leave the cache.
# The key says whether the precision is single. The errors are 1e-7 and 3e-11.
_CELLS_PER_LOBE = {True: 24, False: 192}
# A smooth step of this order ends each half of the window, over this share of it.
_TAPERED_SHARE, _TAPER_ORDER = 0.05, 6


class Lowpass(NamedTuple):
    """A sinc under a Kaiser window. It has a value between ticks too, so a table need not hold them all."""

    half: int  # The filter reaches so many ticks to each side of its middle.
    lobe: float  # The sinc's zeros lie so many ticks apart.
    beta: float
    gain: float  # This is its value in the middle.

    def at(self, ticks: Table) -> Table:
        from scipy.special import betainc, i0

        offsets = ticks - self.half
        inside = np.maximum(0, 1 - abs(offsets) / self.half)
        window = i0(self.beta * np.sqrt(inside * (2 - inside))) / i0(self.beta)
        # A cubic could not follow the step at the window's ends, and it would leak to every frequency.
        taper, is_tapered = np.ones_like(inside), inside < _TAPERED_SHARE
        taper[is_tapered] = betainc(_TAPER_ORDER, _TAPER_ORDER, inside[is_tapered] / _TAPERED_SHARE)
        return np.asarray(self.gain * np.sinc(offsets / self.lobe) * window * taper)


Evaluate = Callable[[Lowpass, Table], Table]  # It does what `Lowpass.at` does, and may overwrite the ticks.

# Chebyshev's nodes in a cell, and the matrix that takes the values there to a cubic's terms.
_NODES = -np.cos(np.pi * (np.arange(CUBIC_TERMS) + 0.5) / CUBIC_TERMS)
_TO_TERMS = np.linalg.inv(np.vander(_NODES, increasing=True))


class PolyphaseKernel(Protocol):
    def __call__(self, builder: Builder, batch: Batch, signals: View, results: View, start: int, /) -> None:
        """Add the launch from real signals to results, along up to two batch axes.

        `start` is the first output's index at the upsampled rate.
        """


class Polyphase(NamedTuple):
    """A real filter between two rates."""

    filter: FrozenArray | Lowpass
    up: int
    down: int
    precision: Precision
    sample_dtype: DType

    @property
    def kernel_type(self) -> type[PolyphaseKernel]:
        return PolyphaseKernel

    @property
    def ticks(self) -> int:
        """The filter's length."""
        return 2 * self.filter.half + 1 if isinstance(self.filter, Lowpass) else self.filter.shape[0]

    @property
    def taps(self) -> int:
        """How many samples an output needs."""
        return ceil_div(self.ticks, self.up)

    @property
    def cells(self) -> int:
        if not isinstance(self.filter, Lowpass) or self.ticks <= _LONGEST_EXACT:
            return 0
        cells = math.ceil(_CELLS_PER_LOBE[self.precision == SINGLE] * self.up / self.filter.lobe)
        return cells if CUBIC_TERMS * cells < self.up else 0

    @property
    def is_sparse(self) -> bool:
        return self.down > 2 * self.up * self.taps

    @property
    def margin(self) -> int:
        """Zeros on each side of a row, for outputs that are summed together and for whole vectors."""
        return _MOST_LANES + (0 if self.is_sparse else ceil_div((_TOGETHER - 1) * self.down, self.up))

    def transposed(self) -> "Polyphase":
        backwards = self.filter if isinstance(self.filter, Lowpass) else frozen(self.filter.values()[::-1])
        return Polyphase(backwards, self.down, self.up, self.precision, self.precision.real)

    def weights(self, ticks: Table, evaluate: Evaluate = Lowpass.at) -> Table:
        """Return (..., taps), the earliest sample's first, for outputs so many ticks after a sample."""
        offsets = np.arange(self.up * (self.taps - 1), -1, -self.up)
        if isinstance(self.filter, Lowpass):
            return evaluate(self.filter, ticks.astype(float)[..., None] + offsets.astype(float))
        places = ticks[..., None] + offsets
        return np.asarray(self.filter.values().take(places, mode="clip") * (places < self.ticks))

    def table(self, evaluate: Evaluate = Lowpass.at) -> Table:
        """Return the weights of each tick, or the terms of each cell's cubics, between their margins."""
        cells, taps, margin = self.cells, self.taps, self.margin
        if cells:
            ticks = (np.arange(cells)[:, None] + (_NODES + 1) / 2) * (self.up / cells)
            rows = (_TO_TERMS @ self.weights(ticks, evaluate)).reshape(-1, taps)
        else:
            rows = self.weights(np.arange(self.up), evaluate)
        table = np.zeros((len(rows), taps + 2 * margin), self.precision.real)
        table[:, margin:-margin] = rows
        return table

    def packed(self, batch: Batch, source: View, target: View, first: int) -> bytes:
        sample, tick = divmod(first, self.up)
        return POLYPHASE.pack(
            filtering=packed_filtering(batch, (Extent(self.taps, sample),), source, target),
            up=self.up,
            down=self.down,
            first_tick=tick,
            cells=self.cells,
            margin=self.margin,
            pitch=self.taps + 2 * self.margin,
            is_sparse=self.is_sparse,
        )

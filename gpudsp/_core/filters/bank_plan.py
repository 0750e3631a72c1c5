"""Describes blocks that are transformed once for several complex filters."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import DType
from ..axes.line import LINE, packed_line
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..maths.factors import ceil_div
from ..maths.precision import Precision
from ..maths.twiddles import Table
from ..targets.structs import INT64, NUMBER, Struct, packed_number

BANK_BLOCKS = Struct(
    "BankBlocks",
    signals=INT64,
    signal_stride=INT64,
    line=LINE,
    blocks=INT64,
    hop=INT64,
    lead=INT64,
    filters=INT64,
    share=INT64,
    step=INT64,
    outputs=INT64,
    first_target=INT64,
    target_stride=INT64,
    exponent=NUMBER,
)

_ALIGNMENT = 16  # With a multiple of so many samples, every block's results start alike in a cache line.


class Filter(NamedTuple):
    """Its output i is the sum over j of taps[j] x[first + i - j]."""

    taps: FrozenArray
    first: int


class Reach(NamedTuple):
    """How many samples an output needs on each side of its own."""

    before: int
    after: int

    @classmethod
    def of(cls, filters: Sequence[Filter]) -> "Reach":
        before = max(each.taps.shape[0] - 1 - each.first for each in filters)
        return cls(before, max(each.first for each in filters))

    def hop(self, n: int) -> int:
        """Return how many outputs a block of `n` samples gives. It is not positive if there are too few."""
        return (n - self.before - self.after) // _ALIGNMENT * _ALIGNMENT

    def whole_block(self, length: int, positions: int) -> int:
        """Return the shortest block that gives all the outputs. Its zeros stand in for both ends at once."""
        return max(length + self.before, positions + self.after, self.before + self.after + 1)


def aligned_taps(filters: Sequence[Filter]) -> Table:
    """Return the taps (filters, longest), with zeros that give them all their `Reach.after` as `first`."""
    before, after = Reach.of(filters)
    taps = np.zeros((len(filters), before + after + 1), complex)
    for row, each in zip(taps, filters, strict=True):
        row[after - each.first :][: each.taps.shape[0]] = each.taps.values()
    return taps


class Store(NamedTuple):
    """What is kept of a filter's outputs."""

    power: float | None = None  # If it is given, their magnitudes are kept, raised to it.
    step: int = 1  # Only one of so many is kept.

    def positions(self, outputs: int) -> int:
        """Return how many outputs lie from the first that is kept to the last."""
        return (outputs - 1) * self.step + 1


class BankKernel(Protocol):
    def __call__(
        self, builder: Builder, batch: BatchAxis, signals: View, results: View, first_row: int, /
    ) -> None:
        """Add the launch that fills the rows from `first_row` on, of results (..., filters, outputs).

        Each signal's results are contiguous.
        """


class BankBlocks(NamedTuple):
    """Overlap-save with blocks of `n` samples, which are zero beyond a signal's ends."""

    n: int
    filters: tuple[Filter, ...]
    store: Store
    precision: Precision
    sample_dtype: DType

    @property
    def kernel_type(self) -> type[BankKernel]:
        return BankKernel

    def responses(self) -> Table:
        """Return the filters' spectra (filters, n), with the inverse transform's scale."""
        taps = aligned_taps(self.filters)
        padded = np.pad(taps, [(0, 0), (0, self.n - taps.shape[1])])
        return np.fft.fft(np.roll(padded, -Reach.of(self.filters).after, axis=1), norm="forward")

    def layout(self, length: int, outputs: int) -> tuple[int, int]:
        """Return how many of a block's results are dropped at its start, and how many are outputs."""
        reach, positions = Reach.of(self.filters), self.store.positions(outputs)
        return (
            (0, positions)
            if reach.whole_block(length, positions) <= self.n
            else (reach.before, reach.hop(self.n))
        )

    def packed(
        self, batch: BatchAxis, signals: View, results: View, first_row: int, tasks: int
    ) -> tuple[bytes, int]:
        """Return the job, and its count of tasks.

        Each block's filters are shared out to give about `tasks`.
        """
        length, outputs, filters = signals.shape[-1], results.shape[-1], len(self.filters)
        lead, hop = self.layout(length, outputs)
        blocks = ceil_div(self.store.positions(outputs), hop)
        share = ceil_div(filters, ceil_div(tasks, batch.size * blocks))
        job = BANK_BLOCKS.pack(
            signals=batch.size,
            signal_stride=batch.source,
            line=packed_line(length, signals.strides[-1], "constant", 0),
            blocks=blocks,
            hop=hop,
            lead=lead,
            filters=filters,
            share=share,
            step=self.store.step,
            outputs=outputs,
            first_target=first_row * outputs,
            target_stride=batch.target,
            exponent=packed_number((self.store.power or 2) / 2),
        )
        return job, batch.size * blocks * ceil_div(filters, share)

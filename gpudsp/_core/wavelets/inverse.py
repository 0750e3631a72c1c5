"""Puts real signals together from their wavelet coefficients.

Each row goes through its wavelet again, backwards, and the rows are added. That is the signal through one
filter, whose gain is the sum of the wavelets' powers. An equaliser undoes it wherever they reach.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays.frozen import frozen
from ..arrays.kinds import Array, DType, Shape
from ..cache import cached
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate, halo_split
from ..engine.pieces import in_pieces
from ..engine.program import Builder, Runner
from ..filters.bank import FilterBank, correlated
from ..filters.bank_plan import Filter, Reach, Store
from ..filters.fir import Fir
from ..maths.factors import ceil_div, next_power_of_two
from ..maths.precision import Precision
from ..maths.twiddles import Table

# Frequencies that have less than this gain fade out, or noise there would grow.
_LEAST_POWER = 0.08
_EQUALISER_REACHES = 4  # It reaches so many times as far as the longest wavelet.


@dataclass(frozen=True)
class WaveletSynthesis(Operation):
    """Takes coefficients (..., wavelets, samples) to signals (..., samples)."""

    bank: FilterBank  # Its filters are the wavelets, each with a weight.
    equaliser: Fir

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.bank.precision.complex,)

    @property
    def _reach(self) -> int:
        return max(Reach.of(self.bank.filters)) + self.equaliser.taps.shape[0] // 2

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((*shape[:-2], shape[-1]), self.bank.precision.real)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time = len(shape) - 1
        return [*batch_splits(shape, range(time - 1)), halo_split(time, time - 1, shape[-1], self._reach)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        sample_bytes = ceil_div(out.dtype.itemsize, x.shape[-2])  # The scratch arrays have one row, not all.
        builder.compute(in_pieces, (x, out), self, self._synthesise, sample_bytes, self._reach * x.shape[-2])

    def _synthesise(self, runner: Runner, coefficients: Array, out: Array) -> None:
        total = correlated(runner, coefficients, self.bank, coefficients.shape[-1])
        out[...] = evaluate(runner, self.equaliser, total.real)

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_analysed, (self,), (self.bank.precision.real,))

    def with_batch_axis(self) -> Operation:
        return self


def _analysed(runner: Runner, gradient: Array, synthesis: WaveletSynthesis) -> Array:
    """The equaliser is even, and so its own adjoint."""
    return evaluate(runner, synthesis.bank, evaluate(runner, synthesis.equaliser, gradient))


def _powers(wavelets: tuple[Filter, ...], n: int) -> Iterator[Table]:
    return (abs(np.fft.fft(each.taps.values(), n)) ** 2 for each in wavelets)


def _total_power(wavelets: tuple[Filter, ...], weights: Table, n: int) -> Table:
    return np.asarray(sum(map(np.multiply, _powers(wavelets, n), weights)))


@cached
def wavelet_synthesis(wavelets: tuple[Filter, ...], precision: Precision) -> WaveletSynthesis:
    reach = _EQUALISER_REACHES * max(*Reach.of(wavelets), 1)
    n = next_power_of_two(4 * reach)
    # A wavelet counts for less where others crowd it, so that the gain is near one at each one's peak.
    peaks = np.array([powers.max() for powers in _powers(wavelets, n)])
    crowding = _total_power(wavelets, 1 / peaks, n)[[powers.argmax() for powers in _powers(wavelets, n)]]
    weights = 1 / (peaks * crowding)
    total = _total_power(wavelets, weights, n)
    # The real part of the sum is half of it, so the filters are doubled.
    weighed = [
        Filter(frozen(2 * weight * taps.values()), first)
        for (taps, first), weight in zip(wavelets, weights, strict=True)
    ]
    both_sides = total + np.roll(total[::-1], 1) + np.finfo(float).eps
    # This reciprocal levels off smoothly, which keeps the equaliser short.
    gains = -np.expm1(-both_sides / _LEAST_POWER) / both_sides
    taps = frozen(np.roll(np.fft.ifft(gains).real, reach)[: 2 * reach + 1])
    real = precision.real
    return WaveletSynthesis(
        FilterBank(tuple(weighed), Store(), precision, real), Fir(taps, "same", "auto", None, real, real)
    )

"""Inverse STFTs and changes of rate for a batch whose items have lengths of their own.

The lengths are the second source. One that does not fit is an error on the host, and gives NaN on a GPU.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..backends.program import Builder, Runner
from ..plans.layout import Form, View
from ..plans.synthesis import Istft
from .along import AlongAxis
from .backward import for_each_signal
from .base import Cut, Operation, batch_cuts, evaluate
from .composite import Composite
from .istft import Synthesis, analysed_back
from .padding import Span, padded_span
from .stft import check_lengths
from .weights import in_its_frame

_LENGTHS = np.dtype(np.int64)


def _up_to(runner: Runner, x: Array, ends: Array) -> Array:
    """With zeros along the last axis, from each row's end on."""
    return runner.xp.where(runner.xp.arange(x.shape[-1]) < ends[..., None], x, 0)


def _spoil_misfits(runner: Runner, out: Array, fits: Array) -> None:
    if runner.xp is not np:
        out += runner.xp.where(fits, 0, np.nan).astype(out.dtype)[..., None]


class _Ragged(Operation):
    has_batched_others = True

    @property
    def is_linear(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index == 0


@dataclass(frozen=True)
class RaggedSynthesis(_Ragged):
    """Each signal is what its own frames alone would give, and then zeros."""

    whole: Synthesis

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        spectra, *window = self.whole.source_dtypes
        return spectra, _LENGTHS, *window

    def result(self, shape: Shape, *others: Shape) -> Form:
        return self.whole.result(shape)

    def cuts(self, shape: Shape, *others: Shape) -> list[Cut]:
        return [] if self.whole.plan.source_window else self.whole.cuts(shape)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._synthesise, (out, x.swapped(), *others))

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        dtypes = self.whole.plan.target_dtype, *self.source_dtypes[1:]
        return Composite(_analyse_own_frames, (self, shapes[0][-1]), dtypes)

    def with_batch_axis(self) -> Operation | None:
        return None if self.whole.plan.source_window else self

    def longest(self, frames: int) -> int:
        """The most samples that a signal of so many frames can have had."""
        return frames * self.whole.plan.hop + self.whole.plan.n_fft - 2 * self.whole.start - 1

    def frame_counts(self, lengths: Array) -> Array:
        beyond_first = lengths + 2 * self.whole.start - self.whole.plan.n_fft
        return (1 + beyond_first // self.whole.plan.hop) * ((lengths > 0) & (beyond_first >= 0))

    def _synthesise(self, runner: Runner, out: Array, spectra: Array, lengths: Array, *window: Array) -> None:
        xp, plan, start, frames = runner.xp, self.whole.plan, self.whole.start, spectra.shape[-2]
        if xp is np:
            check_lengths(lengths, self.longest(frames))
        lengths = for_each_signal(runner, lengths, out)
        counts = self.frame_counts(lengths)
        own = xp.where((xp.arange(frames) < counts[..., None])[..., None], spectra, 0)
        every_hop = Synthesis(plan, 0, (frames + plan.overlap) * plan.hop)
        samples = evaluate(runner, every_hop, own.swapaxes(-1, -2), *window)
        _mend_ends(runner, samples, counts, plan, *window)
        out[...] = _up_to(
            runner, padded_span(xp, samples, Span(start, start + out.shape[-1]), out.dtype), lengths
        )
        _spoil_misfits(runner, out, (lengths >= 0) & (lengths <= self.longest(frames)))


def _analyse_own_frames(runner: Runner, gradient: Array, lengths: Array, *rest: Any) -> Array:
    *window, operation, frames = rest
    xp, plan, start = runner.xp, operation.whole.plan, operation.whole.start
    lengths = for_each_signal(runner, lengths, gradient)
    counts, every_hop = (
        operation.frame_counts(lengths),
        Span(-start, (frames + plan.overlap) * plan.hop - start),
    )
    samples = xp.ascontiguousarray(
        padded_span(xp, _up_to(runner, gradient, lengths), every_hop, gradient.dtype)
    )
    _mend_ends(runner, samples, counts, plan, *window)
    return _up_to(runner, analysed_back(runner, samples, *window, plan, 0, frames), counts[..., None])


def _window_products(plan: Istft) -> Array:
    return np.frombuffer(plan.product_bytes)


def _mend_ends(runner: Runner, samples: Array, counts: Array, plan: Istft, window: Array = None) -> None:
    """The samples were divided by the sum of all frames' windows. Make it that of their own frames'."""
    xp, overlap = runner.xp, plan.overlap
    by_hop = samples.reshape(-1, samples.shape[-1] // plan.hop, plan.hop)
    frames = by_hop.shape[1] - overlap
    if plan.source_window:
        products = in_its_frame(runner, window, plan.source_window, plan.n_fft).astype(float) ** 2
    else:
        products = runner.table(_window_products, np.dtype(float), plan)
    parts = padded_span(xp, products, Span(0, (overlap + 1) * plan.hop), products.dtype).reshape(-1, plan.hop)
    from_part_on = xp.cumsum(parts[::-1], axis=0)[::-1]
    # Hop h has part h - f of frame f's window. Only the hops from a signal's last frame on lack any.
    counts = xp.minimum(counts, frames).reshape(-1, 1)
    hops = counts + xp.arange(overlap)
    before_the_first = from_part_on[xp.minimum(hops + 1, overlap)]
    of_all, of_own = (
        from_part_on[xp.maximum(hops + 1 - each, 0)] - before_the_first for each in (frames, counts)
    )
    is_recoverable = abs(of_own) > plan.least_share * abs(products).max()
    factors = xp.where(is_recoverable, of_all / xp.where(is_recoverable, of_own, 1), 0)
    by_hop[xp.arange(len(by_hop))[:, None], hops] *= factors.astype(plan.precision.real)


@dataclass(frozen=True)
class RaggedRate(_Ragged):
    """Each signal is resampled as it would be alone, and zeros follow it."""

    change: AlongAxis  # of rows along the last axis, which have the margins
    ratio: Fraction
    margin: int = 0  # samples that are mirrored at each of a signal's own ends

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.change.dtype, _LENGTHS

    def result(self, shape: Shape, *others: Shape) -> Form:
        return Form((*shape[:-1], self.change.outputs(shape[-1] + 2 * self.margin)), self.change.dtype)

    def cuts(self, shape: Shape, *others: Shape) -> list[Cut]:
        return batch_cuts(shape, range(len(shape) - 1))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._resample, (out, x, *others))

    def has_gradient(self, index: int) -> bool:
        return index == 0 and not self.margin

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_resample_back, (self, shapes[0][-1]), self.source_dtypes)

    def with_batch_axis(self) -> Operation:
        return self

    def outputs(self, lengths: Array) -> Array:
        return -(-lengths * self.ratio.numerator // self.ratio.denominator)

    def _resample(self, runner: Runner, out: Array, x: Array, lengths: Array) -> None:
        xp, row = runner.xp, x.shape[-1]
        if xp is np:
            check_lengths(lengths, row)
        lengths = for_each_signal(runner, lengths, x)
        rows = (
            xp.take_along_axis(x, self._places(runner, lengths, row), -1)
            if self.margin
            else _up_to(runner, x, lengths)
        )
        out[...] = _up_to(runner, self.change.applied(runner, rows), self.outputs(lengths))
        _spoil_misfits(runner, out, (lengths >= 0) & (lengths <= row))

    def _places(self, runner: Runner, lengths: Array, row: int) -> Array:
        """Which sample stands at each place of a row with margins."""
        xp = runner.xp
        period = xp.maximum(2 * xp.minimum(lengths, row) - 2, 1)[..., None]
        phases = xp.arange(-self.margin, row + self.margin) % period
        return xp.minimum(phases, period - phases)


def _resample_back(runner: Runner, gradient: Array, lengths: Array, operation: RaggedRate, row: int) -> Array:
    lengths = for_each_signal(runner, lengths, gradient)
    own = _up_to(runner, gradient, operation.outputs(lengths))
    return _up_to(runner, operation.change.transposed(runner, own, row), lengths)

"""The inverse STFT of a batch whose signals each have a length of their own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..axes.lengths import (
    LENGTHS_DTYPE,
    RaggedLinear,
    check_lengths,
    for_each_signal,
    spoil_misfits,
    zeroed_from,
)
from ..axes.padding import Span, padded_span
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, evaluate
from ..engine.program import Builder, Runner
from ..frames.weights import in_its_frame
from .istft import Synthesis, analysed_back
from .plan import Istft


@dataclass(frozen=True)
class RaggedSynthesis(RaggedLinear):
    """Each signal is what its own frames alone would give, and then zeros."""

    whole: Synthesis

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        spectra, *window = self.whole.source_dtypes
        return spectra, LENGTHS_DTYPE, *window

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return self.whole.result(shape)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return [] if self.whole.plan.source_window else self.whole.splits(shape)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._synthesise, (out, x.swapped(), *others))

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        dtypes = self.whole.plan.target_dtype, *self.source_dtypes[1:]
        return Composite(_analyse_own_frames, (self, shapes[0][-1]), dtypes)

    def with_batch_axis(self) -> Operation | None:
        return None if self.whole.plan.source_window else self

    def longest(self, frames: int) -> int:
        """Return the most samples that a signal of so many frames can have had."""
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
        out[...] = zeroed_from(
            runner, padded_span(xp, samples, Span(start, start + out.shape[-1]), out.dtype), lengths
        )
        spoil_misfits(runner, out, (lengths >= 0) & (lengths <= self.longest(frames)))


def _analyse_own_frames(runner: Runner, gradient: Array, lengths: Array, *rest: Any) -> Array:
    *window, operation, frames = rest
    xp, plan, start = runner.xp, operation.whole.plan, operation.whole.start
    lengths = for_each_signal(runner, lengths, gradient)
    counts, every_hop = (
        operation.frame_counts(lengths),
        Span(-start, (frames + plan.overlap) * plan.hop - start),
    )
    samples = xp.ascontiguousarray(
        padded_span(xp, zeroed_from(runner, gradient, lengths), every_hop, gradient.dtype)
    )
    _mend_ends(runner, samples, counts, plan, *window)
    return zeroed_from(runner, analysed_back(runner, samples, *window, plan, 0, frames), counts[..., None])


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

"""Spectra to a signal, for any frame length and any batch layout."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import Span, overlap_add, padded_span
from ..engine.batches import along_one_axis, bind_flat, cells_per_chunk, chunks
from ..engine.composite import Composite
from ..engine.layout import ONE_ITEM, ArraySpec, BatchAxis, Sizes, View, batch_of, frame_major
from ..engine.operation import Chunk, Operation, SplitAxis, batch_splits
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..fft.transform import bind_new_transform, ifft, irfft, weigh_inner_bins
from ..frames.levels import Output
from ..frames.plan import Framing, Stft
from ..frames.stft import stft
from ..frames.weights import in_its_frame
from ..maths.factors import ceil_div
from ..maths.transform_kinds import Kind
from .plan import Istft, IstftOfSpectra, WindowGains, natural_length, refuse_gaps


@dataclass(frozen=True)
class Synthesis(Operation):
    """Takes spectra (..., bins, frames) to `length` samples of their overlap-add, from `start` on.

    If the plan has a `source_window`, that is the second source.
    """

    plan: Istft
    start: int
    length: int | None  # None leaves out as many samples at the end as at the start.
    unused: int = 0  # The window ends in so many zeros, which that length does not count.

    is_resizable = True

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.plan.precision.complex, *[self.plan.precision.real] * bool(self.plan.source_window)

    def source_order(self, ndim: int) -> Shape:
        return frame_major(ndim)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        length = self.length
        if length is None:
            length = natural_length(shape[-1], self.plan.n_fft, self.plan.hop, self.start) - self.unused
        return ArraySpec((*shape[:-2], length), self.plan.target_dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, range(len(shape) - 2))

    def piece(self, frames: int, start: int, stop: int) -> tuple[slice, "Synthesis"]:
        """Return the frames that reach the outputs from `start` to `stop`, and the operation on those."""
        hop, begin = self.plan.hop, self.start + start
        first = max(0, min((begin - self.plan.n_fft) // hop + 1, frames - 1))
        return slice(first, ceil_div(self.start + stop, hop)), Synthesis(
            self.plan, begin - first * hop, stop - start
        )

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        def with_halo(start: int, stop: int) -> Chunk:
            reaching, operation = self.piece(shape[-1], start, stop)
            return Chunk(reaching, slice(None), operation=operation)

        time, length = len(shape) - 1, self.result(shape).shape[-1]
        return [*self.splits(shape), SplitAxis(time, time - 1, length, with_halo)]

    def sizes(self, x: Array, result: Shape) -> Sizes | None:
        """For frames that lie one after another, as `stft` leaves them."""
        *batch, bins, frames = x.shape
        itemsize = x.itemsize
        if len(batch) > 1 or x.strides[-2:] != (itemsize, bins * itemsize) or x.strides[0] % itemsize:
            return None
        return Sizes(batch[0] if batch else 1, x.strides[0] // itemsize, frames, result[-1])

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        return min(sizes.length, self.plan.overlap)  # Fewer frames than overlap have gains of their own.

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if not others:
            bind_istft(builder, x.swapped(), out, self.plan, self.start)
            return
        spectra, signals = along_one_axis(builder, x.swapped(), 2), along_one_axis(builder, out)
        if kernel := builder.backend.kernel(IstftOfSpectra(self.plan, spectra.strides[-1] == 1)):
            (batch,) = batch_of(spectra, spectra, signals, (2, 2, 1)) or [ONE_ITEM]
            kernel(builder, batch, spectra, signals, self.start, *others)
        else:
            builder.compute(_add_in_chunks, (spectra, signals, *others), self.plan, self.start)

    @property
    def is_linear(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index == 0

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        dtypes = self.plan.target_dtype, *self.source_dtypes[1:]
        return Composite(analysed_back, (self.plan, self.start, shapes[0][-1]), dtypes)

    def analysed_back(self, runner: Runner, gradient: Array, frames: int) -> Array:
        """Apply the adjoint, as a step of another operation."""
        return analysed_back(runner, gradient, self.plan, self.start, frames)

    def with_batch_axis(self) -> Operation | None:
        return None if self.plan.source_window else self


def _gains(runner: Runner, plan: Istft, frames: int, hops: range, window: Array = None) -> Array:
    """Return the gains (hops, samples in a hop), for spectra of so many `frames`."""
    real, tabled = plan.precision.real, min(frames, plan.overlap)
    if window is None:
        table = runner.table(Istft.gains, real, plan, tabled)
    else:
        table = runner.run(_bind_gains, (window, runner.empty((tabled + plan.overlap, plan.hop), real)), plan)
    return table[runner.table_on_a_device(Istft.gain_rows, np.dtype(np.intp), plan, hops, frames)]


def _bind_gains(builder: Builder, window: View, gains: View, plan: Istft) -> None:
    if kernel := builder.backend.kernel(WindowGains(plan)):
        kernel(builder, window, gains)
    else:
        builder.add(_store_gains, (window, gains), plan)


def _store_gains(window: Array, gains: Array, plan: Istft) -> None:
    plan = plan.under(window)
    refuse_gaps(np.frombuffer(plan.product_bytes), plan.hop)
    gains[...] = plan.gains(len(gains) - plan.overlap)


def analysed_back(runner: Runner, gradient: Array, *rest: Any) -> Array:
    """Times the gains, then the forward transform under the synthesis window."""
    *window, plan, start, frames = rest
    gains = _gains(runner, plan, frames, range(frames - 1 + plan.overlap), *window).reshape(-1)
    covered = (frames - 1) * plan.hop + plan.n_fft
    weighed = (
        padded_span(runner.xp, gradient, Span(-start, covered - start), gradient.dtype) * gains[:covered]
    )
    forward = Stft(
        Framing(plan.n_fft, plan.hop),
        plan.n_fft,
        plan.scaled_window().astype(plan.precision.real).tobytes(),
        plan.precision,
        gradient.dtype,
        Output.SPECTRUM,
        source_window=plan.source_window,
    )
    spectra = stft(runner, weighed, forward, forward.extras([each / plan.n_fft for each in window]))
    if not plan.is_complex:
        weigh_inner_bins(spectra, -1, plan.n_fft, 2)
    return spectra.swapaxes(-1, -2)


def bind_istft(builder: Builder, spectra: View, out: View, plan: Istft, start: int) -> None:
    """Bind the inverse of spectra (..., frames, bins) to the contiguous span that begins at `start`."""
    kernel = builder.backend.kernel(IstftOfSpectra(plan, spectra.strides[-1] == 1))
    batch = batch_of(spectra, spectra, out, (2, 2, 1))
    if kernel and len(batch) <= 1:
        kernel(builder, batch[0] if batch else ONE_ITEM, spectra, out, start)
    else:
        bind_flat(
            builder, bind_istft if kernel else _bind_unfused, batch, (spectra, out), (2, 1), plan, start
        )


def _bind_unfused(builder: Builder, spectra: View, out: View, plan: Istft, start: int) -> None:
    count, frames, _ = spectra.shape
    fits = count * frames <= cells_per_chunk(builder.backend, plan.n_fft * out.dtype.itemsize)
    if builder.backend.target != "cuda" or not fits:
        builder.compute(_add_in_chunks, (spectra, out), plan, start)
        return
    kind, real = Kind.COMPLEX if plan.is_complex else Kind.HALF_TO_REAL, plan.precision.real
    samples = bind_new_transform(
        builder, spectra, Transform(kind, plan.n_fft, 2, plan.precision, inverse=True)
    )
    window = builder.table(Istft.scaled_window, real, plan)
    gains = builder.table(Istft.gains, real, plan, min(frames, plan.overlap))
    job = plan.packed(BatchAxis(count, 0, 0, 0), spectra, start, out.shape[-1])
    bind_per_element(
        builder, "synthesis/add_frames", (samples.last_axes(1), window, gains, out), job, plan.n_fft
    )


def _add_in_chunks(runner: Runner, spectra: Array, out: Array, *rest: Any) -> None:
    *window, plan, start = rest
    count, hop = spectra.shape[1], plan.hop
    stop = min(start + out.shape[1], (count - 1 + plan.overlap) * hop)
    out[:, max(0, stop - start) :] = 0
    hops = range(start // hop, ceil_div(stop, hop))
    if not hops:
        return
    cells = cells_per_chunk(runner.backend, plan.n_fft * out.itemsize, least=4 * plan.overlap)
    for rows, which in chunks(len(out), len(hops), cells):
        wanted = hops[which]
        samples = _whole_hops(runner, spectra[rows], plan, wanted, *window)
        origin = wanted.start * hop
        begin, end = max(start, origin), min(stop, wanted.stop * hop)
        out[rows, begin - start : end - start] = samples[:, begin - origin : end - origin]


def _whole_hops(runner: Runner, spectra: Array, plan: Istft, wanted: range, window: Array = None) -> Array:
    count, real = spectra.shape[1], plan.precision.real
    first = max(0, wanted.start - plan.overlap + 1)
    reaching = spectra[:, first : wanted.stop]
    frames = (
        ifft(runner, reaching, scale=1.0) if plan.is_complex else irfft(runner, reaching, plan.n_fft, 1.0)
    )
    if plan.source_window:
        frames *= in_its_frame(runner, window, plan.source_window, plan.n_fft) / plan.n_fft
    else:
        frames *= runner.table(Istft.scaled_window, real, plan)
    total = overlap_add(runner.xp, frames, plan.hop)[:, wanted.start - first : wanted.stop - first]
    return (total * _gains(runner, plan, count, wanted, window)).reshape(len(total), -1)

"""Upsampling, filtering and downsampling in one, with zeros beyond a signal's ends."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..axes.along import AlongAxis
from ..axes.items import MOST_BATCH_AXES
from ..axes.padding import Span, framed, padded_span
from ..engine.batches import bind_flat, cells_per_chunk, chunks
from ..engine.layout import ArraySpec, Sizes, View, batch_of
from ..engine.operation import Chunk, other_axes
from ..engine.program import Builder, Runner
from ..maths.twiddles import Table
from .blocks import fills_a_block
from .plan import Polyphase


@dataclass(frozen=True)
class UpFirDn(AlongAxis):
    plan: Polyphase
    first: int  # This is the first output's index at the upsampled rate.
    extra: int  # So many ticks beyond the signal's own count towards the number of outputs.
    imaginary: Polyphase | None = None  # This plan has the imaginary part of a complex filter.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype if self.dtype.kind == "c" else self.plan.sample_dtype,)

    def outputs(self, length: int) -> int:
        return (length * self.plan.up + self.extra) // self.plan.down

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        """Each signal's outputs lie together, as SciPy's do. Scattered, they would take longer to store."""
        spec, time = super().result(shape), len(shape) + self.axis
        return spec if self.axis == -1 else spec._replace(order=(*other_axes(len(shape), time), time))

    def with_outputs(self, length: int, outputs: int, later: int = 0) -> "UpFirDn":
        """Return the operation for `length` samples, and with the first output so many ticks `later`."""
        extra = outputs * self.plan.down - length * self.plan.up
        return UpFirDn(self.axis, self.dtype, self.plan, self.first + later, extra, self.imaginary)

    @property
    def is_local(self) -> bool:
        return True

    def chunk_for(self, length: int, start: int, stop: int) -> Chunk:
        up, down = self.plan.up, self.plan.down
        earliest, latest = ((self.first + output * down) // up for output in (start, stop - 1))
        begin, end = max(0, min(earliest - self.plan.taps + 1, length - 1)), min(length, latest + 1)
        operation = self.with_outputs(end - begin, stop - start, start * down - begin * up)
        return Chunk(slice(begin, end), slice(None), operation=operation)

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        return fills_a_block(self.plan, sizes.length) if self.axis == -1 and self.dtype.kind != "c" else None

    def bind_rows(self, builder: Builder, x: View, out: View) -> None:
        if self.imaginary:
            super().bind_rows(builder, x, out)
        else:
            bind_polyphase(builder, x, out, self.plan, self.first)

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        _resample(runner, x, out, self.plan, self.imaginary, self.first, 1j)

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        out = runner.empty((*gradient.shape[:-1], length), self.dtype)
        imaginary = self.imaginary.transposed() if self.imaginary else None
        _resample(
            runner, gradient, out, self.plan.transposed(), imaginary, self.plan.ticks - 1 - self.first, -1j
        )
        return out


def _resample(
    runner: Runner,
    x: Array,
    out: Array,
    real: Polyphase,
    imaginary: Polyphase | None,
    first: int,
    unit: complex,
) -> None:
    runner.run(bind_polyphase, (x, out), real, first)
    if imaginary:
        out += unit * runner.run(bind_polyphase, (x, runner.empty(out.shape, out.dtype)), imaginary, first)


def bind_polyphase(builder: Builder, x: View, out: View, plan: Polyphase, first: int) -> None:
    if out.dtype.kind == "c":
        x, out = x.parts(x.ndim - 1), out.parts(out.ndim - 1)
    kernel, batch = builder.backend.kernel(plan), batch_of(x, x, out, (1, 1, 1))
    if not kernel:
        bind_flat(builder, _bind_unfused, batch, (x, out), (1, 1), plan, first)
    elif len(batch) <= MOST_BATCH_AXES:
        kernel(builder, batch, x, out, first)
    else:
        bind_flat(builder, bind_polyphase, batch, (x, out), (1, 1), plan, first, batch_axes=MOST_BATCH_AXES)


def _bind_unfused(builder: Builder, x: View, out: View, plan: Polyphase, first: int) -> None:
    builder.compute(_by_gathering, (x, out), plan, first)


def _weights(runner: Runner, plan: Polyphase, ticks: Table) -> Table:
    table = runner.table(Polyphase.table, plan.precision.real, plan)[:, plan.margin : -plan.margin]
    if not plan.cells:
        return np.asarray(table[ticks])
    cells, rests = np.divmod(ticks * plan.cells, plan.up)
    cubics = table.reshape(plan.cells, -1, plan.taps)[cells]
    powers = np.vander(2 * rests / plan.up - 1, cubics.shape[1], increasing=True).astype(table.dtype)
    return np.asarray(np.einsum("mp,mpj->mj", powers, cubics))


def _by_gathering(runner: Runner, x: Array, out: Array, plan: Polyphase, first: int) -> None:
    at_once = cells_per_chunk(runner.backend, plan.taps * out.itemsize)
    for rows, outputs in chunks(len(out), out.shape[1], at_once):
        start, tick = divmod(first + outputs.start * plan.down, plan.up)
        samples, ticks = np.divmod(tick + plan.down * np.arange(outputs.stop - outputs.start), plan.up)
        span = padded_span(np, x[rows], Span(start + 1 - plan.taps, start + 1 + int(samples[-1])), out.dtype)
        windows = framed(np, span, plan.taps, 1)[:, samples]
        weights = _weights(runner, plan, ticks)
        sums = np.einsum("rmj,mj->rm", windows, weights)
        if np.isnan(sums).any():  # A NaN must not pass through the zeros that fill out the filter.
            exact = np.einsum("rmj,mj->rm", np.where(weights == 0, 0, windows), weights)
            sums = np.where(np.isnan(sums), exact, sums)
        out[rows, outputs] = sums

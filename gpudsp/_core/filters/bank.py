"""Each signal through several complex filters, of any lengths.

Only what is kept of their outputs is stored.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..engine.backend import Backend
from ..engine.batches import along_one_axis, cells_per_chunk, runs_of_equals
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, BatchAxis, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate, halo_split
from ..engine.pieces import in_pieces, least_piece
from ..engine.program import Builder, Runner
from ..frames.powers import bind_powers, through_power
from ..maths.factors import ceil_div, next_power_of_two
from ..maths.precision import Precision
from .bank_plan import BankBlocks, BankKernel, Filter, Reach, Store, aligned_taps
from .convolve_1d import bind_convolve
from .target_costs import bank_block

Filters = tuple[Filter, ...]


@dataclass(frozen=True)
class FilterBank(Operation):
    """Takes signals (..., samples) to (..., filters, outputs), with an output at each step of the samples."""

    filters: Filters
    store: Store
    precision: Precision
    sample_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    @property
    def work_per_byte(self) -> float:
        return 60 / self._result_dtype.itemsize * min(self.store.step, len(self.filters))

    @property
    def _result_dtype(self) -> DType:
        return self.precision.real if self.store.power else self.precision.complex

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(
            (*shape[:-1], len(self.filters), ceil_div(shape[-1], self.store.step)), self._result_dtype
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, reach, step = len(shape) - 1, max(Reach.of(self.filters)), self.store.step
        return [
            *batch_splits(shape, range(time)),
            halo_split(time, time + 1, ceil_div(shape[-1], step), reach, step),
        ]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        x, out = along_one_axis(builder, x), along_one_axis(builder, out, 2)
        for rows, kernel in self._kernels(builder.backend, x, out):
            if kernel:
                kernel(builder, BatchAxis(x.shape[0], x.strides[0], 0, out.strides[0]), x, out, rows.start)
            else:
                builder.compute(self._convolve, (x, out), rows)

    def bind_fused(self, builder: Builder, x: View, out: View) -> bool:
        """Bind any count of outputs, or return False if some filter has no kernel."""
        is_fused = all(kernel for _, kernel in self._kernels(builder.backend, x, out))
        if is_fused:
            self.bind(builder, x, out)
        return is_fused

    def _kernels(self, backend: Backend, x: View, out: View) -> Iterator[tuple[slice, BankKernel | None]]:
        """Neighbouring filters that suit the same block share a kernel."""
        longest, positions = Reach.of(self.filters), self.store.positions(out.shape[-1])
        sizes = [
            bank_block(backend, self.precision, Reach.of([each]), longest, x.shape[-1], positions)
            for each in self.filters
        ]
        for n, rows in runs_of_equals(sizes):
            plan = BankBlocks(n, self.filters[rows], self.store, self.precision, self.sample_dtype)
            yield rows, backend.kernel(plan) if n else None

    def _convolve(self, runner: Runner, x: Array, out: Array, rows: slice) -> None:
        for group in _groups(runner, self.filters, rows, x.shape[-1], self.precision):
            part = replace(self, filters=self.filters[group])
            sample_bytes = len(part.filters) * self.precision.complex.itemsize
            in_pieces(
                runner,
                x,
                out[:, group],
                part,
                part._convolve_piece,
                sample_bytes,
                max(Reach.of(part.filters)),
            )

    def _convolve_piece(self, runner: Runner, x: Array, out: Array) -> None:
        runner.run(self._bind_convolution, (x, out))

    def _bind_convolution(self, builder: Builder, x: View, out: View) -> None:
        taps, first = frozen(aligned_taps(self.filters)), Reach.of(self.filters).after
        shape, keeps_all = (*out.shape[:-1], self.store.positions(out.shape[-1])), self.store == Store()
        values = out if keeps_all else builder.scratch(shape, self.precision.complex)
        bind_convolve(builder, x.with_axis(-1), taps, values, first, "auto")
        if not keeps_all:
            bind_powers(
                builder, values.framed(1, self.store.step).without_axis(values.ndim), out, self.store.power
            )

    @property
    def is_linear(self) -> bool:
        return self.store.power is None

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        if self.is_linear:
            return Composite(correlated, (self, shapes[0][-1]), (self.precision.complex,))
        return Composite(_through_levels, (self,), (self.precision.real, self.sample_dtype))

    def with_batch_axis(self) -> Operation:
        return self


def _groups(
    runner: Runner, filters: Filters, rows: slice, samples: int, precision: Precision
) -> Iterator[slice]:
    """Cut the `rows` into groups that are convolved together, at the length of their longest filter."""
    # A GPU gains more by few launches than by short filters.
    classes = [
        next_power_of_two(each.taps.shape[0]) * (runner.backend.target != "cuda") for each in filters[rows]
    ]
    for _, run in runs_of_equals(classes, rows.start):
        held = min(samples, least_piece(max(Reach.of(filters[run]))) + 1)
        at_once = cells_per_chunk(runner.backend, held * precision.complex.itemsize)
        yield from (slice(row, min(row + at_once, run.stop)) for row in range(run.start, run.stop, at_once))


def _mirrored(filters: Filters) -> FrozenArray:
    return frozen(aligned_taps(filters)[:, ::-1].conj())


def _bind_correlation(builder: Builder, values: View, out: View, filters: Filters) -> None:
    bind_convolve(builder, values, _mirrored(filters), out, Reach.of(filters).before, "auto")


def correlated(runner: Runner, values: Array, bank: FilterBank, length: int) -> Array:
    """Apply the adjoint of the bank's complex outputs, for signals of `length` samples."""
    batch, dtype, step = values.shape[:-2], bank.precision.complex, bank.store.step
    total = runner.xp.zeros((*batch, length), dtype)
    rows = slice(0, len(bank.filters))
    at_once = cells_per_chunk(runner.backend, max(1, math.prod(total.shape)) * dtype.itemsize)
    for group in _groups(runner, bank.filters, rows, length, bank.precision):
        for row in range(group.start, group.stop, at_once):
            own = slice(row, min(row + at_once, group.stop))
            spread, kept = runner.xp.zeros((*batch, own.stop - row, length), dtype), values[..., own, :]
            spread[..., ::step] = kept
            total += runner.run(
                _bind_correlation, (spread, runner.empty(spread.shape, dtype)), bank.filters[own]
            ).sum(axis=-2)
    return total


def _through_levels(runner: Runner, gradient: Array, x: Array, bank: FilterBank) -> Array:
    assert bank.store.power is not None
    linear = replace(bank, store=bank.store._replace(power=None))
    of_values = through_power(runner, gradient, evaluate(runner, linear, x), bank.store.power)
    return correlated(runner, of_values, linear, x.shape[-1])
